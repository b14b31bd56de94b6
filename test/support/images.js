'use strict';

const zlib = require('node:zlib');

const sharp = require('sharp');

const { imdecodeSync, imencodeSync } = require('native-byte-buffer/image');

const libjpeg = require('../addon/build/Release/jpeg.node');

/** Smooth in every channel and symmetric in none, with `noise` levels of seeded grain. */
function picture(width, height, channels, noise = 0) {
  const data = Buffer.alloc(width * height * channels);
  const { cos, floor, sin } = Math; // A global is slow to reach in jest.
  let seed = 1;
  for (let i = 0; i < data.length; i++) {
    const [c, x, y] = [i % channels, floor(i / channels) % width, i / channels / width];
    seed = (seed * 48271) % 2147483647;
    const wave = sin(x / (17 + c * 5) + c) * cos(floor(y) / (23 - c * 3));
    data[i] = 120 + 100 * wave + (seed % (noise + 1));
  }
  return { width, height, channels, data };
}

const fromPixels = ({ data, width, height, channels }) =>
  sharp(data, { raw: { width, height, channels } });

/** Our decoding, in ordinary memory. */
function decode(file, options) {
  const image = imdecodeSync(file, options);
  const { width, height, channels } = image;
  const data = Buffer.from(image.data.bytes());
  image.close();
  return { width, height, channels, data };
}

/** Our encoding, in ordinary memory. */
function encode(...args) {
  const encoded = imencodeSync(...args);
  const file = Buffer.from(encoded.bytes());
  encoded.close();
  return file;
}

/** sharp's decoding to RGBA, upright and with no colour management. */
async function reference(file) {
  const { data, info } = await sharp(file, { ignoreIcc: true })
    .rotate()
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, channels: info.channels, data };
}

function toRgba({ data, channels }) {
  const rgba = Buffer.alloc((data.length / channels) * 4, 255);
  for (let from = 0, to = 0; from < data.length; from += channels, to += 4) {
    for (let c = 0; c < 3; c++) rgba[to + c] = data[from + (channels < 3 ? 0 : c)];
    if (channels % 2 === 0) rgba[to + 3] = data[from + channels - 1];
  }
  return rgba;
}

/** The largest difference of any sample, and the mean over the colour samples. */
function difference(a, b) {
  expect([a.width, a.height]).toEqual([b.width, b.height]);
  const [left, right] = [toRgba(a), toRgba(b)];
  const { abs, max: larger } = Math;
  let [max, sum] = [0, 0];
  for (let i = 0; i < left.length; i++) {
    const gap = abs(left[i] - right[i]);
    max = larger(max, gap);
    sum += gap;
  }
  return { max, mean: sum / (left.length * 0.75) };
}

function pngChunk(type, data) {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  chunk.writeUInt32BE(data.length);
  // A gzip member ends with the CRC-32 and the length of its contents.
  const crc = zlib.gzipSync(chunk.subarray(4, -4)).subarray(-8).readUInt32LE();
  chunk.writeUInt32BE(crc, chunk.length - 4);
  return chunk;
}

/** The same file, stating another size. */
function withSize(file, width, height) {
  if (file[0] === 0xff) {
    const copy = Buffer.from(file);
    const frame = copy.indexOf(Buffer.of(0xff, 0xc0));
    copy.writeUInt16BE(height, frame + 5);
    copy.writeUInt16BE(width, frame + 7);
    return copy;
  }
  const header = Buffer.from(file.subarray(16, 29));
  header.writeUInt32BE(width, 0);
  header.writeUInt32BE(height, 4);
  return Buffer.concat([file.subarray(0, 8), pngChunk('IHDR', header), file.subarray(33)]);
}

module.exports = {
  decode,
  difference,
  encode,
  fromPixels,
  libjpeg,
  picture,
  pngChunk,
  reference,
  withSize,
};
