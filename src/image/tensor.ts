import { checkChoice, checkList } from '../base/check';
import { invalidType, outOfRange } from '../base/errors';
import { checkOptions } from '../base/options';
import type { Pinnable } from '../buffer/handle/bytes-argument';
import type { NativeByteBuffer } from '../buffer/native-byte-buffer';
import type { Placement } from '../buffer/placement/destination';
import { type Blocking, runNow } from '../native/blocking-calls';
import { codecs, type Layout } from './binding';
import { checkImage, type Image } from './image';
import { destinationOf, fill, runOffThread } from './task';

/** Each value is `(sample * scale - mean[c]) / std[c]`, with `c` in the tensor's order. */
export interface TensorOptions extends Placement {
  /** `'chw'`, the default, is channel by channel, and `'hwc'` pixel by pixel. */
  layout?: 'chw' | 'hwc';
  /** `'rgb'` by default. Alpha stays last. */
  order?: 'rgb' | 'bgr';
  /** 1/255 by default. */
  scale?: number;
  /** One for each channel. Zeros by default. */
  mean?: readonly number[] | Float32Array | Float64Array;
  /** One for each channel. Ones by default. */
  std?: readonly number[] | Float32Array | Float64Array;
}

function checkFinite(name: string, value: unknown): number {
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  if (Number.isFinite(value)) return value;
  throw outOfRange(name, 'finite', value);
}

function checkDivisor(name: string, value: unknown): number {
  if (value === 0) throw outOfRange(name, 'other than 0', value);
  return checkFinite(name, value);
}

function* tensor(
  source: Pinnable,
  from: Layout,
  options?: TensorOptions,
): Blocking<NativeByteBuffer> {
  const checked = checkOptions(options, 'layout order scale mean std pool job wait signal');
  const { width, height, channels } = from;
  const all = (value: number): number[] => Array<number>(channels).fill(value);
  const { layout = 'chw', order = 'rgb', scale = 1 / 255, mean = all(0), std = all(1) } = checked;
  const plan = {
    planar: checkChoice('layout', layout, ['chw', 'hwc']) === 'chw',
    reversed: checkChoice('order', order, ['rgb', 'bgr']) === 'bgr',
    scale: checkFinite('scale', scale),
    mean: checkList('mean', mean, channels, checkFinite),
    std: checkList('std', std, channels, checkDivisor),
  };
  const destination = destinationOf(checked);
  const size = width * height * channels * Float32Array.BYTES_PER_ELEMENT;
  destination.check(`the tensor of ${width} x ${height} x ${channels}`, size);
  const { data } = yield* fill(destination, {
    size,
    start: (target, _scratch, ...how) => codecs.tensor(source, from, target, plan, ...how),
  });
  return data;
}

/**
 * Makes a float32 of each sample, off the main thread. `image` may be closed at once.
 *
 * @example
 * using tensor = await imtensor(image, { mean: [0.485, 0.456, 0.406], std: [0.229, 0.224, 0.225] });
 * const input = tensor.view(Float32Array);
 */
export async function imtensor(image: Image, options?: TensorOptions): Promise<NativeByteBuffer> {
  const { source, layout } = checkImage('make a tensor of', image);
  return runOffThread(source, (pinned) => tensor(pinned, layout, options));
}

/** As `imtensor`, on the calling thread. It never waits for memory. */
export function imtensorSync(
  image: Image,
  options?: Omit<TensorOptions, 'wait' | 'signal'>,
): NativeByteBuffer {
  const { source, layout } = checkImage('make a tensor of', image);
  return runNow(tensor(source, layout, options));
}
