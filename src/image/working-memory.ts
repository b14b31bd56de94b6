// What each call needs beside its result, for a job to reserve.

import type { Cuts, EncodePlan, Header, Layout, Size } from './binding';

/** @internal */
export interface Working {
  /** A bound on what the libraries allocate by themselves. */
  inLibraries: number;
  /** The rest is metered. It is at least this much, and a call that passes its `guess` is repeated. */
  least: number;
  guess: number;
}

const KiB = 2 ** 10;

/** @internal */
export const NO_WORK: Working = { inLibraries: 0, least: 0, guess: 0 };

/** @internal */
export const sum = (one: Working, other: Working): Working => ({
  inLibraries: one.inLibraries + other.inLibraries,
  least: one.least + other.least,
  guess: one.guess + other.guess,
});

/** @internal */
export function forResize(from: Size, { across, down }: Cuts, channels: number): Working {
  // A longer side is averaged in boxes first.
  const side = (source: number, result: number): number =>
    Math.max(Math.min(source, 2 ** 17), result);
  const [width, height] = [side(from.width, across.length), side(from.height, down.length)];
  const ratio = Math.max(from.width / across.whole, from.height / down.whole, 1);
  const isBoxed = ratio > 64;
  const rows = Math.min(isBoxed ? 32 : 16 * Math.ceil(ratio), 2 * height);
  const windows = 6 * channels * Math.max(from.width, from.height, width) * rows;
  const boxes = isBoxed ? Math.ceil((from.width * from.height * channels) / 8) : 0;
  return {
    inLibraries: 32 * KiB + 256 * (width + height), // The filter's weights.
    least: 0,
    guess: 96 * KiB + windows + boxes,
  };
}

/** @internal `decoded` is the picture after any shrinking. */
export function forDecode(
  file: Header & { keptBytes: number },
  decoded: Size & { channels: number },
  toSrgb: boolean,
): Working {
  const row = file.width * 4;
  const isPng = file.format === 'png';
  const rows = isPng ? 160 * KiB + 6 * row : 64 * KiB + 32 * row;
  const isThroughColour = toSrgb && decoded.channels < 3 && file.channels >= 3;
  const colour = isThroughColour ? decoded.width * decoded.height * 4 : 0;
  return {
    inLibraries: rows + (toSrgb ? 512 * KiB : 0),
    least: file.keptBytes,
    guess: file.keptBytes + 32 * KiB + 2 * row + colour + (isPng ? 256 * KiB : 0),
  };
}

/** @internal The file is part of it, and exists twice while its strips are joined. */
export function forEncode({ width, height, channels }: Layout, plan: EncodePlan): Working {
  const pixels = width * height;
  const threads = pixels < 512 * KiB ? 1 : plan.threads;
  const raw = pixels * channels;
  const [each, guess] = plan.png
    ? [768 * KiB + 32 * width, 512 * KiB + 1.5 * raw + Math.min(2.5 * raw, threads * 4096 * KiB)]
    : [64 * KiB + 96 * width, 16 * KiB + pixels * (plan.quality > 90 ? 2 : 0.75)];
  return {
    inLibraries: threads * each + plan.icc.length,
    least: 0,
    guess: Math.ceil(guess) + 8 * width + 3 * plan.icc.length,
  };
}
