'use strict';

/** @import { Outcome, Result, Target, Verdict } from './types' */

/**
 * @param {string} what
 * @param {'ms' | 'peakRss' | 'outputBytes'} measure
 * @returns {(ours: string, peer: string) => Target}
 */
const ratioOf = (what, measure) => (ours, peer) => ({
  label: `${what} of ${ours} / ${peer}`,
  of: [ours, peer],
  figure: (a, b) => Number(a[measure]) / Number(b[measure]),
});

const timeRatio = ratioOf('time', 'ms');

/**
 * @param {string} ours
 * @param {string} peer
 * @returns {Target}
 */
const speedup = (ours, peer) => ({ ...timeRatio(peer, ours), label: `times faster than ${peer}` });

/**
 * One of the `figures` that a contender measured itself.
 *
 * @param {string} contender
 * @param {string} name
 * @returns {Target}
 */
const ownFigure = (contender, name, label = name) => ({
  label,
  of: [contender],
  figure: ({ figures }) => figures?.[name] ?? NaN,
});

/**
 * Leaves out a target unless all of its contenders were measured.
 *
 * @param {Target[]} targets
 * @param {Outcome[]} outcomes
 * @returns {Verdict[]}
 */
function judge(targets, outcomes) {
  /** @type {Record<string, Result>} */
  const results = {};
  for (const outcome of outcomes)
    if (outcome.status === 'measured') results[outcome.name] = outcome;
  return targets
    .filter(({ of }) => of.every((name) => name in results))
    .map(({ label, of, figure, atLeast, atMost }) => {
      const value = figure(...of.map((name) => results[name]));
      const met = value >= (atLeast ?? 0) && value <= (atMost ?? Infinity);
      return { label, value, atLeast, atMost, met };
    });
}

module.exports = {
  cpuRatio: ratioOf('CPU time', 'ms'),
  judge,
  ownFigure,
  rssRatio: ratioOf('peak RSS', 'peakRss'),
  sizeRatio: ratioOf('file size', 'outputBytes'),
  speedup,
  timeRatio,
};
