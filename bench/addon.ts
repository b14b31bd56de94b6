import type { BufferPool, Exported } from 'native-byte-buffer';

import { loadAddon } from '#load';

export type Allocator =
  'pool' | 'arena' | 'malloc' | 'unzeroed' | 'zeroed' | 'reserved' | 'unreserved';

/** cpp/bench. */
interface Addon {
  /** The milliseconds that `count` buffers of the pool's block size take. */
  timeAllocations: (way: Allocator, pool: BufferPool, count: number) => number;
  doNothing: (value: unknown) => void;
  pinAndDrop: (value: unknown) => void;
  /** Over the same 256 bytes every time. */
  lendExternal: () => ArrayBuffer;
  detach: (arrayBuffer: ArrayBuffer) => void;
  stage: (size: number) => void;
  handOver: () => Exported;
  handOverCopy: () => Buffer;
  unstage: () => void;
}

export function loadBenchAddon(): Addon {
  const needs = 'a C++20 compiler, make and Python 3';
  return loadAddon('native_byte_buffer_bench', 'the benchmark addon', needs) as Addon;
}

/** The version of each library that the image addon was built with. None if it does not load. */
export function imageLibraries(): Record<string, string> {
  try {
    const addon = loadAddon('native_byte_buffer_image', 'the image addon', 'the codecs');
    return (addon as { libraries: Record<string, string> }).libraries;
  } catch {
    return {};
  }
}
