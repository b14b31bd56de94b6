/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />

import headers from './include';

export { NativeByteBuffer, type Bytes, type Exported } from './buffer';
export type { Leak } from './diagnostics';
export { BufferPool, type BufferPoolOptions, type BufferPoolStats } from './pool';
export { configure, stats, trim, type Configuration, type Stats } from './process';
export { FrameRing, type FrameRingOptions, type FrameRingStats } from './ring';
export type { Token } from './token';
export type { TypedArrayConstructor } from './view';

/** The folder of the public C and C++ headers. */
export const include: string = headers;
