import { checkBoolean, checkInteger, checkObject } from '../base/check';
import { checkOptions } from '../base/options';
import { type Pinnable, toPinnable } from '../buffer/handle/bytes-argument';
import type { Bytes } from '../buffer/native-byte-buffer';
import type { Placement } from '../buffer/placement/destination';
import { type Blocking, runNow } from '../native/blocking-calls';
import {
  type Channels,
  codecs,
  type Cut,
  type Cuts,
  type Header,
  requireLibrary,
  type Size,
} from './binding';
import { checkMaxPixels, checkResize, fitInto, type Resize, uncut } from './fit';
import { Decoded, type DecodedImage } from './image';
import { destinationOf, fill, runOffThread } from './task';
import { forDecode, forResize, NO_WORK, sum } from './working-memory';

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
  /** A larger image or result is `ERR_NBB_LIMIT`, before anything is allocated. 2^28 by default. */
  maxPixels?: number;
  /** Of the upright picture. Only the result has to fit a pool's block. */
  resize?: Resize;
  /** Converts the colours by the file's profile, instead of giving that as `icc`. */
  toSrgb?: boolean;
}

function uprightSize({ width, height, orientation }: Header): Size {
  return orientation >= 5 ? { width: height, height: width } : { width, height };
}

/** How far libjpeg can shrink a picture with its vector code, and leave enough pixels. */
function shrinkFor({ width, height }: Size, { across, down }: Cuts): number {
  return [8, 4, 2].find((by) => width / by >= across.whole && height / by >= down.whole) ?? 1;
}

function* decode(source: Pinnable, options: DecodeOptions | undefined): Blocking<DecodedImage> {
  const checked = checkOptions(
    options,
    'channels orient maxPixels resize toSrgb pool job wait signal',
  );
  const { channels: wanted, orient = true, resize: given, toSrgb = false } = checked;
  if (wanted !== undefined) checkInteger('channels', wanted, 1, 4);
  checkBoolean('orient', orient);
  if (checkBoolean('toSrgb', toSrgb)) requireLibrary('lcms2', 'toSrgb');
  const resize =
    given === undefined
      ? undefined
      : checkResize(
          checkOptions(checkObject('resize', given), 'width height fit withoutEnlargement'),
        );
  const destination = destinationOf(checked);

  const maxPixels = checkMaxPixels(checked.maxPixels);
  const header = codecs.inspect(source, maxPixels);
  const channels = wanted ?? header.channels;
  if (!orient) header.orientation = 1;
  const upright = uprightSize(header);
  const { width, height } = upright;
  const cuts = resize
    ? fitInto(upright, resize, maxPixels)
    : { across: uncut(width), down: uncut(height) };
  const { across, down } = cuts;
  const size = across.length * down.length * channels;
  destination.check(`the image of ${across.length} x ${down.length} x ${channels}`, size);

  const shrink = header.format === 'jpeg' ? shrinkFor(upright, cuts) : 1;
  const isDecoded = (side: number, { whole, length }: Cut): boolean =>
    whole === side / shrink && length === whole;
  const isDirect = isDecoded(width, across) && isDecoded(height, down);
  const shrunk = { width: Math.ceil(width / shrink), height: Math.ceil(height / shrink), channels };
  const plan = { ...header, ...cuts, channels, toSrgb, shrink };
  const { data, profile } = yield* fill(destination, {
    size,
    scratch: isDirect ? 0 : shrunk.width * shrunk.height * channels,
    working: sum(
      forDecode(header, shrunk, toSrgb),
      isDirect ? NO_WORK : forResize(shrunk, cuts, channels),
    ),
    start: (target, scratch, ...how) => codecs.decode(source, scratch, target, plan, ...how),
  });
  return new Decoded(cuts, channels, data, profile);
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
 * using thumbnail = await imdecode(file, { resize: { width: 400 }, toSrgb: true });
 */
export async function imdecode(source: Bytes, options?: DecodeOptions): Promise<DecodedImage> {
  return runOffThread(toPinnable('source', source), (pinned) => decode(pinned, options));
}

/** As `imdecode`, on the calling thread. It never waits for memory. */
export function imdecodeSync(
  source: Bytes,
  options?: Omit<DecodeOptions, 'wait' | 'signal'>,
): DecodedImage {
  return runNow(decode(toPinnable('source', source), options));
}
