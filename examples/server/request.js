'use strict';

/** @import { IncomingMessage } from 'node:http' */
/** @import { Resize } from 'native-byte-buffer/image' */
/** @import { Limits } from './limits' */

/** @typedef {{ format: 'jpeg' | 'png', quality: number, resize?: Resize }} Target */

/** @type {(status: number, code: string, message: string) => Error} */
const refusal = (status, code, message) => Object.assign(new Error(message), { status, code });

/**
 * Checks all that the head can tell, so that a hopeless request never waits for memory.
 *
 * @param {IncomingMessage} request
 * @param {Limits} limits
 * @returns {Target}
 */
function parseHead({ method, url = '', headers }, { maxBodyBytes, maxThumbnailSide: side }) {
  const [path] = url.split('?', 1);
  if (path !== '/convert' && path !== '/thumbnail') {
    throw refusal(404, 'ERR_NOT_FOUND', 'the paths are /convert and /thumbnail');
  }
  if (method !== 'POST') throw refusal(405, 'ERR_BAD_METHOD', 'the method must be POST');

  const query = new URLSearchParams(url.slice(path.length));
  /** @type {(name: string, max: number, fallback?: number) => number} */
  const integer = (name, max, fallback) => {
    const text = query.get(name) ?? String(fallback);
    if (/^[1-9]\d*$/.test(text) && Number(text) <= max) return Number(text);
    throw refusal(400, 'ERR_BAD_PARAMETER', `${name} must be an integer from 1 to ${max}`);
  };
  const format = query.get('format');
  if (format !== 'jpeg' && format !== 'png') {
    throw refusal(400, 'ERR_BAD_PARAMETER', 'format must be jpeg or png');
  }
  /** @type {Target} */
  const target = { format, quality: integer('quality', 100, 80) };
  if (path === '/thumbnail') {
    const withoutEnlargement = query.get('enlarge') !== 'true';
    const hasHeight = withoutEnlargement || query.has('height');
    const height = hasHeight ? integer('height', side, side) : undefined;
    target.resize = { width: integer('width', side), height, fit: 'inside', withoutEnlargement };
  }
  if (Number(headers['content-length']) > maxBodyBytes) {
    throw refusal(413, 'ERR_BODY_TOO_LARGE', `the body must be at most ${maxBodyBytes} bytes`);
  }
  return target;
}

module.exports = { parseHead, refusal };
