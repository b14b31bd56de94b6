export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Gives the result of `run`, and calls `after` once that has returned, thrown or settled. */
export function whenSettled<T>(run: () => T, after: (awaited: boolean) => void): T {
  let pending = false;
  try {
    const result = run();
    if (!isThenable(result)) return result;
    const settled = Promise.resolve(result).finally(() => {
      after(true);
    });
    pending = true;
    return settled as T;
  } finally {
    if (!pending) after(false);
  }
}
