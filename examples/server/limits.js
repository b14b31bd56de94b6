'use strict';

const { availableParallelism } = require('node:os');

/** @typedef {typeof LIMITS} Limits */
const LIMITS = {
  maxBodyBytes: 8 * 2 ** 20,
  /** A pool block has four bytes for each. */
  maxPixels: 2 ** 24,
  maxThumbnailSide: 2048,
  /** Pictures that are decoded at one time. More than libuv's four threads would only wait. */
  conversions: Math.min(availableParallelism(), 4),
  /** Requests that may have a body or an answer in memory. */
  places: 8,
  /** Requests that may wait for a place. */
  maxQueued: 128,
  /** A connection costs memory even if it has no place. Past this, new ones are closed. */
  maxConnections: 1024,
  /** For the whole of a stage, not for a pause in it, which a trickle would never reach. */
  queueMs: 30_000,
  uploadMs: 30_000,
  downloadMs: 30_000,
  /** How long a refused client may go on sending. */
  lingerMs: 5_000,
  /** How long a shutdown waits for the requests under way. */
  shutdownMs: 10_000,
};

module.exports = { LIMITS };
