import { checkLimit } from '../base/check';
import { checkOptions } from '../base/options';
import { allocVector } from '../buffer/handle/allocate';
import type { NativeByteBuffer } from '../buffer/native-byte-buffer';
import { Destination } from '../buffer/placement/destination';
import { Until } from '../native/binding';
import { runLater } from '../native/blocking-calls';
import { File, type OpenFile, type Path, toTarget } from './file';
import { checkFlag } from './open-options';
import type { ReadFileOptions } from './read-file';

const DEFAULT_CHUNK = 1 << 20;

async function* chunksOf(
  file: File,
  flags: string | number,
  limit: number,
  size: number,
  destination: Destination,
): AsyncGenerator<NativeByteBuffer, void, undefined> {
  try {
    // For readChunks(). A generator that has not started would skip its `finally`.
    yield undefined as never;
    await runLater(file.open(flags));
    const expected = await runLater(file.remaining());
    for (let rest = limit; rest > 0;) {
      // The reader may be keeping every block, and finding the end must not need one.
      const mayBeDone = expected > 0 && limit - rest >= expected;
      if (mayBeDone && (await runLater(file.remaining())) === 0) return;
      const chunk = await destination.take(Math.min(size, rest));
      let count = 0;
      try {
        ({ count } = await runLater(file.read(chunk, 0, Until.Some)));
      } finally {
        if (count === 0) chunk.close();
      }
      if (count === 0) return;
      chunk.resize(count, false);
      rest -= count;
      yield destination.give(chunk);
    }
  } finally {
    await runLater(file.close());
  }
}

/**
 * A file's contents as leases of `pool`, or in buffers of 1 MiB. Each is yours to close. Nothing is
 * read until you ask for it, and unless `wait` is false that waits for a block.
 *
 * @example
 * for await (using chunk of readChunks('video.mp4', { pool })) await chunk.writeTo(response);
 */
export function readChunks(
  file: Path | OpenFile,
  options?: ReadFileOptions,
): AsyncGenerator<NativeByteBuffer, void, undefined> {
  const checked = checkOptions(options, 'offset length flag pool job wait signal');
  const { pool, job, wait = true, signal, offset, length = Infinity } = checked;
  const flags = checkFlag(checked.flag) ?? 'r';
  const limit = checkLimit('length', length, 0);
  const destination = new Destination({ pool, job, wait, signal }, (size) =>
    allocVector(size, false),
  );
  // A small job has room for a few chunks too.
  const most = Math.min(DEFAULT_CHUNK, Math.ceil(destination.maxLength / 4) || 1);
  const size = pool === undefined ? most : destination.maxLength;
  const source = new File(toTarget(file), { offset, signal: destination.signal, borrow: 'read' });
  const chunks = chunksOf(source, flags, limit, size, destination);
  void chunks.next();
  return chunks;
}
