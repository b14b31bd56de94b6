// How much a stream reserves. Plain arithmetic, which is told the time.

import type { Stream } from './share';

export const FIRST_BYTES = 64 << 10;
const HORIZON_MS = 2000;
const OUTLOOK_MS = 20_000;
/** A guess at a body that declares no length. */
const USUAL_BYTES = 8 << 20;
/** How often `afterLapse` is to be asked. */
export const LOOK_MS = 250;

/** Steps that grow with the body keep the time that its moves take linear. */
export const leastStep = (filled: number): number => Math.max(FIRST_BYTES, Math.ceil(filled / 8));

/** A fast client reserves its whole body at once, and a slow one little more than it has sent. */
export class Pace {
  #grantedAt = 0;
  #filledAtGrant = 0;
  #filledAtLook = -1;

  noteGrant(filled: number, now: number): void {
    this.#grantedAt = now;
    this.#filledAtGrant = filled;
    this.#filledAtLook = -1;
  }

  /** The size to grow to when `needed` bytes have come, and the stream's `expected`. */
  next(stream: Stream, needed: number, now: number): { size: number; expected: number } {
    const { reserved, most, isDeclared } = stream;
    if (reserved === 0) return { size: Math.min(Math.max(FIRST_BYTES, needed), most), expected: 0 };
    const pace = (needed - this.#filledAtGrant) / Math.max(now - this.#grantedAt, 1);
    const wanted = needed + Math.max(Math.ceil(pace * HORIZON_MS), leastStep(needed));
    const size = Math.max(needed, Math.min(wanted, most, isDeclared ? Infinity : 2 * reserved));
    const end = isDeclared ? most : Math.min(most, Math.max(2 * size, USUAL_BYTES));
    const expected = Math.min(end, needed + Math.ceil(pace * OUTLOOK_MS));
    return { size, expected: wanted >= end ? 0 : expected };
  }

  /** What it keeps. While others are waiting, one that has stopped loses the rest sooner. */
  afterLapse(
    { reserved, expected }: Stream,
    filled: number,
    now: number,
    areOthersWaiting: boolean,
  ): { reserved: number; expected: number } {
    const hasStopped = filled === this.#filledAtLook;
    this.#filledAtLook = filled;
    const isDue = now - this.#grantedAt >= HORIZON_MS || (hasStopped && areOthersWaiting);
    const step = leastStep(filled);
    return {
      reserved: isDue && reserved > filled + 2 * step ? filled + step : reserved,
      expected: isDue && hasStopped ? 0 : expected,
    };
  }
}
