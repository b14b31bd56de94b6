import { availableParallelism } from 'node:os';

import { offThread } from '../base/abort';
import { checkInteger, checkLength, checkObject, checkSignal, checkString } from '../base/check';
import { describe, nbbError, outOfRange, throwIfAborted } from '../base/errors';
import { checkOptions } from '../base/options';
import { type Pinnable, toPinnable, withPinned } from '../buffer/bytes-argument';
import { type Bytes, type Exported, NativeByteBuffer } from '../buffer/native-byte-buffer';
import { native } from '../native/binding';
import { type Channels, codecs, type EncodePlan } from './binding';

/** Rows from the top, with 8 bits a sample. */
export interface Image {
  width: number;
  height: number;
  channels: Channels;
  /** The bytes from one row to the next. By default `width * channels`. */
  stride?: number;
  data: Bytes;
}

export interface EncodeOptions {
  /** For JPEG, from 1 to 100. 80 by default. */
  quality?: number;
  /** For PNG, zlib's level from 0 to 9. By default the encoder chooses for speed. */
  compression?: number;
  signal?: AbortSignal;
}

// One of libuv's four threads is left for files and DNS.
const THREADS = Math.min(availableParallelism(), 3);
const MAX_SIDE = 2 ** 31 - 1;

function isPng(format: string): boolean {
  checkString('format', format);
  if (/^\.?png$/i.test(format)) return true;
  if (/^\.?jpe?g$/i.test(format)) return false;
  throw nbbError('ERR_NBB_IMAGE', `format must be '.jpg' or '.png'; got ${describe(format)}`);
}

function prepare(format: string, image: Image, options?: EncodeOptions): [Pinnable, EncodePlan] {
  const png = isPng(format);
  const { width, height, channels, stride: given, data } = checkObject('image', image);
  checkInteger('image.width', width, 0, MAX_SIDE);
  checkInteger('image.height', height, 0, MAX_SIDE);
  const row = width * checkInteger('image.channels', channels, 1, 4);
  const stride = given === undefined ? row : checkLength('image.stride', given, row);
  const { quality = 80, compression } = checkOptions(options, 'quality compression signal');
  checkInteger('quality', quality, 1, 100);
  if (compression !== undefined) checkInteger('compression', compression, 0, 9);

  const source = toPinnable('image.data', data);
  if (width === 0 || height === 0) {
    throw nbbError('ERR_NBB_IMAGE', `cannot encode an empty image of ${width} x ${height} pixels`);
  }
  const needed = stride * (height - 1) + row;
  if (source.length < needed) {
    const expected = `at least ${needed} for ${width} x ${height} x ${channels} at stride ${stride}`;
    throw outOfRange('the byte length of image.data', expected, source.length);
  }
  return [
    source,
    {
      png,
      width,
      height,
      channels,
      stride,
      quality,
      compression: compression ?? -1,
      threads: THREADS,
    },
  ];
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
  const [source, plan] = prepare(format, image, options);
  const signal = checkSignal(options?.signal);
  const exported = await withPinned(source, (pinned) =>
    offThread<Exported>(signal, (done) => codecs.encode(pinned, plan, done)),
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
