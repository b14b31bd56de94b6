// The size of a resize's result, and the part of the picture that it shows.

import { checkBoolean, checkChoice, checkInteger, checkLimit } from '../base/check';
import { invalidType, limitError } from '../base/errors';
import { type Cut, type Cuts, requireLibrary, type Size } from './binding';

/** With one side given, the picture keeps its shape. */
export interface Resize {
  width?: number;
  height?: number;
  /**
   * With both sides given: `'cover'`, the default, crops to the middle, `'inside'` keeps all of the
   * picture and its shape, and `'fill'` stretches it.
   */
  fit?: 'cover' | 'inside' | 'fill';
  /** A picture that is too small keeps its scale. */
  withoutEnlargement?: boolean;
}

/** The filter's weights take a few hundred bytes for each pixel of a side. */
const MAX_RESULT_SIDE = 65_500;
const MAX_SOURCE_SIDE = 1_000_000;

/** @internal */
export const checkMaxPixels = (value: number = 2 ** 28): number =>
  checkLimit('maxPixels', value, 1);

/** @internal */
export const uncut = (length: number): Cut => ({ whole: length, start: 0, length });

/** @internal Checks all that can be checked without the picture. */
export function checkResize(resize: Resize): Resize {
  const { width, height, fit = 'cover', withoutEnlargement = false } = resize;
  if (width !== undefined) checkInteger('width', width, 1, Number.MAX_SAFE_INTEGER);
  if (height !== undefined) checkInteger('height', height, 1, Number.MAX_SAFE_INTEGER);
  if (width === undefined && height === undefined) {
    throw invalidType('width or height', 'a number', undefined);
  }
  checkChoice('fit', fit, ['cover', 'inside', 'fill']);
  checkBoolean('withoutEnlargement', withoutEnlargement);
  requireLibrary('zimg', 'resizing');
  return { width, height, fit, withoutEnlargement };
}

function scalesOf(from: Size, { width, height, fit }: Resize): [across: number, down: number] {
  const across = width === undefined ? NaN : width / from.width;
  const down = height === undefined ? NaN : height / from.height;
  if (width === undefined) return [down, down];
  if (height === undefined) return [across, across];
  if (fit === 'fill') return [across, down];
  const scale = fit === 'cover' ? Math.max(across, down) : Math.min(across, down);
  return [scale, scale];
}

/** @internal For a `resize` that was checked. */
export function fitInto(from: Size, resize: Resize, maxPixels: number): Cuts {
  const cut = (size: number, scale: number, wanted = Infinity): Cut => {
    const scaled = resize.withoutEnlargement === true && scale > 1 ? size : size * scale;
    const whole = Math.max(Math.round(scaled), 1);
    const length = Math.min(whole, wanted);
    return { whole, start: Math.ceil((whole - length) / 2), length };
  };
  const scales = scalesOf(from, resize);
  const across = cut(from.width, scales[0], resize.width);
  const down = cut(from.height, scales[1], resize.height);

  const refusal = (reason: string): Error =>
    limitError(
      'size',
      `cannot resize ${from.width} x ${from.height} pixels to ${across.length} x ${down.length}: ${reason}`,
    );
  if (Math.max(from.width, from.height) > MAX_SOURCE_SIDE) {
    throw refusal(`a side of the image is limited to ${MAX_SOURCE_SIDE}`);
  }
  if (Math.max(across.length, down.length) > MAX_RESULT_SIDE) {
    throw refusal(`a side of the result is limited to ${MAX_RESULT_SIDE}`);
  }
  if (across.length * down.length > maxPixels) {
    throw refusal(`that is more than the ${maxPixels} that maxPixels allows`);
  }
  return { across, down };
}
