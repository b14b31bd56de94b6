// Option objects. A key that a call does not know is ignored, since programs pass objects that they
// also use for other things. In debug mode it gives a warning.

import { checkObject, checkSignal } from './check';
import { isDebugging, trace, warnOnce } from './debug';
import { invalidType } from './errors';

type Words<S> = S extends `${infer First} ${infer Rest}` ? First | Words<Rest> : S;

/** The keys of `T`, with spaces between. A list that lacks one does not compile. */
type Names<T, S extends string> = [keyof T] extends [Words<S>] ? S : never;

/** Levenshtein's, with no regard to case. */
function distance(from: string, to: string): number {
  const [a, b] = [from.slice(0, 64).toLowerCase(), to.toLowerCase()];
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (const letter of a) {
    const above = row;
    let left = Infinity;
    row = above.map((cost, j) => {
      const changed = (above[j - 1] ?? Infinity) + (letter === b[j - 1] ? 0 : 1);
      return (left = Math.min(cost + 1, left + 1, changed));
    });
  }
  return row.at(-1) ?? 0;
}

function warnOfUnknown(options: object, known: string[]): void {
  for (const key of Object.keys(options).filter((each) => !known.includes(each))) {
    const gap = (name: string): number => distance(key, name) / Math.max(key.length, name.length);
    const nearest = known.reduce((best, name) => (gap(name) < gap(best) ? name : best));
    const message = `the option '${key}' is unknown, and ignored. The nearest is '${nearest}'.`;
    warnOnce('NBB_UNKNOWN_OPTION', message, 'given', trace() ?? '');
  }
}

/** For a call that cannot do without options. */
export function requireOptions<T extends object, S extends string>(
  options: T,
  names: Names<T, S>,
): T {
  checkObject('options', options);
  // Where Buffer's function of the same name takes bytes, as alloc() does to fill with.
  if (ArrayBuffer.isView(options)) throw invalidType('options', 'an object', options);
  if (isDebugging()) warnOfUnknown(options, names.split(' '));
  return options;
}

export function checkOptions<T extends object, S extends string>(
  options: T | undefined,
  names: Names<T, S>,
): Partial<T> {
  return options === undefined ? {} : requireOptions<T, S>(options, names);
}

/** For a call whose only option that is. */
export function signalOf(options: { signal?: AbortSignal } | undefined): AbortSignal | undefined {
  return checkSignal(checkOptions(options, 'signal').signal);
}
