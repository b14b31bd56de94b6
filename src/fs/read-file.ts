import { native } from '../binding';
import { allocVector, handleOf, type NativeByteBuffer } from '../buffer';
import { checkOptions } from '../check';
import { throwIfAborted } from '../errors';
import { Destination, type DestinationOptions } from '../operands';
import { File, type Path } from './file';

export type ReadFileOptions = DestinationOptions;

const MIN_GROWTH = 16 << 10;

/** Reads to the end of the file, wherever that turns out to be, and fits `buffer` to it. */
async function fill(buffer: NativeByteBuffer, file: File, destination: Destination): Promise<void> {
  const handle = handleOf(buffer);
  const size = await file.size();
  destination.check('the file', size);
  handle.resize(size, false);
  for (let start = 0; ;) {
    const { end, next } = await file.transfer('read', buffer, start);
    if (next === undefined) {
      handle.resize(end, false);
      return;
    }
    start = end + 1;
    destination.check('the file', start);
    handle.reshape((...view) => native.append(...view, Uint8Array.of(next)));
    handle.resize(Math.min(Math.max(end * 2, MIN_GROWTH), destination.maxLength), false);
  }
}

/**
 * Reads a whole file into a new vector, or into a block of `pool`, off the main thread.
 *
 * @example
 * using file = await readFile('photo.jpg');
 */
export async function readFile(path: Path, options?: ReadFileOptions): Promise<NativeByteBuffer> {
  const destination = new Destination(checkOptions(options), (size) => allocVector(size, false));
  // The block comes first, so that a caller who waits for one has no descriptor open.
  const buffer = await destination.take(0);
  try {
    const file = await File.open(path, 'r', destination.signal);
    try {
      await fill(buffer, file, destination);
    } finally {
      await file.close();
    }
    throwIfAborted(destination.signal);
    return buffer;
  } catch (error) {
    buffer.close();
    throw error;
  }
}
