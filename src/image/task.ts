// A call of the addon that fills memory of a known size, off the thread or on it.

import { type Cancel, type Done, offThread } from '../base/abort';
import { throwIfAborted } from '../base/errors';
import { allocArray } from '../buffer/handle/allocate';
import { type Pinnable, withPinned } from '../buffer/handle/bytes-argument';
import type { Handle } from '../buffer/handle/handle';
import { Destination, type Placement } from '../buffer/placement/destination';
import type { Profile } from './binding';

/** @internal */
export interface Task<Result> {
  destination: Destination;
  size: number;
  /** Given `done`, it runs on libuv's threads, and returns how to cancel that. */
  start(target: Handle, done?: Done<Profile>): Profile | Cancel;
  finish(target: Handle, profile: Profile): Result;
}

/** @internal */
export function destinationOf(placement: Placement): Destination {
  const destination = new Destination(placement, (length) => allocArray(length, false));
  throwIfAborted(destination.signal);
  return destination;
}

/** @internal `source` is pinned before this returns. */
export function runOffThread<Result>(
  source: Pinnable,
  prepare: (pinned: Pinnable) => Task<Result>,
): Promise<Result> {
  return withPinned(source, async (pinned) => {
    const task = prepare(pinned);
    const { signal } = task.destination;
    const target = await task.destination.take(task.size);
    try {
      const profile = await offThread<Profile>(
        signal,
        (done) => task.start(target, done) as Cancel,
      );
      throwIfAborted(signal);
      return task.finish(target, profile);
    } catch (error) {
      target.close();
      throw error;
    }
  });
}

/** @internal */
export function runHere<Result>(task: Task<Result>): Result {
  const target = task.destination.takeNow(task.size);
  try {
    return task.finish(target, task.start(target) as Profile);
  } catch (error) {
    target.close();
    throw error;
  }
}
