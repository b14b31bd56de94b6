import { PerformanceObserver } from 'node:perf_hooks';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import v8 from 'node:v8';
import vm from 'node:vm';

import type { Case, CaseGroup, Work } from '../case';
import { withPeer } from '../peers';
import { nbbCollections } from '../subpaths';
import { ownFigure } from '../targets';
import { formatCount, MiB } from '../units';

/**
 * Every key once, in an order that has nothing to do with theirs.
 *
 * @param stride A prime.
 */
const keyAt = (i: number, stride: number, count: number) => `user:${(i * stride) % count}`;

interface Store {
  /** Keeps a copy of `value`. */
  set(key: string, value: Buffer): unknown;
  firstByte(key: string): number | undefined;
  has(key: string): boolean;
}

function filling(store: Store, count: number): Work {
  v8.setFlagsFromString('--expose-gc');
  const gc = vm.runInNewContext('gc') as () => void;
  const value = Buffer.alloc(64, 7);
  const figures: Record<string, number> = {};
  let pause = 0;
  const observer = new PerformanceObserver((entries) => {
    for (const { duration } of entries.getEntries()) pause = Math.max(pause, duration);
  });

  const rate: (name: string, operation: (i: number) => unknown) => Promise<void> = async (
    name,
    operation,
  ) => {
    const start = performance.now();
    for (let i = 0; i < count; i++) {
      if (!operation(i)) throw new Error(`${name} failed`);
      if (i % 1000 === 0) await turn();
    }
    figures[`${name}/s`] = (count * 1000) / (performance.now() - start);
  };
  async function run() {
    observer.observe({ entryTypes: ['gc'] });
    await rate('set', (i) => store.set(keyAt(i, 611_953, count), value));
    await rate('has', (i) => store.has(keyAt(i, 350_377, count)));
    await rate('get', (i) => store.firstByte(keyAt(i, 746_773, count)));
    gc(); // A full collection, which a service has sooner or later.
    await sleep(20);
    figures['MiB of heap'] = process.memoryUsage().heapUsed / MiB;
    figures['ms longest GC pause'] = pause;
  }
  return { samples: 1, run, figures: () => figures };
}

const ofBuffers = (
  map: Pick<Map<string, Buffer>, 'get' | 'has'> & { set(key: string, value: Buffer): unknown },
): Store => ({
  set: (key, value) => map.set(key, Buffer.from(value)),
  has: (key) => map.has(key),
  firstByte: (key) => map.get(key)?.[0],
});

function sortedBufferMap(): Store {
  const map = new (nbbCollections().SortedBufferMap)();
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
}

const mapCase = (count: number): Case => ({
  name: 'sorted-map',
  title: `Map: ${formatCount(count)} entries of 64 bytes`,
  contenders: {
    SortedBufferMap: () => filling(sortedBufferMap(), count),
    Map: () => filling(ofBuffers(new Map()), count),
    'sorted-btree': withPeer('sorted-btree', ({ default: BTree }) =>
      filling(ofBuffers(new BTree()), count),
    ),
  },
  targets: [
    { ...ownFigure('SortedBufferMap', 'MiB of heap', 'MiB of JavaScript heap'), atMost: 20 },
  ],
});

export const cases: CaseGroup = ({ quick }): Case[] => [mapCase(quick ? 50_000 : 1e6)];
