'use strict';

// The example's converter as a user of sharp would write it: one pipeline, from chunks that are
// joined once, with sharp's own cache and threads.

/** @import { Limits } from '../../examples/server/limits' */
/** @import { Converter } from '../../examples/server/server' */

const { finished } = require('node:stream');

const sharp = require('sharp');

const { Gate } = require('../../examples/server/gate');
const { HttpError } = require('../../examples/server/http-error');

// The same settings on both sides: 4:2:0, the standard Huffman tables, the orientation applied and
// no colour profile. sharp's own default optimises the tables, which takes it longer.
const INPUT = { ignoreIcc: true, autoOrient: true };
const JPEG = { chromaSubsampling: '4:2:0', optimiseCoding: false };

/** Gathers a body, and fails with the codes of the package's `collect`. */
function collect(request, { maxBytes, signal }) {
  return new Promise((resolve, reject) => {
    const chunks = [];
    let length = 0;
    const add = (chunk) => {
      if ((length += chunk.length) > maxBytes) fail('ERR_NBB_LIMIT');
      else chunks.push(chunk);
    };
    const fail = (code) => {
      request.off('data', add);
      chunks.length = 0;
      reject(Object.assign(new Error(code), { code }));
    };
    signal.addEventListener('abort', () => fail('ABORT_ERR'));
    finished(request.on('data', add), (error) => {
      if (error) fail(error.code);
      else resolve({ take: () => Buffer.concat(chunks.splice(0)), close: () => chunks.splice(0) });
    });
  });
}

/**
 * @param {Limits} limits
 * @returns {Converter<{ take(): Buffer, close(): void }>}
 */
function createConverter({ maxPixels, conversions, places, queueMs }) {
  const gate = new Gate({ places: conversions, maxQueued: places, queueMs });

  return {
    collect,

    async convert(body, { format, quality, box }, signal) {
      // sharp cannot stop a pipeline, so a hang-up cancels only one that has not begun.
      const bytes = await gate.run(signal, async () => {
        try {
          const image = sharp(body.take(), { ...INPUT, limitInputPixels: maxPixels });
          if (box) image.resize({ ...box, fit: 'inside', withoutEnlargement: true });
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
