import { availableParallelism } from 'node:os';

import { offThread } from '../base/abort';
import { checkInteger, checkList, checkSignal, checkString } from '../base/check';
import { describe, nbbError, throwIfAborted } from '../base/errors';
import { checkOptions } from '../base/options';
import { type Pinnable, toPinnable, withPinned } from '../buffer/handle/bytes-argument';
import { type Exported, NativeByteBuffer } from '../buffer/native-byte-buffer';
import { native } from '../native/binding';
import { codecs, type EncodePlan, type Layout } from './binding';
import { checkImage, type Image, profileOf } from './image';

export interface EncodeOptions {
  /** For JPEG, from 1 to 100. 80 by default. */
  quality?: number;
  /** For PNG, zlib's level from 0 to 9. By default the encoder chooses for speed. */
  compression?: number;
  /** Blends any alpha away, over this red, green and blue. */
  background?: readonly [number, number, number];
  signal?: AbortSignal;
}

// One of libuv's four threads is left for files and DNS.
const THREADS = Math.min(availableParallelism(), 3);
const NO_PROFILE = new Uint8Array(0);

function isPng(format: string): boolean {
  checkString('format', format);
  if (/^\.?png$/i.test(format)) return true;
  if (/^\.?jpe?g$/i.test(format)) return false;
  throw nbbError('ERR_NBB_IMAGE', `format must be '.jpg' or '.png'; got ${describe(format)}`);
}

function prepare(
  format: string,
  image: Image,
  options?: EncodeOptions,
): [Pinnable, Layout, EncodePlan] {
  const png = isPng(format);
  const checked = checkOptions(options, 'quality compression background signal');
  const { quality = 80, compression, background: colour } = checked;
  checkInteger('quality', quality, 1, 100);
  if (compression !== undefined) checkInteger('compression', compression, 0, 9);
  const background =
    colour === undefined
      ? undefined
      : checkList('background', colour, 3, (name, value) => checkInteger(name, value, 0, 255));
  const { source, layout } = checkImage('encode', image);
  const icc = toPinnable('image.icc', profileOf(image) ?? NO_PROFILE);
  const plan = { png, quality, compression: compression ?? -1, background, icc, threads: THREADS };
  return [source, layout, plan];
}

/** Frees the encoder's vector at once if it cannot be adopted. */
function adopt(exported: Exported, signal?: AbortSignal): NativeByteBuffer {
  try {
    throwIfAborted(signal);
    return NativeByteBuffer.adopt(exported);
  } catch (error) {
    native.discard(exported);
    throw error;
  }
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
  const [source, layout, plan] = prepare(format, image, options);
  const signal = checkSignal(options?.signal);
  const exported = await withPinned(source, (pinned) =>
    offThread<Exported>(signal, (done) => codecs.encode(pinned, layout, plan, done)),
  );
  return adopt(exported, signal);
}

/** As `imencode`, on the calling thread. */
export function imencodeSync(
  format: string,
  image: Image,
  options?: Omit<EncodeOptions, 'signal'>,
): NativeByteBuffer {
  return adopt(codecs.encode(...prepare(format, image, options)));
}
