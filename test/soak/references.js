'use strict';

// A server's first answer for each conversion is its reference, once the other library has decoded
// it and found the input's pixels. Every later answer needs only a comparison of bytes.

/** @import { Step } from './mix' */
/** @import { Contender } from './server-process' */

const { imdecode } = require('native-byte-buffer/image');
const sharp = require('sharp');

const { LIMITS } = require('../../examples/server/limits');
const { parseHead } = require('../../examples/server/request');
const { Client } = require('./client');

// The mean difference of a sample. Two of the pictures differ by about 45.
const MAX_JPEG_ERROR = 8;
// Two JPEG decoders may round differently. From PNG to PNG there must be no difference at all.
const MAX_DECODER_ERROR = 0.5;
// The two libraries' filters differ a little.
const MAX_RESIZE_ERROR = 2;

/** @typedef {{ type: string, body: Buffer }} Reference */
/** @typedef {(file: Buffer, resize?: object) => Promise<{ shape: string, pixels: Buffer }>} Decoder */

/** @type {Record<Contender, Decoder>} For each contender's files, the other's decoder. */
const DECODERS = {
  async 'native-byte-buffer'(file, resize) {
    const image = resize ? sharp(file).resize(resize) : sharp(file);
    const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
    return { shape: `${info.width} x ${info.height} x ${info.channels}`, pixels: data };
  },
  async sharp(file, resize) {
    const { width, height, channels, data } = await imdecode(file, { resize });
    return { shape: `${width} x ${height} x ${channels}`, pixels: data.intoBuffer() };
  },
};

/** @param {string} url */
function resizeOf(url) {
  return parseHead({ method: 'POST', url, headers: {} }, LIMITS).resize;
}

/** @param {Buffer} file */
function typeOf(file) {
  if (file.toString('latin1', 1, 4) === 'PNG') return 'image/png';
  return file[0] === 0xff && file[1] === 0xd8 ? 'image/jpeg' : 'unknown';
}

/**
 * @param {Decoder} decode
 * @param {Step} step
 * @param {Reference} reference
 */
async function verify(decode, { url, body: input }, { type, body }) {
  if (typeOf(body) !== type) throw new Error(`it is not ${type}`);
  const resize = resizeOf(url);
  const [wanted, got] = await Promise.all([decode(input, resize), decode(body)]);
  if (got.shape !== wanted.shape) throw new Error(`it is ${got.shape}, not ${wanted.shape}`);

  let sum = 0;
  for (let i = 0; i < got.pixels.length; i++) sum += Math.abs(got.pixels[i] - wanted.pixels[i]);
  const error = sum / got.pixels.length;
  const decoderLimit = typeOf(input) === 'image/png' ? 0 : MAX_DECODER_ERROR;
  const pngLimit = resize ? MAX_RESIZE_ERROR : decoderLimit;
  if (error > (type === 'image/png' ? pngLimit : MAX_JPEG_ERROR)) {
    throw new Error(`its samples are off by ${error.toPrecision(3)} on average`);
  }
}

/**
 * @param {Contender} contender
 * @param {number} port
 * @param {Step[]} plan
 */
async function fetchReferences(contender, port, plan) {
  /** @type {Map<string, Reference>} */
  const references = new Map();
  for (const { conversion, method, url, body } of plan) {
    if (conversion === undefined || references.has(conversion)) continue;
    const client = new Client(port);
    try {
      const answer = await client.send({ kind: 'plain', method, url, body });
      if (answer?.status !== 200) throw new Error(`its status is ${answer?.status}`);
      const type = url.includes('format=png') ? 'image/png' : 'image/jpeg';
      const reference = { type, body: Buffer.from(answer.body) };
      await verify(DECODERS[contender], { url, body }, reference);
      references.set(conversion, reference);
    } catch (cause) {
      throw new Error(`the reference for ${conversion} is wrong: ${cause}`, { cause });
    } finally {
      client.close();
    }
  }
  return references;
}

module.exports = { fetchReferences };
