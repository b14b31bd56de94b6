'use strict';

// What is sent, and what must come back. The same plan goes to each server.

const { LIMITS: DEFAULTS } = require('../../examples/server/limits');
const { drawOversized, drawPicture } = require('./pictures');
const { createRandom } = require('./random');

/** The example's own limits, and the requests and pipelines at one time of the server on sharp. */
const LIMITS = { ...DEFAULTS, maxBodyBytes: 8 * 2 ** 20, places: 8, conversions: 2 };
/** More than there are threads, so that there is a queue. */
const CLIENTS = 16;

const LARGEST = { width: 1728, height: 1152, pictures: 3 };
/** As a PNG it is more than the kernel takes at once, so that the server has to wait for a reader. */
const GRAINY = { ...LARGEST, grain: 128 };

// The numbers in these tables are percentages.
/** @type {[typeof LARGEST, number][]} */
const SIZES = [
  [{ width: 160, height: 120, pictures: 32 }, 50],
  [{ width: 640, height: 480, pictures: 12 }, 35],
  [{ width: 1280, height: 800, pictures: 4 }, 10],
  [LARGEST, 5],
];
/** @type {['jpeg' | 'png', number][]} */
const INPUTS = [
  ['jpeg', 85],
  ['png', 15],
];
/** @type {[string, number][]} */
const OUTPUTS = [
  ['format=jpeg', 60],
  ['format=jpeg&quality=60', 25],
  ['format=png', 15],
];
/** @type {[string, number][]} */
const ROUTES = [
  ['/convert?', 50],
  ['/thumbnail?width=200&height=200&', 50],
];
const KINDS = {
  plain: 76,
  chunked: 10,
  'slow reader': 0.3,
  truncated: 3,
  garbage: 2,
  'too many pixels': 1,
  'too large': 0.5,
  'too large, chunked': 0.2,
  'bad parameter': 2,
  'wrong method': 1,
  'wrong path': 1,
  'hang-up, queued': 1,
  'hang-up, uploading': 1,
  'hang-up, converting': 0.7,
  'hang-up, downloading': 0.3,
};
const BAD_QUERIES = ['', 'format=gif', 'format=jpeg&quality=0', 'format=jpeg&quality=high'];

/**
 * @typedef {object} Step
 * @property {keyof typeof KINDS} kind
 * @property {string} method
 * @property {string} url
 * @property {Buffer} body
 * @property {boolean} [chunked]
 * @property {string} [conversion] For a good answer, the name of its reference.
 * @property {string} [refusal] For an error, its status and code.
 */

/**
 * @param {number} count
 * @param {number} seed
 */
async function createPlan(count, seed) {
  const random = createRandom(String(seed));
  /** @param {number} limit */
  const below = (limit) => Math.floor(random() * limit);
  /** @type {<T>(table: [T, number][]) => T} */
  const pick = (table) => {
    let rest = random() * 100;
    return (table.find(([, share]) => (rest -= share) < 0) ?? table[0])[0];
  };

  const kinds = /** @type {[Step['kind'], number][]} */ (Object.entries(KINDS));
  const oversized = await drawOversized(LIMITS.maxPixels);
  const tooLarge = Buffer.alloc(LIMITS.maxBodyBytes + 1);
  const noise = Buffer.from(Array.from({ length: 2 ** 16 }, () => below(256)));
  /** @type {Map<string, Buffer>} */
  const files = new Map();

  /** @returns {Promise<Step>} */
  async function nextStep() {
    const kind = pick(kinds);
    const bigAnswer = kind === 'slow reader' || kind === 'hang-up, downloading';
    const size = bigAnswer ? GRAINY : kind === 'hang-up, converting' ? LARGEST : pick(SIZES);
    const url = bigAnswer ? '/convert?format=png' : pick(ROUTES) + pick(OUTPUTS);
    const format = pick(INPUTS);
    const name = `${bigAnswer ? 'grainy' : `${size.width}x${size.height}`}-${below(size.pictures)}.${format}`;
    const body = files.get(name) ?? (await drawPicture({ ...size, format, seed: seed + name }));
    files.set(name, body);

    const step = { kind, method: 'POST', url, body };
    /** @type {(refusal: string, change: Partial<Step>) => Step} */
    const refused = (refusal, change) => ({ ...step, ...change, refusal });
    switch (kind) {
      case 'plain':
      case 'chunked':
      case 'slow reader':
        return { ...step, chunked: kind === 'chunked', conversion: `${name} to ${url}` };
      case 'truncated':
        return refused('422 ERR_NBB_IMAGE', { body: body.subarray(0, below(body.length * 0.9)) });
      case 'garbage':
        return refused('422 ERR_NBB_IMAGE', { body: noise.subarray(0, below(noise.length)) });
      case 'too many pixels':
        return refused('422 ERR_NBB_LIMIT', { body: oversized });
      case 'too large':
      case 'too large, chunked':
        return refused('413 ERR_BODY_TOO_LARGE', { body: tooLarge, chunked: kind !== 'too large' });
      case 'bad parameter':
        return refused('400 ERR_BAD_PARAMETER', {
          url: `/convert?${BAD_QUERIES[below(BAD_QUERIES.length)]}`,
        });
      case 'wrong method':
        return refused('405 ERR_BAD_METHOD', { method: 'PUT' });
      case 'wrong path':
        return refused('404 ERR_NOT_FOUND', { url: '/resize' });
      default:
        return step;
    }
  }

  const steps = [];
  while (steps.length < count) steps.push(await nextStep());
  return steps;
}

module.exports = { CLIENTS, LIMITS, createPlan };
