// In a busy process, tasks each get a block, fill it, wait and release it.

import type { BufferPool } from 'native-byte-buffer';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';

import { underLoad } from '../busy-process';
import type { Case, CaseGroup, Contender, Target } from '../case';
import { NEIGHBOURS } from '../neighbours';
import { nbb, switchProofsOff } from '../subpaths';
import { cpuRatio, rssRatio } from '../targets';
import { formatSize, KiB, MiB } from '../units';

const [FREE_LIST, BUFFER] = ['a free list', 'Buffer.allocUnsafe'];
const NO_PROOF = 'lease, with no proof';

interface Load {
  size: number;
  /** 4 by default. */
  tasks?: number;
  /** How long each keeps its block, beyond a turn of the loop. */
  lifeMs?: number;
  neighbour?: (quick: boolean) => unknown;
}

type Use = (bytes: Buffer) => Promise<void>;

/** @param prepare Gives the operation. */
const tasksOf =
  ({ tasks = 4, lifeMs, neighbour }: Load, prepare: (use: Use) => () => Promise<void>): Contender =>
  async (settings) => {
    const operate = prepare(async (bytes) => {
      bytes.fill(1);
      if (lifeMs !== undefined) await sleep(lifeMs);
      await turn();
      if (bytes[bytes.length - 1] !== 1) throw new Error('the block lost its bytes');
    });
    await neighbour?.(settings.quick);
    const task = async (index: number, done: () => void) => {
      if (lifeMs !== undefined) await sleep((lifeMs * index) / tasks);
      for (;;) {
        await operate();
        done();
      }
    };
    return underLoad(settings, (done) =>
      Promise.all(Array.from({ length: tasks }, (_, index) => task(index, done))),
    );
  };

type Way = (pool: BufferPool, use: Use) => Promise<void>;

const OUR_WAYS: Record<string, Way> = {
  async lease(pool, use) {
    const lease = pool.acquire();
    await use(lease.bytes());
    lease.close();
  },
  async borrow(pool, use) {
    const lease = pool.acquire();
    await lease.borrow(use);
    lease.close();
  },
  async 'toBuffer()'(pool, use) {
    const lease = pool.acquire();
    const bytes = lease.toBuffer();
    lease.close();
    await use(bytes);
  },
  'intoBuffer()': (pool, use) => use(pool.acquire().intoBuffer()),
};

const ours = (load: Load, way: Way, setUp?: () => void) =>
  tasksOf(load, (use) => {
    const pool = new (nbb().BufferPool)({ blockSize: load.size, zero: false });
    setUp?.();
    return () => way(pool, use);
  });

const peers = (load: Load) => ({
  [FREE_LIST]: tasksOf(load, (use) => {
    const free: Buffer[] = [];
    return async () => {
      const bytes = free.pop() ?? Buffer.allocUnsafeSlow(load.size);
      await use(bytes);
      free.push(bytes);
    };
  }),
  [BUFFER]: tasksOf(load, (use) => () => use(Buffer.allocUnsafe(load.size))),
});

/** Each way that has a target of time must also peak no higher than Buffer. */
const withRss = (targets: Target[]): Target[] => [
  ...targets,
  ...[...new Set(targets.map(({ of }) => of[0]))].map((way) => ({
    ...rssRatio(way, BUFFER),
    atMost: 1,
  })),
];

const within = (way: string, ofFreeList: number): Target[] => [
  { ...cpuRatio(way, FREE_LIST), atMost: ofFreeList },
  { ...cpuRatio(way, BUFFER), atMost: 0.5 },
];

const againstBuffer = (ways: string[], atMost: number): Target[] =>
  ways.map((way) => ({ ...cpuRatio(way, BUFFER), atMost }));

const nameOf = (size: number) => formatSize(size).replace(' ', '').toLowerCase();

const busyCase = (size: number, targets: Target[]): Case => ({
  name: `busy-${nameOf(size)}`,
  title: `Busy process, CPU time: get ${formatSize(size)}, fill it, wait a turn, release it`,
  contenders: {
    ...Object.fromEntries(Object.entries(OUR_WAYS).map(([way, run]) => [way, ours({ size }, run)])),
    'lease, detach: false': ours({ size }, OUR_WAYS.lease, () => {
      nbb().configure({ detach: false });
    }),
    [NO_PROOF]: ours({ size }, OUR_WAYS.lease, switchProofsOff),
    ...peers({ size }),
  },
  targets: withRss(targets),
});

const besideNeighbours = (size: number): Case[] =>
  Object.entries(NEIGHBOURS).map(([name, { title, start }]) => {
    const load = { size, neighbour: start };
    return {
      name: `neighbour-${name}-${nameOf(size)}`,
      title: `Busy process, CPU time: the same with ${formatSize(size)}, beside ${title}`,
      contenders: { lease: ours(load, OUR_WAYS.lease), ...peers(load) },
      targets: withRss(within('lease', 3)),
    };
  });

function longLived(size: number, tasks: number): Case {
  const load = { size, tasks, lifeMs: 100 };
  return {
    name: `busy-long-lived-${nameOf(size)}`,
    title: `Busy process, CPU time: ${tasks} tasks each keep ${formatSize(size)} for 100 ms`,
    contenders: {
      lease: ours(load, OUR_WAYS.lease),
      [NO_PROOF]: ours(load, OUR_WAYS.lease, switchProofsOff),
      'toBuffer()': ours(load, OUR_WAYS['toBuffer()']),
      ...peers(load),
    },
    targets: withRss(againstBuffer(['lease', NO_PROOF, 'toBuffer()'], 1)),
  };
}

const LARGE = [...within('lease', 2), ...within('borrow', 2), ...within(NO_PROOF, 3)];
const COLLECTED = ['toBuffer()', 'intoBuffer()'];
// From Node 24 on, Buffers of 1 MiB drive major collections, and cost several times as much.
const COLLECTED_AT_1_MIB = parseInt(process.versions.node) < 24 ? 1.25 : 0.33;

export const cases: CaseGroup = (): Case[] => [
  busyCase(64 * KiB, againstBuffer(['lease', 'borrow'], 1.5)),
  busyCase(MiB, [...LARGE, ...againstBuffer(COLLECTED, COLLECTED_AT_1_MIB)]),
  busyCase(8 * MiB, [...LARGE, ...againstBuffer(COLLECTED, 1)]),
  longLived(MiB, 32),
  longLived(8 * MiB, 32),
  ...[MiB, 8 * MiB].flatMap(besideNeighbours),
];
