// A job that has a synchronous and an asynchronous form is written once, as a generator of the
// calls that may block. Either way it runs up to the first of those at once.

import { type Cancel, offThread } from '../base/abort';
import { type Signal, systemError } from '../base/errors';
import type { Done } from './binding';

interface BlockingCall {
  now: () => unknown;
  later: () => Promise<unknown>;
}

export type Blocking<T> = Generator<BlockingCall, T, unknown>;

export function* blockingCall<T>(now: () => T, later: () => Promise<T>): Blocking<T> {
  return (yield { now, later }) as T;
}

export interface SystemCall {
  syscall: string;
  path?: string | undefined;
  signal?: Signal | undefined;
}

/** One of the addon's jobs, which fails with an error in Node's shape. */
export function job(
  { syscall, path, signal }: SystemCall,
  start: (now: boolean, done: Done) => Cancel,
): Blocking<{ count: number; next: number }> {
  return blockingCall(
    () => {
      let [errno, count, next] = [0, 0, 0];
      start(true, (...outcome) => ([errno, count, next] = outcome));
      if (errno < 0) throw systemError(errno, syscall, path);
      return { count, next };
    },
    () =>
      offThread(signal, (done) =>
        start(false, (errno, count, next) => {
          done(errno < 0 ? systemError(errno, syscall, path) : undefined, { count, next });
        }),
      ),
  );
}

export function runNow<T>(work: Blocking<T>): T {
  let state = work.next();
  while (!state.done) {
    let resume: () => typeof state;
    try {
      const result = state.value.now();
      resume = () => work.next(result);
    } catch (error) {
      resume = () => work.throw(error);
    }
    state = resume();
  }
  return state.value;
}

export async function runLater<T>(work: Blocking<T>): Promise<T> {
  let state = work.next();
  while (!state.done) {
    state = await state.value.later().then(
      (result) => work.next(result),
      (error: unknown) => work.throw(error),
    );
  }
  return state.value;
}
