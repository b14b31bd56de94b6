// What lending memory costs whatever its size, and how much of that is the engine's.

import { loadBenchAddon } from '../addon';
import type { Case, CaseGroup, Contender, Work } from '../case';
import { benchAddon } from '../needs';
import { nbb } from '../subpaths';
import { timeRatio } from '../targets';
import { MiB } from '../units';

/** That of the addon's external ArrayBuffer. */
const SIZE = 256;
const BATCH = 1000;

/** Where results go, so that the compiler cannot drop the work. */
const sink = { sum: 0, bytes: new Uint8Array() as Uint8Array };

const smallPool = () => new (nbb().BufferPool)({ blockSize: SIZE, zero: false });

function lease(): Work {
  const pool = smallPool();
  const run = () => {
    const buffer = pool.acquire();
    sink.bytes = buffer.bytes();
    buffer.close();
  };
  return { batch: BATCH, run };
}

function bareExternal(): Work {
  const { lendExternal, detach } = loadBenchAddon();
  const run = () => {
    const arrayBuffer = lendExternal();
    sink.bytes = new Uint8Array(arrayBuffer);
    detach(arrayBuffer);
  };
  return { batch: BATCH, run };
}

function sum(bytes: Uint8Array) {
  let total = 0;
  for (let i = 0; i < bytes.length; i++) total += bytes[i];
  return total;
}

/**
 * V8 leaves the checks for detached ArrayBuffers out of optimised code until a thread's first
 * detach. That cannot be undone, so the two processes differ only in the close().
 */
const summing =
  (close: boolean): Contender =>
  () => {
    const buffer = smallPool().acquire();
    sink.bytes = buffer.bytes();
    if (close) buffer.close();
    const ordinary = new Uint8Array(MiB).fill(1);
    return { run: () => (sink.sum = sum(ordinary)) };
  };

export const cases: CaseGroup = (): Case[] => [
  {
    name: 'fixed-cost',
    title: `The fixed cost of a lease: acquire ${SIZE} B with zero: false, bytes(), close`,
    need: benchAddon,
    contenders: { lease, 'bare external ArrayBuffer': bareExternal },
    targets: [{ ...timeRatio('lease', 'bare external ArrayBuffer'), atMost: 1.2 }],
  },
  {
    name: 'first-detach',
    title: 'The cost of the first detach: sum an ordinary Uint8Array of 1 MiB',
    contenders: { 'before any close()': summing(false), 'after one close()': summing(true) },
  },
];
