'use strict';

/** @import { Target } from './types' */

/**
 * @param {string} what
 * @param {'ms' | 'peakRss' | 'outputBytes'} measure
 * @returns {(ours: string, peer: string) => Target}
 */
const ratioOf = (what, measure) => (ours, peer) => ({
  label: `${what} of ${ours} / ${peer}`,
  figure: (results) => Number(results[ours][measure]) / Number(results[peer][measure]),
});

const timeRatio = ratioOf('time', 'ms');

/**
 * @param {string} ours
 * @param {string} peer
 * @returns {Target}
 */
const speedup = (ours, peer) => ({ ...timeRatio(peer, ours), label: `times faster than ${peer}` });

module.exports = {
  rssRatio: ratioOf('peak RSS', 'peakRss'),
  sizeRatio: ratioOf('file size', 'outputBytes'),
  speedup,
  timeRatio,
};
