export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** 'failed' is a throw or a rejection. */
export type Outcome = 'returned' | 'fulfilled' | 'failed';

/** Gives the result of `run`, and calls `after` once that has returned, thrown or settled. */
export function whenSettled<T>(run: () => T, after: (outcome: Outcome) => void): T {
  let outcome: Outcome | undefined = 'failed';
  try {
    const result = run();
    if (!isThenable(result)) {
      outcome = 'returned';
      return result;
    }
    const settled = Promise.resolve(result).then(
      (value) => {
        after('fulfilled');
        return value;
      },
      (error: unknown) => {
        after('failed');
        throw error;
      },
    );
    outcome = undefined;
    return settled as T;
  } finally {
    if (outcome !== undefined) after(outcome);
  }
}
