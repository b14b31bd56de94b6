// How the rest of the package makes NativeByteBuffers and reaches their state. Nothing here is
// exported to users, and nothing checks its arguments unless it says so.

import { KINDS, native, type Source } from './binding';
import type { NativeByteBuffer } from './buffer';
import { checkEncoding } from './check';
import { invalidType } from './errors';
import type { Handle, Kind } from './handle';
import { BYTES, plainBytes } from './plain-bytes';
import { checkMapping } from './truncation';

/** A view, a write and Buffer's own searches all go wrong somewhere above this. */
export const MAX_PIECE = 2 ** 30;

/** A handle that is not open yet. */
export let blank: () => NativeByteBuffer;

/** The state behind `value`, if that is a NativeByteBuffer. */
export let findHandle: (value: unknown) => Handle | undefined;

let mappedPrototype: object | undefined;

/** For NativeByteBuffer, which alone can see its private field. */
export function enrolBuffer(make: typeof blank, find: typeof findHandle): void {
  blank = make;
  findHandle = find;
}

/** Every handle of a mapping is a MappedFile, however it came about. */
export function enrolMappedFile(prototype: object): void {
  mappedPrototype = prototype;
}

export function handleOf(buffer: NativeByteBuffer): Handle {
  const handle = findHandle(buffer);
  if (handle === undefined) throw invalidType('this', 'a NativeByteBuffer', buffer);
  return handle;
}

/** Completes a blank. */
export function opened(
  buffer: NativeByteBuffer,
  id: number,
  madeAt?: string,
  kind: Kind = KINDS[native.kindOf(id)],
  length: number = native.lengthOf(id),
): NativeByteBuffer {
  if (kind === 'map' && mappedPrototype) Object.setPrototypeOf(buffer, mappedPrototype);
  handleOf(buffer).open(id, kind, length, madeAt);
  return buffer;
}

export function allocVector(length: number, zero: boolean, capacity = length): NativeByteBuffer {
  const buffer = blank();
  handleOf(buffer).open(native.alloc(buffer, length, zero, capacity), 'vector', length);
  return buffer;
}

/** A co-owner of the storage behind `view`, if that is native. */
export function ownerOf(view: Uint8Array): NativeByteBuffer | undefined {
  const buffer = blank();
  const id = native.retain(buffer, view);
  return id === undefined ? undefined : opened(buffer, id);
}

/** A co-owner with the handle's own capacity, and at most its length. */
export function duplicate(handle: Handle, length: number = handle.length): NativeByteBuffer {
  const buffer = blank();
  const id = native.duplicate(buffer, handle.id(), length);
  return opened(buffer, id, undefined, handle.kind, length);
}

/** A handle that keeps the memory as a view does, so that a resize leaves it behind. */
export function keeper(handle: Handle): NativeByteBuffer {
  const buffer = blank();
  return opened(buffer, native.keep(buffer, handle.id()), undefined, handle.kind, handle.length);
}

/** A co-owner of a range that lies within the handle. */
export function slice(handle: Handle, start: number, length: number): NativeByteBuffer {
  const buffer = blank();
  const id = native.slice(buffer, handle.id(), start, length);
  return opened(buffer, id, undefined, handle.kind, length);
}

export function closeAll(buffers: Iterable<NativeByteBuffer>): void {
  for (const buffer of buffers) buffer.close();
}

/** Throws ERR_NBB_TRUNCATED if any is a mapping that has lost its file. A system call has no fault from that. */
export function inspectMappings(buffers: NativeByteBuffer[]): void {
  for (const buffer of buffers) {
    if (buffer.kind === 'map') checkMapping(handleOf(buffer).id(), true);
  }
}

/** Gives `buffer` once `fill` has returned, and closes it if that throws. */
export function filled<T extends NativeByteBuffer>(buffer: T, fill: (handle: Handle) => void): T {
  try {
    fill(handleOf(buffer));
    return buffer;
  } catch (error) {
    buffer.close();
    throw error;
  }
}

/** A buffer for each item, or none at all. */
export function gather<T>(
  items: Iterable<T>,
  make: (item: T) => NativeByteBuffer,
): NativeByteBuffer[] {
  const buffers: NativeByteBuffer[] = [];
  try {
    for (const item of items) buffers.push(make(item));
    return buffers;
  } catch (error) {
    closeAll(buffers);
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
export function sliceUp(handle: Handle): NativeByteBuffer[] {
  handle.id();
  return gather(pieces(handle.length), (range) => slice(handle, ...range));
}

/** Checks the argument `name`, and gives its bytes as the addon takes them, and their length. */
export function toSource(value: unknown, name: string, expected?: string): [Source, number] {
  const handle = findHandle(value);
  if (handle === undefined) {
    const bytes = plainBytes(name, value, expected);
    return [bytes, bytes.length];
  }
  // Before anything is changed with bytes that are no longer there.
  if (handle.kind === 'map') checkMapping(handle.id(), true);
  return [handle.id(), handle.length];
}

/** As `toSource`, for an argument that may also be a string. */
export function textOrSource(
  value: unknown,
  encoding: unknown = 'utf8',
  name = 'source',
): [Source, number] {
  const checked = checkEncoding(encoding);
  const bytes = typeof value === 'string' ? Buffer.from(value, checked) : value;
  return toSource(bytes, name, `a string, ${BYTES}`);
}
