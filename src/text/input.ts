// What the text functions share: their arguments, their results and their errors.

import { checkBoolean, MAX_LENGTH } from '../base/check';
import { nbbError } from '../base/errors';
import { filled } from '../buffer/handle/allocate';
import { textOrSource, toSource } from '../buffer/handle/bytes-argument';
import { findHandle } from '../buffer/handle/find-handle';
import { Handle, whileIntact } from '../buffer/handle/handle';
import { type Bytes, type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import type { Source } from '../native/binding';

/** A string stands for its UTF-8. */
export type Text = Bytes | string;

export interface CaseOptions {
  /** Of the ASCII letters only. */
  ignoreCase?: boolean;
}

/** An `ERR_NBB_ENCODING`. */
export interface EncodingError extends Error {
  code: 'ERR_NBB_ENCODING';
  reason: 'unknown' | 'invalid' | 'unmappable' | 'incomplete';
  /** In bytes from the start of the source. An unknown encoding has none. */
  offset?: number;
}

/** @internal */
export function malformed(reason: EncodingError['reason'], what: string, offset?: number): Error {
  if (offset === undefined) return Object.assign(nbbError('ERR_NBB_ENCODING', what), { reason });
  const error = nbbError('ERR_NBB_ENCODING', `${what} at byte ${offset}`);
  return Object.assign(error, { reason, offset });
}

/** @internal For options that have been checked. */
export function ignoresCase({ ignoreCase = false }: CaseOptions = {}): boolean {
  return checkBoolean('ignoreCase', ignoreCase);
}

/** @internal A checked argument as the addon takes it, good until the caller's code runs again. */
export class Input {
  readonly source: Source;
  readonly length: number;
  readonly handle: Handle | undefined;

  constructor(name: string, value: unknown, { allowString = true } = {}) {
    [this.source, this.length] = allowString
      ? textOrSource(value, 'utf8', name)
      : toSource(value, name);
    this.handle = findHandle(value);
  }

  copy(): Buffer {
    return this.handle?.copy(this.length) ?? Buffer.from(this.source as Uint8Array);
  }

  /** The part from `start` on, as the addon takes it. */
  from(start: number, end: number = this.length): [Source, number, number] {
    return [this.source, start, end];
  }
}

/** @internal */
export function onIntact<T>(inputs: Input[], run: () => T): T {
  return whileIntact(
    inputs.map(({ handle }) => handle),
    run,
  );
}

/** @internal A new vector from the addon. */
export function produce(
  inputs: Input[],
  make: (handle: object, maxLength: number) => number,
): NativeByteBuffer {
  const result = new Handle();
  return wrap(filled(result, () => onIntact(inputs, () => result.open(make(result, MAX_LENGTH)))));
}
