// What assert.deepEqual and test runners compare when they are given handles.

import type * as crypto from 'node:crypto';

import type { Handle } from '../handle/handle';

/** A mapping that has lost its file has bytes like no other. */
let unreadable = 0;

function digestOf(handle: Handle): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only tests come here
  const hash = (require('node:crypto') as typeof crypto).createHash('sha256');
  const piece = Buffer.allocUnsafeSlow(Math.min(handle.length, 1 << 20));
  try {
    handle.check();
    for (let at = 0; at < handle.length; at += piece.length) {
      handle.copyInto(at, piece, 0, piece.length);
      hash.update(piece.subarray(0, handle.length - at));
    }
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
