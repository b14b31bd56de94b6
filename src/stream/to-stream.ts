import { Readable } from 'node:stream';

import type { NativeByteBuffer } from '../buffer/native-byte-buffer';
import type { BufferList } from '../containers/list/buffer-list';
import { Outflow } from './outflow';

/**
 * A stream of the same memory, in chunks that are as `toBuffer()`'s. It co-owns a buffer or a list,
 * which you may close at once, and takes over what an iterable yields.
 *
 * @example
 * await pipeline(toReadable(readChunks('video.mp4')), createGzip(), response);
 */
export function toReadable(
  source: NativeByteBuffer | BufferList | AsyncIterable<NativeByteBuffer>,
): Readable {
  const outflow = new Outflow(source);
  return new Readable({
    read() {
      outflow
        .next()
        .then((chunk) => this.destroyed || this.push(chunk ?? null))
        // A source may throw anything, and with nothing the stream would close without an error.
        .catch((error: unknown) =>
          this.destroy((error ?? new Error('the source failed')) as Error),
        );
    },
    destroy(error, done) {
      void outflow.close().then(() => {
        done(error);
      });
    },
  });
}

/**
 * As `toReadable`, for a Response or a `fetch`. It reads nothing ahead.
 *
 * @example
 * return new Response(toWebStream(readChunks('video.mp4')));
 */
export function toWebStream(
  source: NativeByteBuffer | BufferList | AsyncIterable<NativeByteBuffer>,
): ReadableStream<Uint8Array> {
  const outflow = new Outflow(source);
  // Not a byte stream, which would move each chunk's ArrayBuffer away.
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const chunk = await outflow.next();
        if (chunk === undefined) controller.close();
        else controller.enqueue(chunk);
      },
      cancel: () => outflow.close(),
    },
    { highWaterMark: 0 },
  );
}
