'use strict';

// The example's converter as a user of sharp would write it: one pipeline, from chunks that are
// joined once, with sharp's own cache and threads.

/** @import { Limits } from '../../examples/server/limits' */
/** @import { Converter } from '../../examples/server/server' */

const sharp = require('sharp');

const { Gate } = require('../../examples/server/gate');
const { HttpError } = require('../../examples/server/http-error');

// The same settings on both sides: 4:2:0, the standard Huffman tables, the orientation applied and
// no colour profile. sharp's own default optimises the tables, which takes it longer.
const INPUT = { ignoreIcc: true, autoOrient: true };
const JPEG = { chromaSubsampling: '4:2:0', optimiseCoding: false };

class Chunks {
  /** @type {Buffer[]} */
  #chunks = [];
  length = 0;

  /** @param {Buffer} chunk */
  append(chunk) {
    this.#chunks.push(chunk);
    this.length += chunk.length;
  }

  take() {
    return Buffer.concat(this.#chunks.splice(0));
  }

  close() {
    this.#chunks = [];
  }
}

/**
 * @param {Limits} limits
 * @returns {Converter<Chunks>}
 */
function createConverter({ maxPixels, conversions, places, queueMs }) {
  const gate = new Gate({ places: conversions, maxQueued: places, queueMs });

  return {
    createBody: () => new Chunks(),

    async convert(body, { format, quality }, signal) {
      // sharp cannot stop a pipeline, so a hang-up cancels only one that has not begun.
      const bytes = await gate.run(signal, async () => {
        try {
          const image = sharp(body.take(), { ...INPUT, limitInputPixels: maxPixels });
          const file = format === 'png' ? image.png() : image.jpeg({ ...JPEG, quality });
          return await file.toBuffer();
        } catch (error) {
          // sharp's errors have no codes. With the example's, one plan checks both servers.
          const { message } = /** @type {Error} */ (error);
          const code = message.includes('pixel limit') ? 'ERR_NBB_LIMIT' : 'ERR_NBB_IMAGE';
          throw new HttpError(422, code, message);
        }
      });
      return {
        length: bytes.length,
        writeTo: (response) =>
          new Promise((resolve, reject) => {
            signal.throwIfAborted();
            response.once('close', resolve);
            response.write(bytes, (error) => (error ? reject(error) : resolve()));
          }),
        close() {},
      };
    },

    close() {},
  };
}

module.exports = { createConverter };
