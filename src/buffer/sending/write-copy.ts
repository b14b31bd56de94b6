// A write to a stream that gets a copy. Middleware may have put in a `write` that never calls back, or that
// returns nothing, and nothing about the function tells.

import type { Writable } from 'node:stream';
import { setTimeout } from 'node:timers';

type Done = (error?: Error | null) => void;

/** Whether `write` is that of the class that makes it a stream, which also defines `cork`. */
function hasOriginalWrite(stream: Writable): boolean {
  let owner: object | null = stream;
  while (owner !== null && !Object.hasOwn(owner, 'write')) {
    owner = Object.getPrototypeOf(owner) as object | null;
  }
  return owner !== null && owner !== stream && Object.hasOwn(owner, 'cork');
}

interface Drain {
  waiting: (() => void)[];
  /** Whether middleware has passed the listener on to a stream of its own. */
  isRedirected: boolean;
}

const drains = new WeakMap<Writable, Drain>();

/** One listener for good: such middleware redirects on('drain') but not the removal of it. */
function drainOf(stream: Writable): Drain {
  let drain = drains.get(stream);
  if (drain === undefined) {
    const waiting: Drain['waiting'] = [];
    const resumeAll = (): void => {
      for (const resume of waiting.splice(0)) resume();
    };
    stream.on('drain', resumeAll);
    stream.on('finish', resumeAll); // No 'drain' follows an end().
    const isRedirected =
      (stream as Partial<Writable>).listeners?.('drain').includes(resumeAll) === false;
    drains.set(stream, (drain = { waiting, isRedirected }));
  }
  return drain;
}

const MOST_MS_BETWEEN_LOOKS = 100;
/** After this long, a queue that nobody may ever read keeps no process alive. */
const PATIENCE_MS = 2000;

/**
 * Calls `done` when the stream calls back. Behind middleware, a 'drain' or an empty queue will do as
 * well, and `done` may be called more than once. It stops looking for those when `isSettled`.
 */
export function writeCopy(
  stream: Writable,
  bytes: Buffer,
  done: Done,
  isSettled: () => boolean,
): void {
  if (hasOriginalWrite(stream)) {
    stream.write(bytes, done);
    return;
  }
  // Where such a function has a second parameter, it takes it for an encoding.
  const wantsMore: unknown = stream.write(bytes, undefined as never, done);
  if (wantsMore === false || stream.writableNeedDrain) {
    const { waiting, isRedirected } = drainOf(stream);
    waiting.push(done);
    if (wantsMore === false && isRedirected) return;
  }
  // No event tells that a queue is empty if it was never full.
  const look = (waited: number): void => {
    if (isSettled()) return;
    if (!(stream.writableLength > 0)) {
      done();
      return;
    }
    const delay = Math.min(waited + 1, MOST_MS_BETWEEN_LOOKS);
    const timer = setTimeout(look, delay, waited + delay);
    if (waited > PATIENCE_MS) timer.unref();
  };
  process.nextTick(look, 0);
}
