// A job that has a synchronous and an asynchronous form is written once, as a generator of the
// steps that may block. Either way it runs up to its first step in the call.

import { type Cancel, offThread } from './abort';
import type { Done } from './binding';
import { systemError } from './errors';

interface Step {
  now: () => unknown;
  later: () => Promise<unknown>;
}

export type Steps<T> = Generator<Step, T, unknown>;

export function* step<T>(now: () => T, later: () => Promise<T>): Steps<T> {
  return (yield { now, later }) as T;
}

export interface SystemCall {
  syscall: string;
  path?: string | undefined;
  signal?: AbortSignal | undefined;
}

/** One of the addon's jobs, which fails with an error in Node's shape. */
export function job(
  { syscall, path, signal }: SystemCall,
  start: (now: boolean, done: Done) => Cancel,
): Steps<{ count: number; next: number }> {
  return step(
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

export function runNow<T>(steps: Steps<T>): T {
  let state = steps.next();
  while (!state.done) {
    let resume: () => typeof state;
    try {
      const result = state.value.now();
      resume = () => steps.next(result);
    } catch (error) {
      resume = () => steps.throw(error);
    }
    state = resume();
  }
  return state.value;
}

export async function runLater<T>(steps: Steps<T>): Promise<T> {
  let state = steps.next();
  while (!state.done) {
    state = await state.value.later().then(
      (result) => steps.next(result),
      (error: unknown) => steps.throw(error),
    );
  }
  return state.value;
}
