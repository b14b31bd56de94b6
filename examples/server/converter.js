'use strict';

// All that the server knows of native-byte-buffer.

/** @import { Limits } from './limits' */
/** @import { Convert } from './server' */

const { MemoryBudget } = require('native-byte-buffer');
const { imdecode, imencode } = require('native-byte-buffer/image');
const { collect } = require('native-byte-buffer/stream');

const { refusal } = require('./request');

const WHITE = /** @type {const} */ ([255, 255, 255]);

/**
 * @param {any} error
 * @returns {never}
 */
function ofBody(error) {
  throw error.reason === 'size' ? refusal(413, 'ERR_BODY_TOO_LARGE', error.message) : error;
}

/** @param {Limits} limits */
function createConverter({ budget: options, maxBodyBytes, maxPixels }) {
  const budget = new MemoryBudget(options);

  /** @type {Convert} */
  async function convert(request, { format, quality, resize }, signal, send) {
    const job = budget.job({ signal });
    try {
      const body = await collect(request, { job, maxBytes: maxBodyBytes }).catch(ofBody);
      // A profile can be larger than a thumbnail, so that gets sRGB instead.
      const image = await imdecode(body, { job, maxPixels, resize, toSrgb: Boolean(resize) });
      body.close(); // The job would close these two, but sooner makes room for others.
      const background = resize && format === 'jpeg' ? WHITE : undefined;
      const file = await imencode(format, image, { job, quality, background });
      image.close();
      await send(file);
    } finally {
      job.close();
    }
  }

  return { budget, convert };
}

module.exports = { createConverter };
