import type { NativeByteBuffer } from 'native-byte-buffer';

import { loadBenchAddon } from '../addon';
import type { Case, CaseGroup, Contender, Settings, Target } from '../case';
import { benchAddon } from '../needs';
import { nbb } from '../subpaths';
import { speedup, timeRatio } from '../targets';
import { formatCount, formatSize, KiB, MiB } from '../units';

function touch(bytes: Uint8Array) {
  for (let i = 0; i < bytes.length; i += 4096) bytes[i] = 1;
}

function batchFor(size: number, { quick }: Settings) {
  if (size < MiB) return 1000;
  return quick ? 10 : 50;
}

const plain =
  (size: number, allocate: (size: number) => Buffer): Contender =>
  (settings) => ({
    batch: batchFor(size, settings),
    run: () => {
      touch(allocate(size));
    },
  });

const reused =
  (size: number): Contender =>
  (settings) => {
    const bytes = Buffer.allocUnsafeSlow(size);
    return {
      batch: batchFor(size, settings),
      run: () => {
        touch(bytes);
      },
    };
  };

function touchAndClose(buffer: NativeByteBuffer) {
  touch(buffer.bytes());
  buffer.close();
}

const lease =
  (size: number): Contender =>
  (settings) => {
    const pool = new (nbb().BufferPool)({ blockSize: size, zero: false });
    return {
      batch: batchFor(size, settings),
      run: () => {
        touchAndClose(pool.acquire());
      },
    };
  };

const leaseCase = (name: string, size: number, targets?: Target[]): Case => ({
  name,
  title: `${formatSize(size)} lease with zero: false: acquire, bytes(), touch, close`,
  contenders: {
    lease: lease(size),
    'one reused Buffer': reused(size),
    'Buffer.allocUnsafe': plain(size, (length) => Buffer.allocUnsafe(length)),
  },
  targets,
});

const allocCase = (name: string, size: number, targets?: Target[]): Case => ({
  name,
  title: `${formatSize(size)} alloc, touch, close`,
  contenders: {
    alloc(settings) {
      const { NativeByteBuffer } = nbb();
      return {
        batch: batchFor(size, settings),
        run: () => {
          touchAndClose(NativeByteBuffer.alloc(size));
        },
      };
    },
    'Buffer.alloc': plain(size, (length) => Buffer.alloc(length)),
  },
  targets,
});

/**
 * Filling 8 MiB empties the processor's caches, which slows whatever comes next. So 8 MiB is filled
 * before every sample, and only the size of the vector that is handed over differs.
 */
const handOver =
  (size: number, copy: boolean): Contender =>
  () => {
    const { NativeByteBuffer } = nbb();
    const addon = loadBenchAddon();
    let buffer: NativeByteBuffer | undefined;
    return {
      before() {
        addon.stage(8 * MiB - size);
        addon.stage(size);
      },
      run: () =>
        copy ? addon.handOverCopy() : (buffer = NativeByteBuffer.adopt(addon.handOver())).bytes(),
      after() {
        buffer?.close();
        addon.unstage();
      },
    };
  };

function oneLoopCase(count: number): Case {
  const inOneLoop: (contender: Contender) => Contender = (contender) => async (settings) => ({
    ...(await contender(settings)),
    batch: count,
    samples: 1,
  });
  return {
    name: 'lease-loop',
    title: `${formatCount(count)} leases of 8 MiB in one synchronous loop`,
    contenders: {
      lease: inOneLoop(lease(8 * MiB)),
      'one reused Buffer': inOneLoop(reused(8 * MiB)),
    },
    targets: [
      {
        label: 'peak RSS in MiB',
        of: ['lease'],
        figure: ({ peakRss }) => peakRss / MiB,
        atMost: 150,
      },
    ],
  };
}

export const cases: CaseGroup = ({ quick }): Case[] => [
  leaseCase('lease-8mib', 8 * MiB, [
    { ...timeRatio('lease', 'one reused Buffer'), atMost: 1.1 },
    { ...speedup('lease', 'Buffer.allocUnsafe'), atLeast: 10 },
  ]),
  leaseCase('lease-64kib', 64 * KiB, [{ ...speedup('lease', 'Buffer.allocUnsafe'), atLeast: 1 }]),
  leaseCase('lease-4kib', 4 * KiB),
  leaseCase('lease-256b', 256),
  allocCase('alloc-8mib', 8 * MiB, [{ ...speedup('alloc', 'Buffer.alloc'), atLeast: 3 }]),
  allocCase('alloc-64kib', 64 * KiB),
  allocCase('alloc-256b', 256),
  {
    name: 'hand-over',
    title: 'Handing a filled std::vector to JavaScript: Export, adopt, bytes()',
    need: benchAddon,
    contenders: {
      '8 MiB': handOver(8 * MiB, false),
      '8 KiB': handOver(8 * KiB, false),
      '8 MiB, copied': handOver(8 * MiB, true),
      '8 KiB, copied': handOver(8 * KiB, true),
    },
    targets: [{ ...timeRatio('8 MiB', '8 KiB'), atMost: 3 }],
  },
  oneLoopCase(quick ? 2000 : 20_000),
];
