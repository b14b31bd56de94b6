// Async ids as a clock. Node gives one to each request and stream write as it begins, in order.

import { AsyncResource } from 'node:async_hooks';

const MANUAL = { requireManualDestroy: true };

let latest = 0;
/** The first of the latest marks that have no other async id between them. */
let firstInRow = 0;

/** A new async id. Whatever began earlier has a lower one, and whatever begins later a higher. */
export function markNow(): number {
  const resource = new AsyncResource('NativeByteBuffer.mark', MANUAL);
  resource.emitDestroy(); // On Bun this returns nothing.
  const mark = resource.asyncId();
  if (mark !== latest + 1) firstInRow = mark;
  return (latest = mark);
}

/** A mark from before now, for no cost. */
export function latestMark(): number {
  return latest;
}

/** Whether nothing that takes an async id has begun since `mark`. */
export function onlyMarksSince(mark: number): boolean {
  markNow();
  return firstInRow <= mark;
}
