'use strict';

/** @import { Case, Contender } from './types' */

const { PerformanceObserver } = require('node:perf_hooks');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');
const v8 = require('node:v8');
const vm = require('node:vm');

const COUNT = 1e6;
const MiB = 2 ** 20;

/**
 * Every key once, in an order that has nothing to do with theirs.
 *
 * @param {number} i
 * @param {number} stride A prime.
 */
const keyAt = (i, stride) => `user:${(i * stride) % COUNT}`;

/**
 * @typedef {object} Store
 * @property {(key: string, value: Buffer) => unknown} set Keeps a copy of `value`.
 * @property {(key: string) => number | undefined} firstByte
 * @property {(key: string) => boolean} has
 */

/**
 * @param {() => Store} make
 * @returns {Contender}
 */
const filling = (make) => () => {
  v8.setFlagsFromString('--expose-gc');
  const gc = vm.runInNewContext('gc');
  const [store, value] = [make(), Buffer.alloc(64, 7)];
  /** @type {Record<string, number>} */
  const figures = {};
  let pause = 0;
  const observer = new PerformanceObserver((entries) => {
    for (const { duration } of entries.getEntries()) pause = Math.max(pause, duration);
  });

  /** @type {(name: string, operation: (i: number) => unknown) => Promise<void>} */
  const rate = async (name, operation) => {
    const start = performance.now();
    for (let i = 0; i < COUNT; i++) {
      if (!operation(i)) throw new Error(`${name} failed`);
      if (i % 1000 === 0) await turn();
    }
    figures[`${name}/s`] = (COUNT * 1000) / (performance.now() - start);
  };
  async function run() {
    observer.observe({ entryTypes: ['gc'] });
    await rate('set', (i) => store.set(keyAt(i, 611_953), value));
    await rate('has', (i) => store.has(keyAt(i, 350_377)));
    await rate('get', (i) => store.firstByte(keyAt(i, 746_773)));
    gc(); // A full collection, which a service has sooner or later.
    await sleep(20);
    figures['MiB of heap'] = process.memoryUsage().heapUsed / MiB;
    figures['ms longest GC pause'] = pause;
  }
  return { samples: 1, run, figures: () => figures };
};

/** @param {Pick<Map<string, Buffer>, 'get' | 'has'> & { set(key: string, value: Buffer): unknown }} map */
const ofBuffers = (map) =>
  /** @type {Store} */ ({
    set: (key, value) => map.set(key, Buffer.from(value)),
    has: (key) => map.has(key),
    firstByte: (key) => map.get(key)?.[0],
  });

/** @type {Case[]} */
module.exports = [
  {
    title: 'Map: a million entries of 64 bytes',
    contenders: {
      SortedBufferMap: filling(() => {
        const map = new (require('native-byte-buffer/collections').SortedBufferMap)();
        return {
          set: (key, value) => map.set(key, value),
          has: (key) => map.has(key),
          firstByte(key) {
            const value = map.get(key);
            const byte = value?.bytes()[0];
            value?.close();
            return byte;
          },
        };
      }),
      Map: filling(() => ofBuffers(new Map())),
      'sorted-btree': filling(() => ofBuffers(new (require('sorted-btree').default)())),
    },
    targets: [
      {
        label: 'MiB of JavaScript heap',
        figure: (results) => Number(results.SortedBufferMap.figures?.['MiB of heap']),
        atMost: 20,
      },
    ],
  },
];
