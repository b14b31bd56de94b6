import { native, Until } from '../binding';
import type { Bytes, NativeByteBuffer } from '../buffer';
import { checkLimit, checkOptions, checkSignal } from '../check';
import { invalidType, throwIfAborted } from '../errors';
import { Destination, type DestinationOptions, isResizable, Pins, toOperand } from '../operands';
import { allocVector, handleOf } from '../owners';
import { runLater, runNow, step, type Steps } from '../steps';
import { File, type OpenFile, type Path, toTarget } from './file';

export interface ReadFileOptions extends DestinationOptions {
  /** Where to start. Without it, an open file is read from its position, which then moves. */
  offset?: number;
  /** The most bytes to read. The result is shorter where the file ends first. */
  length?: number;
}

export type ReadIntoOptions = Pick<ReadFileOptions, 'offset' | 'signal'>;

const MIN_GROWTH = 16 << 10;

/** Reads up to `limit` or the end of the file, wherever that turns out to be, and fits `buffer`. */
function* fill(
  buffer: NativeByteBuffer,
  file: File,
  limit: number,
  destination: Destination,
): Steps<void> {
  const handle = handleOf(buffer);
  // A range that fits its block needs no more memory, so its size is not worth a trip to a thread.
  const fits = handle.kind === 'pool' && limit <= destination.maxLength;
  const size = fits ? limit : Math.min(yield* file.remaining(), limit);
  destination.check('the file', size);
  handle.resize(size, false);
  for (let start = 0; ;) {
    const until = handle.length < limit ? Until.PastFull : Until.Full;
    const { count, next } = yield* file.read(buffer, start, until);
    const end = start + count;
    if (next < 0) {
      handle.resize(end, false);
      return;
    }
    start = end + 1;
    destination.check('the file', start);
    handle.reshape((...view) => native.append(...view, Uint8Array.of(next)));
    handle.resize(Math.min(Math.max(end * 2, MIN_GROWTH), limit, destination.maxLength), false);
  }
}

function* read(
  source: unknown,
  options: ReadFileOptions | undefined,
  borrow?: 'read',
): Steps<NativeByteBuffer> {
  const { offset, length = Infinity } = checkOptions(options);
  const limit = checkLimit('length', length, 0);
  const destination = new Destination(checkOptions(options), (size) => allocVector(size, false));
  const file = new File(toTarget(source), { offset, signal: destination.signal, borrow });
  let buffer: NativeByteBuffer | undefined;
  try {
    try {
      // The block comes first, so that a caller who waits for one has opened nothing.
      buffer = yield* step(
        () => destination.takeNow(0),
        () => destination.take(0),
      );
      yield* file.open('r');
      yield* fill(buffer, file, limit, destination);
    } finally {
      yield* file.close();
    }
    throwIfAborted(destination.signal);
    return buffer;
  } catch (error) {
    buffer?.close();
    throw error;
  }
}

function* readTo(
  source: unknown,
  target: unknown,
  options: ReadIntoOptions | undefined,
  borrow?: 'read',
): Steps<number> {
  const { offset, signal } = checkOptions(options);
  const operand = toOperand('target', target);
  if (isResizable(operand)) throw invalidType('target', 'of a fixed size, not resizable', target);
  const pins = new Pins([operand]);
  try {
    const file = new File(toTarget(source), { offset, signal: checkSignal(signal), borrow });
    try {
      yield* file.open('r');
      return (yield* file.read(pins.operands[0] ?? operand, 0, Until.Full)).count;
    } finally {
      yield* file.close();
      pins.checkIntact();
    }
  } finally {
    pins.release();
  }
}

/**
 * Reads a file, or a range of it, into a new vector or a block of `pool`, off the main thread.
 *
 * @example
 * using file = await readFile('photo.jpg');
 * using page = await readFile(handle, { offset: 8192, length: 4096, pool });
 */
export function readFile(
  file: Path | OpenFile,
  options?: ReadFileOptions,
): Promise<NativeByteBuffer> {
  return runLater(read(file, options, 'read'));
}

export function readFileSync(
  file: Path | OpenFile,
  options?: Omit<ReadFileOptions, 'wait' | 'signal'>,
): NativeByteBuffer {
  return runNow(read(file, options));
}

/** Fills `target`, off the main thread. Gives the count, which is less only where the file ends. */
export function readInto(
  file: Path | OpenFile,
  target: Bytes,
  options?: ReadIntoOptions,
): Promise<number> {
  return runLater(readTo(file, target, options, 'read'));
}

export function readIntoSync(
  file: Path | OpenFile,
  target: Bytes,
  options?: Omit<ReadIntoOptions, 'signal'>,
): number {
  return runNow(readTo(file, target, options));
}
