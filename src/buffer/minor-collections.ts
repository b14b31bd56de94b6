// Runs a minor collection when the addon asks for one: see cpp/binding/collector.h.

import type * as v8 from 'node:v8';
import type * as vm from 'node:vm';

import { native } from '../native/binding';

type Gc = (options: { type: 'minor' }) => void;

let gc: Gc | undefined;
let hasLooked = false;

/* eslint-disable @typescript-eslint/no-require-imports -- most programs never need them */
function setFlag(flag: string): void {
  (require('node:v8') as typeof v8).setFlagsFromString(flag);
}

function gcOfNewContext(): Gc | undefined {
  return (require('node:vm') as typeof vm).runInNewContext('globalThis.gc') as Gc | undefined;
}
/* eslint-enable @typescript-eslint/no-require-imports */

function restoreFlag(): void {
  setFlag('--no-expose-gc');
  native.releaseGcFlag();
}

/**
 * Node has no call for this but `gc`, which a context gets if it is made under --expose-gc. The
 * flag is for the whole process, so one thread at a time sets it, and puts it back at once.
 */
function lookForGc(): void {
  gc = gcOfNewContext();
  hasLooked = gc !== undefined || native.claimGcFlag();
  if (gc !== undefined || !hasLooked) return;
  try {
    setFlag('--expose-gc');
    gc = gcOfNewContext();
  } finally {
    restoreFlag();
  }
}

native.onCollectionDue(() => {
  if (!hasLooked) lookForGc();
  gc?.({ type: 'minor' });
}, restoreFlag);

const BATCH = { bytes: 8 << 20, leastMs: 50 };
let [garbage, garbageSince] = [0, 0];

/**
 * For chunks of Node's own that were copied, of which the engine would let 32 MiB pile up. A flood
 * is left to it: that needs the memory again at once, and prompts would add half to its CPU time.
 */
export function noteGarbage(bytes: number): void {
  garbage += bytes;
  if (garbage < BATCH.bytes) return;
  const now = process.uptime() * 1000;
  if (now - garbageSince >= BATCH.leastMs) native.countGarbage(garbage);
  [garbage, garbageSince] = [0, now];
}
