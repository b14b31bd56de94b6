'use strict';

/** @import { Result } from './run' */

const { MAX_GROWTH_MIB, MIN_REQUESTS_FOR_RSS } = require('./checks');

const MIN_SPEEDUP = 2.2;
const MAX_MEMORY_RATIO = 0.75;

/** @type {Record<string, (result: Result) => string>} */
const ROWS = {
  '': ({ contender }) => contender,
  'verified references': ({ references }) => String(references),
  seconds: ({ seconds }) => seconds.toFixed(1),
  'requests a second': ({ perSecond }) => perSecond.toFixed(0),
  'p50 of a conversion, ms': ({ p50 }) => p50.toFixed(1),
  'p99 of a conversion, ms': ({ p99 }) => p99.toFixed(1),
  'server CPU a request, ms': ({ serverCpuMs }) => serverCpuMs.toFixed(2),
  'client CPU a request, ms': ({ clientCpuMs }) => clientCpuMs.toFixed(2),
  'peak RSS, MiB': ({ peakRss }) => peakRss.toFixed(0),
  'RSS early, late, MiB': ({ rss }) => `${rss.early.toFixed(0)}, ${rss.late.toFixed(0)}`,
  'RSS is': ({ rss }) => rss.verdict,
};

/**
 * @param {string} name
 * @param {number} ratio
 * @param {string} goal
 * @param {boolean} met
 */
function showGoal(name, ratio, goal, met) {
  console.log(
    `${name}: ${ratio.toFixed(2)} times sharp's (target: ${goal}) ${met ? 'met' : 'MISSED'}`,
  );
}

/** @param {Result[]} results Ours, and then sharp's if it ran. */
function report(results) {
  for (const [name, cell] of Object.entries(ROWS)) {
    console.log(name.padEnd(26) + results.map((result) => cell(result).padStart(20)).join(''));
  }
  console.log(
    `\nRSS is level if it grows by at most ${MAX_GROWTH_MIB} MiB, ` +
      `and is judged from ${MIN_REQUESTS_FOR_RSS} requests on.`,
  );
  const [ours, sharp] = results;
  if (sharp) {
    const speedup = ours.perSecond / sharp.perSecond;
    const memory = ours.peakRss / sharp.peakRss;
    showGoal('throughput', speedup, `at least ${MIN_SPEEDUP}`, speedup >= MIN_SPEEDUP);
    showGoal('peak RSS', memory, `at most ${MAX_MEMORY_RATIO}`, memory <= MAX_MEMORY_RATIO);
  }
  for (const { contender, failures } of results) {
    for (const failure of failures) console.log(`FAILED on ${contender}: ${failure}`);
    if (failures.length === 0)
      console.log(`${contender}: every answer was right, and nothing is left`);
  }
}

module.exports = { report };
