// A token may bring a mapping to a thread that never loads native-byte-buffer/fs.
import './fs/mapped-file';
import headers from './include';

export { Arena, type ArenaOptions, type ArenaStats } from './containers/arena';
export { NativeByteBuffer, type Bytes, type Exported } from './buffer/native-byte-buffer';
export { ByteCursor } from './containers/cursor/byte-cursor';
export type { Leak } from './buffer/diagnostics/reports';
export type { LentBuffer } from './buffer/lent-buffer';
export { BufferList } from './containers/list/buffer-list';
export { BufferPool, type BufferPoolOptions } from './buffer/placement/pool';
export type { BufferPoolStats } from './buffer/placement/blocks';
export {
  MemoryBudget,
  type MemoryBudgetOptions,
  type MemoryBudgetStats,
} from './containers/budget/memory-budget';
export type { Job } from './buffer/placement/job';
export { configure, type Configuration } from './buffer/configure';
export { stats, trim } from './buffer/stats';
export type { Stats } from './native/stats';
export { FrameRing, type FrameRingOptions, type FrameRingStats } from './containers/ring';
export { Scope } from './base/scope';
export type { Token } from './buffer/token';
export type { TypedArrayConstructor } from './buffer/handle/view';

/** The folder of the public C and C++ headers. */
export const include: string = headers;
