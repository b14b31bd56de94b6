import { checkLength } from '../base/check';
import { nbbError } from '../base/errors';
import { requireOptions } from '../base/options';
import { allocVector } from '../buffer/handle/allocate';
import { toSource } from '../buffer/handle/bytes-argument';
import { findHandle } from '../buffer/handle/find-handle';
import { type Handle, whileIntact } from '../buffer/handle/handle';
import type { NativeByteBuffer } from '../buffer/native-byte-buffer';
import { Destination, type Placement } from '../buffer/placement/destination';
import type { Arrival, Wait } from '../buffer/placement/job';
import { CHUNK } from '../containers/source/read-all';
import { dropChunk, SourceReader } from '../containers/source/source-reader';
import { native } from '../native/binding';
import type { ByteSource } from './byte-source';

export interface ReadFramesOptions extends Placement {
  /** The length of each frame, in bytes. */
  frameSize: number;
}

type Frames = AsyncGenerator<NativeByteBuffer, void, undefined>;

/** Cuts a source's chunks into frames. */
class Cutter {
  readonly #reader: SourceReader;
  readonly #destination: Destination;
  readonly #size: number;
  /** The newest chunk, while some of it is in no frame. */
  #chunk: unknown;
  #start = 0;
  #end = 0;
  closed = false;

  constructor(reader: SourceReader, destination: Destination, size: number) {
    this.#reader = reader;
    this.#destination = destination;
    this.#size = size;
    reader.onRelease = () => {
      this.#drop();
    };
  }

  /** Undefined at the end. */
  async next(): Promise<NativeByteBuffer | undefined> {
    const [reader, destination, size] = [this.#reader, this.#destination, this.#size];
    // The caller may be keeping every block, and finding the end must not need one.
    if (this.#start === this.#end && !(await reader.pump((chunk) => !this.#keep(chunk)))) {
      return undefined;
    }
    reader.check();
    // In a job it grows as it comes, so that a slow source keeps little.
    const first = destination.memory ? 0 : size;
    const frame =
      destination.tryTake(first) ??
      (await reader.waitFor((signal) => destination.take(first, signal)));
    const arrival = destination.arrive(frame, size, size);
    try {
      await this.#fill(frame, arrival);
      return destination.give(frame);
    } catch (error) {
      frame.close();
      throw error;
    } finally {
      arrival?.end(false);
    }
  }

  async #fill(frame: Handle, arrival: Arrival | undefined): Promise<void> {
    const [reader, size] = [this.#reader, this.#size];
    let filled = 0;
    let wait: Wait | undefined;
    /** Returns whether the next chunk is wanted. */
    const put = (): boolean => {
      if (arrival !== undefined) {
        const needed = Math.min(filled + this.#end - this.#start, size);
        if ((wait = arrival.makeRoom(needed))) return false;
        frame.resize(needed, false);
      }
      return (filled = this.#copyTo(frame, filled)) < size;
    };
    for (;;) {
      reader.check();
      if (put() && !(await reader.pump((chunk) => !this.#keep(chunk) || put()))) break;
      if (wait === undefined) return;
      await reader.waitFor(wait);
    }
    throw nbbError(
      'ERR_NBB_TRUNCATED',
      `the source ended after ${filled} bytes of a frame, and frameSize is ${size}`,
    );
  }

  close(): Promise<void> {
    this.closed = true;
    return this.#reader.close();
  }

  /** Returns whether it has any bytes. */
  #keep(chunk: unknown): boolean {
    this.#chunk = chunk;
    [, this.#end] = toSource(chunk, CHUNK);
    if (this.#end === 0) this.#drop();
    return this.#end > 0;
  }

  #drop(): void {
    dropChunk(this.#chunk);
    this.#chunk = undefined;
    this.#start = this.#end = 0;
  }

  /** Returns how much of the frame is filled then. */
  #copyTo(frame: Handle, at: number): number {
    // The chunk may have waited, and a frame is not zeroed: a short copy would leave others' bytes.
    const [source, length] = toSource(this.#chunk, CHUNK);
    if (length < this.#end) throw nbbError('ERR_NBB_CLOSED', `${CHUNK} has shrunk since it came`);
    const count = Math.min(this.#end - this.#start, this.#size - at);
    whileIntact([findHandle(this.#chunk)], () => {
      native.copy(source, this.#start, frame.checkedId(), at, count);
    });
    if ((this.#start += count) === this.#end) this.#drop();
    return at + count;
  }
}

async function* framesOf(cutter: Cutter): Frames {
  try {
    for (let frame = await cutter.next(); frame; frame = await cutter.next()) yield frame;
  } catch (error) {
    if (!cutter.closed) throw error;
  } finally {
    await cutter.close();
  }
}

/**
 * Cuts `source` into equal frames, in the memory of `job`, as leases of `pool`, or as vectors. Each is yours to close. Unless
 * `wait` is false it waits for a block, and reads no further meanwhile.
 *
 * @example
 * for await (using frame of readFrames(ffmpeg.stdout, { frameSize, pool })) detect(frame.bytes());
 */
export function readFrames(
  source: ByteSource,
  options: ReadFramesOptions,
): AsyncGenerator<NativeByteBuffer, void, undefined> {
  const checked = requireOptions(options, 'frameSize pool job wait signal');
  const { pool, job, wait = true, signal } = checked;
  const size = checkLength('frameSize', checked.frameSize, 1);
  const destination = new Destination({ pool, job, wait, signal }, () => allocVector(size, false));
  destination.check('a frame', size);

  const cutter = new Cutter(new SourceReader(source, destination.signal), destination, size);
  const frames = framesOf(cutter);
  // A generator would skip its `finally` before it has started, and put it off while it waits.
  for (const name of ['return', 'throw'] as const) {
    const finish = frames[name].bind(frames) as (value: unknown) => Promise<unknown>;
    const value = (argument: unknown): Promise<unknown> => {
      const closed = cutter.close();
      return finish(argument).finally(() => closed);
    };
    Object.defineProperty(frames, name, { value, configurable: true, writable: true });
  }
  return frames;
}
