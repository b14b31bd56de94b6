// In a busy process, four tasks each get a block, fill it, wait a turn and release it.

import type { BufferPool } from 'native-byte-buffer';
import { setImmediate as turn } from 'node:timers/promises';

import { underLoad } from '../busy-process';
import type { Case, CaseGroup, Contender, Target } from '../case';
import { nbb } from '../subpaths';
import { cpuRatio, rssRatio } from '../targets';
import { formatSize, KiB, MiB } from '../units';

const TASKS = 4;
const [FREE_LIST, BUFFER] = ['a free list', 'Buffer.allocUnsafe'];

async function use(bytes: Buffer) {
  bytes.fill(1);
  await turn();
  if (bytes[bytes.length - 1] !== 1) throw new Error('the block lost its bytes');
}

/** @param prepare Gives the operation. */
const tasks =
  (prepare: () => () => Promise<void>): Contender =>
  (settings) => {
    const operate = prepare();
    const task = async (done: () => void) => {
      for (;;) {
        await operate();
        done();
      }
    };
    return underLoad(settings, (done) =>
      Promise.all(Array.from({ length: TASKS }, () => task(done))),
    );
  };

const OUR_WAYS: Record<string, (pool: BufferPool) => Promise<void>> = {
  async lease(pool) {
    const lease = pool.acquire();
    await use(lease.bytes());
    lease.close();
  },
  async borrow(pool) {
    const lease = pool.acquire();
    await lease.borrow(use);
    lease.close();
  },
  async 'toBuffer()'(pool) {
    const lease = pool.acquire();
    const bytes = lease.toBuffer();
    lease.close();
    await use(bytes);
  },
  'intoBuffer()': (pool) => use(pool.acquire().intoBuffer()),
};

const ours = (size: number, way: (pool: BufferPool) => Promise<void>, detach = true) =>
  tasks(() => {
    const { BufferPool, configure } = nbb();
    configure({ detach });
    const pool = new BufferPool({ blockSize: size, zero: false });
    return () => way(pool);
  });

const freeList = (size: number) =>
  tasks(() => {
    const free: Buffer[] = [];
    return async () => {
      const bytes = free.pop() ?? Buffer.allocUnsafeSlow(size);
      await use(bytes);
      free.push(bytes);
    };
  });

const busyCase = (name: string, size: number, targets: Target[]): Case => ({
  name,
  title: `Busy process, CPU time: get ${formatSize(size)}, fill it, wait a turn, release it`,
  contenders: {
    ...Object.fromEntries(Object.entries(OUR_WAYS).map(([way, run]) => [way, ours(size, run)])),
    'lease, detach: false': ours(size, OUR_WAYS.lease, false),
    [FREE_LIST]: freeList(size),
    [BUFFER]: tasks(() => () => use(Buffer.allocUnsafe(size))),
  },
  targets: [
    ...targets,
    ...[...new Set(targets.map(({ of }) => of[0]))].map((way) => ({
      ...rssRatio(way, BUFFER),
      atMost: 1,
    })),
  ],
});

const CLOSED = ['lease', 'borrow'];
const LARGE = CLOSED.flatMap((way) => [
  { ...cpuRatio(way, FREE_LIST), atMost: 2 },
  { ...cpuRatio(way, BUFFER), atMost: 0.5 },
]);

// From Node 24 on, Buffers of this size drive major collections, and cost several times as much.
const COLLECTED = ['toBuffer()', 'intoBuffer()'].map((way) => ({
  ...cpuRatio(way, BUFFER),
  atMost: parseInt(process.versions.node) < 24 ? 1.25 : 0.33,
}));

export const cases: CaseGroup = (): Case[] => [
  busyCase(
    'busy-64kib',
    64 * KiB,
    CLOSED.map((way) => ({ ...cpuRatio(way, BUFFER), atMost: 1.5 })),
  ),
  busyCase('busy-1mib', MiB, [...LARGE, ...COLLECTED]),
  busyCase('busy-8mib', 8 * MiB, LARGE),
];
