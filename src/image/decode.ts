import { offThread } from '../base/abort';
import { checkBoolean, checkInteger, checkLimit } from '../base/check';
import { throwIfAborted } from '../base/errors';
import { checkOptions } from '../base/options';
import { allocArray } from '../buffer/allocate';
import { type Pinnable, toPinnable, withPinned } from '../buffer/bytes-argument';
import type { Handle } from '../buffer/handle';
import { type Bytes, type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import { Destination, type Placement } from '../buffer/placement';
import { type Channels, codecs, type Header } from './binding';

export interface ImageInfo {
  format: 'jpeg' | 'png';
  width: number;
  height: number;
  channels: Channels;
}

export interface DecodeOptions extends Placement {
  /** Converts to this many channels. By default the file's own. */
  channels?: Channels;
  /** With false, the EXIF orientation is ignored. */
  orient?: boolean;
  /** A larger image is `ERR_NBB_LIMIT`, before anything is allocated. 2^28 by default. */
  maxPixels?: number;
}

/** Rows from the top, with no padding and 8 bits a sample. Closing it closes `data`. */
export interface DecodedImage extends Disposable {
  width: number;
  height: number;
  channels: Channels;
  stride: number;
  data: NativeByteBuffer;
  close(): void;
}

function uprightSize({ width, height, orientation }: Header): { width: number; height: number } {
  return orientation >= 5 ? { width: height, height: width } : { width, height };
}

class Decoded implements DecodedImage {
  readonly width: number;
  readonly height: number;
  readonly channels: Channels;
  readonly stride: number;
  readonly data: NativeByteBuffer;

  constructor(plan: Header, data: Handle) {
    ({ width: this.width, height: this.height } = uprightSize(plan));
    this.channels = plan.channels;
    this.stride = this.width * plan.channels;
    this.data = wrap(data);
  }

  close(): void {
    this.data.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

function prepare(
  source: Pinnable,
  options: DecodeOptions | undefined,
): { plan: Header; size: number; destination: Destination } {
  const checked = checkOptions(options, 'channels orient maxPixels pool wait signal');
  const { channels, orient = true, maxPixels = 2 ** 28 } = checked;
  if (channels !== undefined) checkInteger('channels', channels, 1, 4);
  checkBoolean('orient', orient);
  const destination = new Destination(checked, (length) => allocArray(length, false));
  throwIfAborted(destination.signal);

  const plan = codecs.inspect(source, checkLimit('maxPixels', maxPixels, 1));
  plan.channels = channels ?? plan.channels;
  if (!orient) plan.orientation = 1;
  const size = plan.width * plan.height * plan.channels;
  destination.check(`the image of ${plan.width} x ${plan.height} x ${plan.channels}`, size);
  return { plan, size, destination };
}

/** Reads the header alone. The size and channels are those that `imdecode` gives by default. */
export function iminfo(source: Bytes): ImageInfo {
  const header = codecs.inspect(toPinnable('source', source), Number.MAX_SAFE_INTEGER);
  return { format: header.format, ...uprightSize(header), channels: header.channels };
}

/**
 * Decodes a JPEG or PNG off the main thread. `source` may be closed at once.
 *
 * @example
 * using image = await imdecode(file, { pool, wait: true });
 */
export async function imdecode(source: Bytes, options?: DecodeOptions): Promise<DecodedImage> {
  return withPinned(toPinnable('source', source), async (pinned) => {
    const { plan, size, destination } = prepare(pinned, options);
    const { signal } = destination;
    const data = await destination.take(size);
    try {
      await offThread<undefined>(signal, (done) => codecs.decode(pinned, data, plan, done));
      throwIfAborted(signal);
      return new Decoded(plan, data);
    } catch (error) {
      data.close();
      throw error;
    }
  });
}

/** As `imdecode`, on the calling thread. It cannot wait for a block. */
export function imdecodeSync(
  source: Bytes,
  options?: Omit<DecodeOptions, 'wait' | 'signal'>,
): DecodedImage {
  const bytes = toPinnable('source', source);
  const { plan, size, destination } = prepare(bytes, options);
  const data = destination.takeNow(size);
  try {
    codecs.decode(bytes, data, plan);
    return new Decoded(plan, data);
  } catch (error) {
    data.close();
    throw error;
  }
}
