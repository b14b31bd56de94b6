import type { Readable } from 'node:stream';

import type { NativeByteBuffer } from '../buffer/native-byte-buffer';

/** Anything that gives bytes in chunks. A handle among them is closed once it is copied. */
export type ByteSource =
  | Readable
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array | NativeByteBuffer>
  | Request
  | Response
  | Blob;
