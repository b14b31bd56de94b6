// What happens where a handle lands in a Buffer's place. It has a `length`, so much of JavaScript
// would take it for an array, and make a zero of each element.

import { trace, warnOnce } from '../../base/debug';
import { withCode } from '../../base/errors';

/** `fix` is the call that gives a Buffer. */
export function notABuffer(name: string, fix: string): TypeError {
  return withCode(new TypeError(`a ${name} is not a Buffer; use ${fix}`), 'ERR_INVALID_ARG_TYPE');
}

/** Whatever reads an object as an array starts with its first element. */
export function refuseIndexing(prototype: object, name: string, fix: string): void {
  const refuse = (): never => {
    throw notABuffer(name, fix);
  };
  Object.defineProperty(prototype, 0, { get: refuse, set: refuse, configurable: true });
}

/** In debug mode, for `bytes(start, end)`, as if it were a Buffer's `subarray`. */
export function warnOfIgnoredRange(): void {
  const at = trace();
  const message =
    'bytes() takes no range, and gives all the bytes. Use bytes().subarray(start, end).';
  if (at !== undefined) warnOnce('NBB_UNKNOWN_OPTION', message, 'called', at);
}
