'use strict';

const sharp = require('sharp');

const { createRandom } = require('./random');

/**
 * Broad colours under light and shade at finer scales, and grain, which codecs treat much as they
 * do a photo.
 *
 * @param {{ width: number, height: number, grain?: number, format: string, progressive?: boolean, seed: string }} picture
 */
async function drawPicture({ width, height, grain = 12, format, progressive = false, seed }) {
  const random = createRandom(seed);
  /**
   * @param {number} cell
   * @param {1 | 3} channels
   */
  const layer = (cell, channels) => {
    const raw = { width: Math.ceil(width / cell), height: Math.ceil(height / cell), channels };
    const noise = Buffer.alloc(raw.width * raw.height * channels).map(() => random() * 256);
    return sharp(noise, { raw }).resize(width, height, { fit: 'fill' }).raw().toBuffer();
  };
  const [colour, shade, detail] = await Promise.all([
    layer(width / 6, 3),
    layer(24, 1),
    layer(4, 1),
  ]);
  const pixels = new Uint8ClampedArray(colour.length);
  for (let i = 0; i < pixels.length; i += 3) {
    const light = shade[i] * 0.25 + detail[i] * 0.15 + (random() - 0.5) * grain - 14;
    for (let at = i; at < i + 3; at++) pixels[at] = colour[at] * 0.7 + light;
  }
  const image = sharp(pixels, { raw: { width, height, channels: 3 } });
  const file =
    format === 'png'
      ? image.png({ adaptiveFiltering: true })
      : image.jpeg({ quality: 85, progressive });
  return file.toBuffer();
}

/**
 * A small, sound file with more pixels than the limit.
 *
 * @param {number} maxPixels
 */
function drawOversized(maxPixels) {
  const side = Math.floor(Math.sqrt(maxPixels)) + 1;
  const create = { width: side, height: side, background: 'teal' };
  return sharp({ create: { ...create, channels: 3 } })
    .png()
    .toBuffer();
}

module.exports = { drawOversized, drawPicture };
