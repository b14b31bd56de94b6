// Bytes that take several handles.

import { coOwnRange } from './co-owners';
import type { Handle } from './handle';

/** A view, a write and Buffer's own searches all go wrong somewhere above this. */
export const MAX_PIECE = 2 ** 30;

export function closeAll(handles: Iterable<Handle>): void {
  for (const handle of handles) handle.close();
}

/** A handle for each item, or none at all. */
export function gather<T>(items: Iterable<T>, make: (item: T) => Handle): Handle[] {
  const handles: Handle[] = [];
  try {
    for (const item of items) handles.push(make(item));
    return handles;
  } catch (error) {
    closeAll(handles);
    throw error;
  }
}

/** Cuts a length into ranges of at most 1 GiB. */
export function* pieces(length: number): Generator<[start: number, length: number], void> {
  for (let start = 0; start < length; start += MAX_PIECE) {
    yield [start, Math.min(length - start, MAX_PIECE)];
  }
}

/** Co-owners of all of a handle, of at most 1 GiB each. */
export function coOwnPieces(handle: Handle): Handle[] {
  handle.check();
  return gather(pieces(handle.length), (range) => coOwnRange(handle, ...range));
}
