'use strict';

// The pictures of the image cases. They are made once, in the parent process, so that making them
// is in nobody's peak RSS.

const fs = require('node:fs');
const path = require('node:path');

const WIDTH = 1800;
const HEIGHT = 1200;

/** Detail at every scale under a little grain, which codecs treat much as they do a photo. */
async function clouds() {
  const sharp = require('sharp');
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const sum = new Float32Array(WIDTH * HEIGHT * 3).fill(128);
  for (const [cell, weight] of [
    [300, 0.6],
    [60, 0.3],
    [12, 0.2],
    [3, 0.15],
    [1, 0.06],
  ]) {
    const raw = { width: WIDTH / cell, height: HEIGHT / cell, channels: /** @type {3} */ (3) };
    const noise = Buffer.alloc(raw.width * raw.height * 3).map(() => random() * 256);
    const layer = await sharp(noise, { raw }).resize(WIDTH, HEIGHT).raw().toBuffer();
    for (let i = 0; i < sum.length; i++) sum[i] += (layer[i] - 128) * weight;
  }
  const raw = { width: WIDTH, height: HEIGHT, channels: /** @type {3} */ (3) };
  return sharp(Uint8ClampedArray.from(sum), { raw }).jpeg({ quality: 85 }).toBuffer();
}

function chart() {
  const circles = Array.from({ length: 400 }, (_, i) => {
    const place = `cx="${(i * 731) % WIDTH}" cy="${(i * 397) % HEIGHT}" r="${i % 60}"`;
    return `<circle ${place} fill="hsl(${i * 7},60%,50%)" stroke="black"/>`;
  });
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}">`;
  return Buffer.from(`${svg}${circles.join('')}</svg>`);
}

/**
 * Writes photo.jpg, and the pixels of the photo and of a chart.
 *
 * @param {string} folder
 * @param {string | undefined} photo A JPEG to use instead of the generated one.
 */
async function writeInputs(folder, photo) {
  const sharp = require('sharp');
  const jpeg = photo === undefined ? await clouds() : fs.readFileSync(photo);
  fs.writeFileSync(path.join(folder, 'photo.jpg'), jpeg);
  for (const [name, source] of Object.entries({ photo: jpeg, chart: chart() })) {
    const pixels = sharp(source).flatten({ background: 'white' }).raw();
    const { data, info } = await pixels.toBuffer({ resolveWithObject: true });
    fs.writeFileSync(path.join(folder, `${name}.raw`), data);
    fs.writeFileSync(path.join(folder, `${name}.json`), JSON.stringify(info));
  }
}

/**
 * A file of the inputs, in a contender's process, which runs in their folder.
 *
 * @param {string} name
 * @returns {{ width: number, height: number, channels: 3, data: Buffer }}
 */
function readPixels(name) {
  const { width, height, channels } = JSON.parse(fs.readFileSync(`${name}.json`, 'utf8'));
  return { width, height, channels, data: fs.readFileSync(`${name}.raw`) };
}

module.exports = { readPixels, writeInputs };
