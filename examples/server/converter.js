'use strict';

// All that the server knows of native-byte-buffer. No view is ever made here, so nothing is held:
// memory is ready for the next request the moment that it is closed.

/** @import { NativeByteBuffer } from 'native-byte-buffer' */
/** @import { Limits } from './limits' */
/** @import { Converter } from './server' */

const { BufferPool } = require('native-byte-buffer');
const { imdecode, imencode } = require('native-byte-buffer/image');
const { collect } = require('native-byte-buffer/stream');

const { HttpError } = require('./http-error');

const INSIDE = /** @type {const} */ ({ fit: 'inside', withoutEnlargement: true });
const WHITE = /** @type {const} */ ([255, 255, 255]);

/**
 * @param {Limits} limits
 * @returns {Converter<NativeByteBuffer>}
 */
function createConverter({ maxPixels, conversions }) {
  // A block fits the largest RGBA picture, but only the pages that pictures have reached are
  // resident. Waiting for a block is what limits the conversions.
  const pool = new BufferPool({ blockSize: maxPixels * 4, maxBlocks: conversions });

  return {
    collect,

    async convert(body, { format, quality, box }, signal) {
      // A profile can be larger than a thumbnail, so that gets sRGB instead.
      const thumbnail = box && { resize: { ...box, ...INSIDE }, toSrgb: true };
      const background = box && format === 'jpeg' ? WHITE : undefined;
      let image;
      try {
        image = await imdecode(body, { ...thumbnail, maxPixels, pool, wait: true, signal });
        return await imencode(format, image, { quality, background, signal });
      } catch (error) {
        const { code, message } = /** @type {NodeJS.ErrnoException} */ (error);
        const refused = code === 'ERR_NBB_IMAGE' || code === 'ERR_NBB_LIMIT';
        throw refused ? new HttpError(422, code, message) : error;
      } finally {
        image?.close();
      }
    },

    close: () => pool.close(),
  };
}

module.exports = { createConverter };
