'use strict';

/** @typedef {typeof LIMITS} Limits */
const LIMITS = {
  /** For all requests together. One of them may have a quarter. */
  budget: { maxBytes: 512 * 2 ** 20, maxWaiting: 512 },
  maxBodyBytes: 16 * 2 ** 20,
  /** Bounds the time that one picture takes. */
  maxPixels: 2 ** 25,
  maxThumbnailSide: 2048,
  /** What Node keeps for a connection is outside the budget. Past this, new ones are closed. */
  maxConnections: 1024,
  /** From a request's head to the start of its answer, and from there to the end. */
  requestMs: 60_000,
  downloadMs: 30_000,
  /** How long a refused client may go on sending. */
  lingerMs: 5_000,
  /** How long a shutdown waits for the requests under way. */
  shutdownMs: 10_000,
};

module.exports = { LIMITS };
