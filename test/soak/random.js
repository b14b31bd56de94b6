'use strict';

const { createHash } = require('node:crypto');

/**
 * Numbers from 0 up to 1, the same for the same seed.
 *
 * @param {string} seed
 */
function createRandom(seed) {
  const modulus = 2 ** 31 - 1;
  // Hashed, since this generator starts alike from seeds that are alike.
  let state = (createHash('sha256').update(seed).digest().readUInt32LE() % (modulus - 1)) + 1;
  return () => (state = (state * 48271) % modulus) / modulus;
}

module.exports = { createRandom };
