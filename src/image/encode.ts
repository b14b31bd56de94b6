import { availableParallelism } from 'node:os';

import { checkInteger, checkList, checkString } from '../base/check';
import { describe, imageError, throwIfAborted } from '../base/errors';
import { checkOptions } from '../base/options';
import { type Pinnable, toPinnable } from '../buffer/handle/bytes-argument';
import { Handle } from '../buffer/handle/handle';
import type { Exported, NativeByteBuffer } from '../buffer/native-byte-buffer';
import { Destination } from '../buffer/placement/destination';
import type { Job, Room } from '../buffer/placement/job';
import { native } from '../native/binding';
import { type Blocking, runNow } from '../native/blocking-calls';
import { codecs, type EncodePlan, type Layout } from './binding';
import { checkImage, type Image, profileOf } from './image';
import { callAddon, runOffThread, withRoom } from './task';
import { forEncode } from './working-memory';

export interface EncodeOptions {
  /** For JPEG, from 1 to 100. 80 by default. */
  quality?: number;
  /** For PNG, zlib's level from 0 to 9. By default the encoder chooses for speed. */
  compression?: number;
  /** Blends any alpha away, over this red, green and blue. */
  background?: readonly [number, number, number];
  /** Counts all of the call's memory in this job's budget, and has the job close the result. */
  job?: Job;
  /** With false, it fails where it would wait for room in that budget. */
  wait?: boolean;
  signal?: AbortSignal;
}

// One of libuv's four threads is left for files and DNS.
const THREADS = Math.min(availableParallelism(), 3);
const NO_PROFILE = new Uint8Array(0);

function isPng(format: string): boolean {
  checkString('format', format);
  if (/^\.?png$/i.test(format)) return true;
  if (/^\.?jpe?g$/i.test(format)) return false;
  throw imageError('format', `format must be '.jpg' or '.png'; got ${describe(format)}`);
}

function prepare(
  format: string,
  image: Image,
  options: EncodeOptions | undefined,
  isAsync = true,
): [Pinnable, Layout, EncodePlan, Destination] {
  const png = isPng(format);
  const checked = checkOptions(options, 'quality compression background job wait signal');
  const { quality = 80, compression, background: colour, job, wait, signal } = checked;
  checkInteger('quality', quality, 1, 100);
  if (compression !== undefined) checkInteger('compression', compression, 0, 9);
  const background =
    colour === undefined
      ? undefined
      : checkList('background', colour, 3, (name, value) => checkInteger(name, value, 0, 255));
  const { source, layout } = checkImage('encode', image);
  const given = toPinnable('image.icc', profileOf(image) ?? NO_PROFILE) as Uint8Array;
  // The addon copies it when the work starts, and in a job that may be much later.
  const icc = job === undefined ? given : new Uint8Array(given);
  const plan = { png, quality, compression: compression ?? -1, background, icc, threads: THREADS };
  return [source, layout, plan, new Destination(isAsync ? { job, wait, signal } : { job })];
}

/** Frees the encoder's vector at once if it cannot be adopted. */
function adopt(exported: Exported, destination: Destination, room: Room | undefined): Handle {
  const handle = new Handle();
  try {
    throwIfAborted(destination.signal);
    handle.open(native.adopt(handle, exported) as number);
    room?.count(handle);
    return handle;
  } catch (error) {
    native.discard(exported);
    handle.close();
    throw error;
  }
}

function encode(
  source: Pinnable,
  layout: Layout,
  plan: EncodePlan,
  destination: Destination,
): Blocking<NativeByteBuffer> {
  return withRoom(destination, { kept: 0 }, forEncode(layout, plan), function* (room, allowance) {
    room?.clear();
    const exported = yield* callAddon<Exported>(destination, allowance, (...how) =>
      codecs.encode(source, layout, plan, ...how),
    );
    return destination.give(adopt(exported, destination, room));
  });
}

/**
 * Encodes off the main thread, and resolves with the encoder's own `std::vector`. `format` is
 * `'.jpg'`, `'.jpeg'` or `'.png'`, in any case, with or without the dot. `image` may be closed at
 * once.
 *
 * @example
 * using jpeg = await imencode('.jpg', image, { quality: 90 });
 */
export async function imencode(
  format: string,
  image: Image,
  options?: EncodeOptions,
): Promise<NativeByteBuffer> {
  const [source, ...rest] = prepare(format, image, options);
  return runOffThread(source, (pinned) => encode(pinned, ...rest));
}

/** As `imencode`, on the calling thread. It never waits for memory. */
export function imencodeSync(
  format: string,
  image: Image,
  options?: Omit<EncodeOptions, 'wait' | 'signal'>,
): NativeByteBuffer {
  return runNow(encode(...prepare(format, image, options, false)));
}
