// Searching and comparing across the borders of a list's chunks.

import { Chunks } from './chunks';

const MIN_WINDOW = 512;

/**
 * Each step searches the rest of a chunk where it lies, or else a copied window over a border. Either
 * is at least twice the needle, so the overlap between steps at most doubles the work.
 */
export function indexOf(chunks: Chunks, needle: Uint8Array, from: number): number {
  const { length } = chunks.tree;
  if (needle.length === 0) return Math.min(from, length);
  let window: Buffer | undefined;
  for (let offset = from; offset + needle.length <= length;) {
    let haystack = chunks.segment(offset);
    if (haystack.length < 2 * needle.length - 1) {
      window ??= Buffer.allocUnsafe(Math.min(Math.max(2 * needle.length, MIN_WINDOW), length));
      haystack = window.subarray(0, length - offset);
      chunks.copy(offset, haystack.length, haystack);
    }
    const index = haystack.indexOf(needle);
    chunks.checkIntact(offset);
    if (index >= 0) return offset + index;
    offset += haystack.length - needle.length + 1;
  }
  return -1;
}

export function compare(chunks: Chunks, other: Chunks | Uint8Array): number {
  const isList = other instanceof Chunks;
  const otherLength = isList ? other.tree.length : other.length;
  const { length } = chunks.tree;
  for (let offset = 0; offset < length && offset < otherLength;) {
    const [ours, theirs] = [
      chunks.segment(offset),
      isList ? other.segment(offset) : other.subarray(offset),
    ];
    const size = Math.min(ours.length, theirs.length);
    const order = Buffer.compare(ours.subarray(0, size), theirs.subarray(0, size));
    chunks.checkIntact(offset);
    if (isList) other.checkIntact(offset);
    if (order !== 0) return order;
    offset += size;
  }
  return Math.sign(length - otherLength);
}
