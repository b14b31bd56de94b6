// More handles of memory that has one already. Nothing here checks its arguments.

import { native } from '../native/binding';
import { Handle } from './handle';
import { checkMapping } from './truncation';

/** A view, a write and Buffer's own searches all go wrong somewhere above this. */
export const MAX_PIECE = 2 ** 30;

/** A co-owner of the storage behind `view`, if that is native. */
export function ownerOf(view: Uint8Array): Handle | undefined {
  const owner = new Handle();
  const id = native.retain(owner, view);
  return id === undefined ? undefined : owner.open(id);
}

/** A co-owner with the handle's own capacity, and at most its length. */
export function duplicate(handle: Handle, length: number = handle.length): Handle {
  const owner = new Handle();
  return owner.open(native.duplicate(owner, handle.id(), length), handle.kind, length);
}

/** A handle that keeps the memory as a view does, so that a resize leaves it behind. */
export function keeper(handle: Handle): Handle {
  const kept = new Handle();
  return kept.open(native.keep(kept, handle.id()), handle.kind, handle.length);
}

/** A co-owner of a range that lies within the handle. */
export function slice(handle: Handle, start: number, length: number): Handle {
  const owner = new Handle();
  return owner.open(native.slice(owner, handle.id(), start, length), handle.kind, length);
}

export function closeAll(handles: Iterable<Handle>): void {
  for (const handle of handles) handle.close();
}

/**
 * Throws ERR_NBB_TRUNCATED if any is a mapping that has lost its file. A system call has no fault
 * from that.
 */
export function inspectMappings(handles: Handle[]): void {
  for (const handle of handles) {
    if (handle.kind === 'map') checkMapping(handle.id(), true);
  }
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
export function sliceUp(handle: Handle): Handle[] {
  handle.id();
  return gather(pieces(handle.length), (range) => slice(handle, ...range));
}
