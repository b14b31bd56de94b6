// What happens where a handle lands in a Buffer's place. It has a `length`, so much of JavaScript
// would take it for an array, and make a zero of each element.

import type * as crypto from 'node:crypto';

import { withCode } from '../base/errors';
import { native } from '../native/binding';
import type { Handle } from './handle';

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

/** A mapping that has lost its file has bytes like no other. */
let unreadable = 0;

function digestOf(handle: Handle): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only tests come here
  const hash = (require('node:crypto') as typeof crypto).createHash('sha256');
  const piece = Buffer.allocUnsafeSlow(Math.min(handle.length, 1 << 20));
  try {
    for (let at = 0; at < handle.length; at += piece.length) {
      native.copy(handle.id(), at, piece, 0, piece.length);
      hash.update(piece.subarray(0, handle.length - at));
    }
    handle.id();
  } catch {
    return `unreadable ${++unreadable}`;
  }
  return `${handle.length} bytes, SHA-256 ${hash.digest('hex')}`;
}

/** The key of a handle's one visible property. */
export const CONTENTS: unique symbol = Symbol('contents');

/**
 * Stands for the bytes in a deep comparison, which sees no private field but does compare tags. The
 * tag is here and not on the handle, since any check of an argument's type would read that.
 */
export class Contents {
  readonly #handle: Handle;

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  get [Symbol.toStringTag](): string {
    if (!(#handle in this)) return 'Contents';
    return this.#handle.closed ? 'closed' : digestOf(this.#handle);
  }
}
