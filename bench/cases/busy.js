'use strict';

// In a busy process, four tasks each get a block, fill it, wait a turn and release it.

/** @import { BufferPool } from 'native-byte-buffer' */
/** @import { Case, Contender, Target } from '../types' */

const { setImmediate: turn } = require('node:timers/promises');

const { underLoad } = require('../busy-process');
const { cpuRatio, rssRatio } = require('../targets');
const { KiB, MiB, formatSize } = require('../units');

const TASKS = 4;
const [FREE_LIST, BUFFER] = ['a free list', 'Buffer.allocUnsafe'];

/** @param {Buffer} bytes */
async function use(bytes) {
  bytes.fill(1);
  await turn();
  if (bytes[bytes.length - 1] !== 1) throw new Error('the block lost its bytes');
}

/**
 * @param {() => () => Promise<void>} prepare Gives the operation.
 * @returns {Contender}
 */
const tasks = (prepare) => (settings) => {
  const operate = prepare();
  /** @param {() => void} done */
  const task = async (done) => {
    for (; ; done()) await operate();
  };
  return underLoad(settings, (done) =>
    Promise.all(Array.from({ length: TASKS }, () => task(done))),
  );
};

/** @type {Record<string, (pool: BufferPool) => Promise<void>>} */
const OUR_WAYS = {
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

/**
 * @param {number} size
 * @param {(pool: BufferPool) => Promise<void>} way
 */
const ours = (size, way, detach = true) =>
  tasks(() => {
    const { BufferPool, configure } = require('native-byte-buffer');
    configure({ detach });
    const pool = new BufferPool({ blockSize: size, zero: false });
    return () => way(pool);
  });

/** @param {number} size */
const freeList = (size) =>
  tasks(() => {
    /** @type {Buffer[]} */
    const free = [];
    return async () => {
      const bytes = free.pop() ?? Buffer.allocUnsafeSlow(size);
      await use(bytes);
      free.push(bytes);
    };
  });

/**
 * @param {string} name
 * @param {number} size
 * @param {Target[]} targets
 * @returns {Case}
 */
const busyCase = (name, size, targets) => ({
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

/** @returns {Case[]} */
module.exports = () => [
  busyCase(
    'busy-64kib',
    64 * KiB,
    CLOSED.map((way) => ({ ...cpuRatio(way, BUFFER), atMost: 1.5 })),
  ),
  busyCase('busy-1mib', MiB, [...LARGE, ...COLLECTED]),
  busyCase('busy-8mib', 8 * MiB, LARGE),
];
