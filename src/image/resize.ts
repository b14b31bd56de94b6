import { requireOptions } from '../base/options';
import type { Pinnable } from '../buffer/handle/bytes-argument';
import type { Placement } from '../buffer/placement/destination';
import { type Blocking, runNow } from '../native/blocking-calls';
import { codecs, type Layout, type Profile } from './binding';
import { checkMaxPixels, checkResize, fitInto, type Resize } from './fit';
import { checkImage, Decoded, type DecodedImage, type Image, profileOf } from './image';
import { destinationOf, fill, runOffThread } from './task';
import { forResize } from './working-memory';

export interface ResizeOptions extends Resize, Placement {
  /** A larger result is `ERR_NBB_LIMIT`, before anything is allocated. 2^28 by default. */
  maxPixels?: number;
}

function* resize(
  source: Pinnable,
  layout: Layout,
  icc: Profile,
  options: ResizeOptions,
): Blocking<DecodedImage> {
  requireOptions(options, 'width height fit withoutEnlargement maxPixels pool job wait signal');
  const cuts = fitInto(layout, checkResize(options), checkMaxPixels(options.maxPixels));
  const destination = destinationOf(options);
  const [width, height, channels] = [cuts.across.length, cuts.down.length, layout.channels];
  const size = width * height * channels;
  destination.check(`the image of ${width} x ${height} x ${channels}`, size);
  // The caller's may be a view of a buffer that is closed with the source.
  const profile = icc && Buffer.from(icc);
  const { data } = yield* fill(destination, {
    size,
    working: forResize(layout, cuts, channels),
    start: (target, _scratch, ...how) => codecs.resize(source, layout, target, cuts, ...how),
  });
  return new Decoded(cuts, channels, data, profile);
}

/**
 * Resizes off the main thread. `image` may be closed at once.
 *
 * @example
 * using square = await imresize(image, { width: 224, height: 224, pool });
 */
export async function imresize(image: Image, options: ResizeOptions): Promise<DecodedImage> {
  const { source, layout } = checkImage('resize', image);
  return runOffThread(source, (pinned) => resize(pinned, layout, profileOf(image), options));
}

/** As `imresize`, on the calling thread. It never waits for memory. */
export function imresizeSync(
  image: Image,
  options: Omit<ResizeOptions, 'wait' | 'signal'>,
): DecodedImage {
  const { source, layout } = checkImage('resize', image);
  return runNow(resize(source, layout, profileOf(image), options));
}
