'use strict';

/** @import { Case, Contender, Target } from './types' */

const { speedup, timeRatio } = require('./targets');

const KiB = 2 ** 10;
const MiB = 2 ** 20;

// Loaded by the contenders that use it, so that a peer's process is free of it.
const nbb = () => require('native-byte-buffer');

/** @param {Uint8Array} bytes */
function touch(bytes) {
  for (let i = 0; i < bytes.length; i += 4096) bytes[i] = 1;
}

/** @param {number} size */
const batchFor = (size) => (size >= MiB ? 50 : 1000);

/**
 * @param {number} size
 * @param {(size: number) => Buffer} allocate
 * @returns {Contender}
 */
const plain = (size, allocate) => () => ({
  batch: batchFor(size),
  run: () => touch(allocate(size)),
});

/**
 * @param {number} size
 * @returns {Contender}
 */
const reused = (size) => () => {
  const bytes = Buffer.allocUnsafeSlow(size);
  return { batch: batchFor(size), run: () => touch(bytes) };
};

/** @param {import('native-byte-buffer').NativeByteBuffer} buffer */
function touchAndClose(buffer) {
  touch(buffer.bytes());
  buffer.close();
}

/**
 * @param {number} size
 * @returns {() => import('./types').Work}
 */
const lease = (size) => () => {
  const pool = new (nbb().BufferPool)({ blockSize: size, zero: false });
  return { batch: batchFor(size), run: () => touchAndClose(pool.acquire()) };
};

/**
 * @param {string} name
 * @param {number} size
 * @param {Target[]} [targets]
 * @returns {Case}
 */
const leaseCase = (name, size, targets) => ({
  title: `${name} lease with zero: false: acquire, bytes(), touch, close`,
  contenders: {
    lease: lease(size),
    'one reused Buffer': reused(size),
    'Buffer.allocUnsafe': plain(size, Buffer.allocUnsafe),
  },
  targets,
});

/**
 * @param {string} name
 * @param {number} size
 * @param {Target[]} [targets]
 * @returns {Case}
 */
const allocCase = (name, size, targets) => ({
  title: `${name} alloc, touch, close`,
  contenders: {
    alloc() {
      const { NativeByteBuffer } = nbb();
      return { batch: batchFor(size), run: () => touchAndClose(NativeByteBuffer.alloc(size)) };
    },
    'Buffer.alloc': plain(size, Buffer.alloc),
  },
  targets,
});

/**
 * Filling 8 MiB empties the processor's caches, which slows whatever comes next. So 8 MiB is filled
 * before every sample, and only the size of the vector that is handed over differs.
 *
 * @param {number} size
 * @param {boolean} copy
 * @returns {Contender}
 */
const handOver = (size, copy) => () => {
  const { NativeByteBuffer } = nbb();
  const probe = require(require.resolve('../test/addon/build/Release/probe.node'));
  /** @type {import('native-byte-buffer').NativeByteBuffer | undefined} */
  let buffer;
  return {
    before() {
      probe.stage(8 * MiB - size);
      probe.stage(size);
    },
    run: () =>
      copy ? probe.handOverCopy() : (buffer = NativeByteBuffer.adopt(probe.handOver())).bytes(),
    after() {
      buffer?.close();
      probe.unstage();
    },
  };
};

/**
 * @param {() => import('./types').Work | Promise<import('./types').Work>} contender
 * @returns {Contender}
 */
const inOneLoop = (contender) => async () => ({
  ...(await contender()),
  batch: 20_000,
  samples: 1,
});

/** @type {Case[]} */
module.exports = [
  leaseCase('8 MiB', 8 * MiB, [
    { ...timeRatio('lease', 'one reused Buffer'), atMost: 1.5 },
    { ...speedup('lease', 'Buffer.allocUnsafe'), atLeast: 10 },
  ]),
  leaseCase('64 KiB', 64 * KiB, [{ ...speedup('lease', 'Buffer.allocUnsafe'), atLeast: 1 }]),
  leaseCase('4 KiB', 4 * KiB),
  leaseCase('256 B', 256),
  allocCase('8 MiB', 8 * MiB, [{ ...speedup('alloc', 'Buffer.alloc'), atLeast: 3 }]),
  allocCase('64 KiB', 64 * KiB),
  allocCase('256 B', 256),
  {
    title: 'Handing a filled std::vector to JavaScript: Export, adopt, bytes()',
    contenders: {
      '8 MiB': handOver(8 * MiB, false),
      '8 KiB': handOver(8 * KiB, false),
      '8 MiB, copied': handOver(8 * MiB, true),
      '8 KiB, copied': handOver(8 * KiB, true),
    },
    targets: [{ ...timeRatio('8 MiB', '8 KiB'), atMost: 3 }],
  },
  {
    title: '20,000 leases of 8 MiB in one synchronous loop',
    contenders: {
      lease: inOneLoop(lease(8 * MiB)),
      'one reused Buffer': inOneLoop(reused(8 * MiB)),
    },
    targets: [{ label: 'peak RSS in MiB', figure: (r) => r.lease.peakRss / MiB, atMost: 150 }],
  },
];
