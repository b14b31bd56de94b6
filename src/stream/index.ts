export type { Placement } from '../buffer/placement/destination';
export type { ByteSource } from './byte-source';
export { collect, type CollectOptions } from './collect';
export { readFrames, type ReadFramesOptions } from './read-frames';
export { toReadable, toWebStream } from './to-stream';
