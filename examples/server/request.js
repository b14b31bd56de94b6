'use strict';

/** @import { IncomingMessage } from 'node:http' */
/** @import { Limits } from './limits' */

const { HttpError } = require('./http-error');

/**
 * @typedef {object} Target
 * @property {'jpeg' | 'png'} format
 * @property {number} quality
 * @property {{ width: number, height: number }} [box] What a thumbnail must fit in.
 */

/**
 * @template Body
 * @typedef {(request: IncomingMessage, options: { maxBytes: number, signal: AbortSignal }) => Promise<Body>} Collect
 */

/** @param {string} message */
const badParameter = (message) => new HttpError(400, 'ERR_BAD_PARAMETER', message);

/** @param {number} limit */
const tooLarge = (limit) =>
  new HttpError(413, 'ERR_BODY_TOO_LARGE', `the body must be at most ${limit} bytes`);

/**
 * @param {URLSearchParams} query
 * @param {string} name
 * @param {number} max
 * @param {number} [fallback]
 */
function integerIn(query, name, max, fallback) {
  const text = query.get(name) ?? String(fallback);
  if (/^[1-9]\d*$/.test(text) && Number(text) <= max) return Number(text);
  throw badParameter(`${name} must be an integer from 1 to ${max}`);
}

/**
 * Checks all that the head can tell, so that a hopeless request never waits for a place.
 *
 * @param {IncomingMessage} request
 * @param {Limits} limits
 * @returns {Target}
 */
function parseHead({ method, url = '', headers }, { maxBodyBytes, maxThumbnailSide }) {
  const [path] = url.split('?', 1);
  if (path !== '/convert' && path !== '/thumbnail') {
    throw new HttpError(404, 'ERR_NOT_FOUND', 'the paths are /convert and /thumbnail');
  }
  if (method !== 'POST') {
    throw new HttpError(405, 'ERR_BAD_METHOD', 'the method must be POST', { Allow: 'POST' });
  }

  const query = new URLSearchParams(url.slice(path.length));
  const format = query.get('format');
  if (format !== 'jpeg' && format !== 'png') throw badParameter('format must be jpeg or png');
  /** @type {Target} */
  const target = { format, quality: integerIn(query, 'quality', 100, 80) };
  if (path === '/thumbnail') {
    const width = integerIn(query, 'width', maxThumbnailSide);
    target.box = { width, height: integerIn(query, 'height', maxThumbnailSide, maxThumbnailSide) };
  }

  if (Number(headers['content-length']) > maxBodyBytes) throw tooLarge(maxBodyBytes);
  return target;
}

/**
 * A failure leaves the connection whole, so that it can be answered.
 *
 * @template Body
 * @param {IncomingMessage} request
 * @param {Collect<Body>} collect
 * @param {Limits} limits
 */
async function readBody(request, collect, { maxBodyBytes, uploadMs }) {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), uploadMs);
  try {
    return await collect(request, { maxBytes: maxBodyBytes, signal: deadline.signal });
  } catch (error) {
    const { code } = /** @type {NodeJS.ErrnoException} */ (error);
    if (code === 'ERR_NBB_LIMIT') throw tooLarge(maxBodyBytes);
    if (code !== 'ABORT_ERR') throw error;
    throw new HttpError(408, 'ERR_TIMEOUT', `the body must arrive within ${uploadMs} ms`);
  } finally {
    clearTimeout(timer);
  }
}

module.exports = { parseHead, readBody };
