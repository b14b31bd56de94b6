import { requireOptions } from '../base/options';
import type { Pinnable } from '../buffer/handle/bytes-argument';
import type { Placement } from '../buffer/placement/destination';
import { codecs, type Layout, type Profile } from './binding';
import { checkMaxPixels, checkResize, fitInto, type Resize } from './fit';
import { checkImage, Decoded, type DecodedImage, type Image, profileOf } from './image';
import { destinationOf, runHere, runOffThread, type Task } from './task';

export interface ResizeOptions extends Resize, Placement {
  /** A larger result is `ERR_NBB_LIMIT`, before anything is allocated. 2^28 by default. */
  maxPixels?: number;
}

function prepare(
  source: Pinnable,
  layout: Layout,
  icc: Profile,
  options: ResizeOptions,
): Task<DecodedImage> {
  requireOptions(options, 'width height fit withoutEnlargement maxPixels pool wait signal');
  const cuts = fitInto(layout, checkResize(options), checkMaxPixels(options.maxPixels));
  const destination = destinationOf(options);
  const [width, height, channels] = [cuts.across.length, cuts.down.length, layout.channels];
  const size = width * height * channels;
  destination.check(`the image of ${width} x ${height} x ${channels}`, size);
  // The caller's may be a view of a buffer that is closed with the source.
  const profile = icc && Buffer.from(icc);
  return {
    destination,
    size,
    start: (target, done) => codecs.resize(source, layout, target, cuts, done),
    finish: (target) => new Decoded(cuts, channels, target, profile),
  };
}

/**
 * Resizes off the main thread. `image` may be closed at once.
 *
 * @example
 * using square = await imresize(image, { width: 224, height: 224, pool });
 */
export async function imresize(image: Image, options: ResizeOptions): Promise<DecodedImage> {
  const { source, layout } = checkImage('resize', image);
  return runOffThread(source, (pinned) => prepare(pinned, layout, profileOf(image), options));
}

/** As `imresize`, on the calling thread. It cannot wait for a block. */
export function imresizeSync(
  image: Image,
  options: Omit<ResizeOptions, 'wait' | 'signal'>,
): DecodedImage {
  const { source, layout } = checkImage('resize', image);
  return runHere(prepare(source, layout, profileOf(image), options));
}
