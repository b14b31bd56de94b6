// Reports of this thread's leaks, stray writes and blocked loop.

import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';

import { warn, warnAtOnce } from '../../base/debug';
import { KINDS, native } from '../../native/binding';

/** A buffer that was collected without a `close()`. Its memory has been reclaimed. */
export interface Leak {
  kind: 'vector' | 'array' | 'pool' | 'map' | 'external';
  length: number;
  /** Set for a job of a MemoryBudget. `length` is then its `usedBytes`. */
  job?: true;
  /** Where it was made. Only in debug mode. */
  stack?: string;
}

const leaks = channel('native-byte-buffer:leak');
let listener: ((leak: unknown) => void) | undefined;

/** @internal */
export function setOnLeak(onLeak: ((leak: Leak) => void) | null): void {
  if (listener !== undefined) unsubscribe(leaks.name, listener);
  listener = undefined;
  if (onLeak === null) return;
  listener = (leak) => {
    onLeak(leak as Leak);
  };
  subscribe(leaks.name, listener);
}

function report(leak: Leak, what: string, made: string): void {
  if (leaks.hasSubscribers) leaks.publish(made === '' ? leak : { ...leak, stack: made });
  else if (made !== '') warn('NBB_LEAK', `${what} was never closed`, { made });
}

/** @internal */
export function reportJobLeak(length: number, made = ''): void {
  native.countLeak();
  report({ kind: 'array', length, job: true }, `a job (${length} bytes)`, made);
}

native.listen(
  (index, length, made) => {
    const kind = KINDS[index];
    report({ kind, length }, `a buffer (${kind}, ${length} bytes)`, made);
  },
  (offset, made, closed) => {
    warn(
      'NBB_WRITE_AFTER_CLOSE',
      `released memory was written to, first at byte ${offset}. Await the I/O inside borrow().`,
      { made, closed },
    );
  },
  () => {
    const message =
      'Buffers from toBuffer() are piling up, since Node gives their memory back only when the ' +
      "event loop turns. Await setImmediate() now and then, or give piscina `atomics: 'disabled'`.";
    warnAtOnce('NBB_LOOP_BLOCKED', message);
  },
);
