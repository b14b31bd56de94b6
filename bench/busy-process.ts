// What a service has and an idle process lacks: a large heap, and I/O that is always in flight.

import fs from 'node:fs';
import { PerformanceObserver, constants } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';

import type { Settings, Work } from './case';
import { processorTime } from './processor-time';

const heap: object[] = [];

/**
 * A server of large answers takes hundreds of them to accept its connections and grow to its size.
 * Until then, V8 answers each 64 MiB of growth with a major collection.
 */
const ENOUGH_OPERATIONS = 500;

function becomeBusy({ quick }: Settings) {
  for (let id = 0; id < (quick ? 1e5 : 1e6); id++) heap.push({ id, name: `user ${id}` });
  // Standard input stays silent until this process has given its result.
  fs.read(0, Buffer.alloc(1), 0, 1, null, () => {});
}

/** @returns How many began between two times. */
function watchMajorCollections(): (from: number, to: number) => number {
  const starts: number[] = [];
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const { kind } = Reflect.get(entry, 'detail') as { kind: number };
      if (kind === constants.NODE_PERFORMANCE_GC_MAJOR) starts.push(entry.startTime);
    }
  }).observe({ entryTypes: ['gc'] });
  return (from, to) => starts.filter((start) => start >= from && start < to).length;
}

/**
 * Makes this process busy, and measures a load in it. The time is that of all its threads on a
 * processor, for one operation, so the collector's helpers and libuv's threads count.
 *
 * @param load Calls `done` after each operation, and goes
 *   on until the process ends or it fails.
 */
export function underLoad(settings: Settings, load: (done: () => void) => Promise<unknown>): Work {
  becomeBusy(settings);
  const majorsBetween = watchMajorCollections();
  const [warmUpMs, measuredMs, mostMs] = settings.quick ? [50, 150, 0] : [2000, 2000, 8000];
  let operations = 0;
  let majors = 0;

  async function runFor(leastMs: number) {
    const [enough, deadline] = [operations + ENOUGH_OPERATIONS, performance.now() + mostMs];
    await sleep(leastMs);
    while (operations < enough && performance.now() < deadline) await sleep(100);
  }

  async function measure() {
    await runFor(warmUpMs);
    const [before, cpu, from] = [operations, processorTime(), performance.now()];
    do await runFor(measuredMs);
    while (operations === before);
    const [count, spent] = [operations - before, processorTime() - cpu];
    const to = performance.now();
    await sleep(10); // The observer hears of a collection a turn or two later.
    majors = majorsBetween(from, to);
    return spent / count;
  }

  return {
    samples: 1,
    timesItself: true,
    run: () => Promise.race([measure(), load(() => operations++).then(stoppedEarly)]),
    figures: () => ({ 'major collections': majors }),
  };
}

function stoppedEarly() {
  throw new Error('the load ended before it was measured');
}
