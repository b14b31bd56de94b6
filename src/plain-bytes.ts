import { types } from 'node:util';

import { native } from './binding';
import { invalidType, nbbError } from './errors';

export const BYTES = 'a NativeByteBuffer, an ArrayBuffer or a view of one';

/** The bytes of an ArrayBuffer or a view from any realm, with no copy. */
export function plainBytes(name: string, value: unknown, expected: string = BYTES): Uint8Array {
  if (types.isUint8Array(value) && value.length > 0) return value;

  const isView = ArrayBuffer.isView(value);
  if (!isView && !types.isAnyArrayBuffer(value)) throw invalidType(name, expected, value);
  const buffer = isView ? value.buffer : value;
  // Taking a view that outlived its buffer for an empty one would lose data without a word.
  if (buffer.byteLength === 0 && types.isArrayBuffer(buffer) && native.isDetached(buffer)) {
    throw nbbError(
      'ERR_NBB_CLOSED',
      `${name} is detached: its buffer was closed, resized or transferred`,
    );
  }
  return isView
    ? new Uint8Array(buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(buffer);
}
