'use strict';

/** @import { Case, Target, Work } from './types' */

const fs = require('node:fs');

const { readPixels } = require('./inputs');
const { rssRatio, sizeRatio, speedup } = require('./targets');

const OURS = 'native-byte-buffer';

/**
 * @param {() => Promise<{ length: number, close?(): void }>} encode
 * @returns {Work}
 */
function encoding(encode) {
  let length = 0;
  return {
    async run() {
      const file = await encode();
      ({ length } = file);
      file.close?.();
    },
    outputBytes: () => length,
  };
}

/**
 * @param {string} name
 * @param {Target[]} [targets]
 * @returns {Case}
 */
const pngCase = (name, targets) => ({
  title: `2 MP PNG encode of a ${name}, defaults`,
  contenders: {
    [OURS]() {
      const { imencode } = require('native-byte-buffer/image');
      const image = readPixels(name);
      return encoding(() => imencode('.png', image));
    },
    sharp() {
      const sharp = require('sharp');
      const { data, ...raw } = readPixels(name);
      return encoding(() => sharp(data, { raw }).png().toBuffer());
    },
  },
  targets,
});

// The same settings on both sides: 4:2:0, the standard Huffman tables, the orientation applied and
// no colour profile. sharp's own default optimises the tables, which takes it longer.
const SHARP_INPUT = { ignoreIcc: true, autoOrient: true };
const SHARP_JPEG = { quality: 80, chromaSubsampling: '4:2:0', optimiseCoding: false };

/** @type {Case[]} */
module.exports = [
  {
    title: '2 MP JPEG, decode into a pool and encode at quality 80',
    contenders: {
      [OURS]() {
        const { BufferPool } = require('native-byte-buffer');
        const { imdecode, imencode, iminfo } = require('native-byte-buffer/image');
        const jpeg = fs.readFileSync('photo.jpg');
        const { width, height, channels } = iminfo(jpeg);
        const pool = new BufferPool({ blockSize: width * height * channels });
        return encoding(async () => {
          const image = await imdecode(jpeg, { pool });
          return imencode('.jpg', image, { quality: 80 }).finally(() => image.close());
        });
      },
      'sharp, decode then encode'() {
        const sharp = require('sharp');
        const jpeg = fs.readFileSync('photo.jpg');
        return encoding(async () => {
          const pixels = sharp(jpeg, SHARP_INPUT).raw();
          const { data, info } = await pixels.toBuffer({ resolveWithObject: true });
          return sharp(data, { raw: info }).jpeg(SHARP_JPEG).toBuffer();
        });
      },
      'sharp, one pipeline'() {
        const sharp = require('sharp');
        const jpeg = fs.readFileSync('photo.jpg');
        return encoding(() => sharp(jpeg, SHARP_INPUT).jpeg(SHARP_JPEG).toBuffer());
      },
    },
    // The same job leaves the pixels with the caller in between. One pipeline does not.
    targets: [
      { ...speedup(OURS, 'sharp, decode then encode'), atLeast: 2 },
      { ...rssRatio(OURS, 'sharp, decode then encode'), atMost: 1 },
    ],
  },
  pngCase('photo', [
    { ...speedup(OURS, 'sharp'), atLeast: 1 },
    { ...sizeRatio(OURS, 'sharp'), atMost: 1 },
  ]),
  pngCase('chart'),
];
