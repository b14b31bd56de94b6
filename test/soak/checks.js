'use strict';

/** @import { Answer } from './client' */
/** @import { Step } from './mix' */
/** @import { Reference } from './references' */

const MAX_GROWTH_MIB = 32;
/** In a shorter run, the warm-up is not over when the early samples are taken. */
const MIN_REQUESTS_FOR_RSS = 15_000;

/**
 * @param {number[]} values
 * @param {number} fraction
 */
function percentile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * fraction) - 1] ?? NaN;
}

/**
 * Throws unless the answer is the one that the step must get.
 *
 * @param {Step} step
 * @param {Answer} answer
 * @param {Map<string, Reference>} references
 */
function checkAnswer({ conversion = '', refusal }, { status, type, body }, references) {
  const reference = references.get(conversion);
  const expected = refusal ?? `200 ${reference?.type}`;
  const got = `${status} ${type === 'application/json' ? JSON.parse(String(body)).code : type}`;
  if (got !== expected) throw new Error(`expected ${expected}; got ${got}`);
  if (reference && !body.equals(reference.body)) {
    throw new Error(`the bytes differ from the reference for ${conversion}`);
  }
}

/**
 * Compares the last fifth of a run with the second, as the first is warm-up. Medians, since RSS
 * rises and falls with each garbage collection.
 *
 * @param {number[]} samples RSS in MiB, at even steps through the run.
 * @param {number} requests
 * @returns {{ early: number, late: number, verdict: 'level' | 'GROWING' | 'too short' }}
 */
function judgeRss(samples, requests) {
  const fifth = Math.ceil(samples.length / 5);
  const early = percentile(samples.slice(fifth, 2 * fifth), 0.5);
  const late = percentile(samples.slice(-fifth), 0.5);
  if (requests < MIN_REQUESTS_FOR_RSS) return { early, late, verdict: 'too short' };
  return { early, late, verdict: late - early <= MAX_GROWTH_MIB ? 'level' : 'GROWING' };
}

module.exports = { MAX_GROWTH_MIB, MIN_REQUESTS_FOR_RSS, checkAnswer, judgeRss, percentile };
