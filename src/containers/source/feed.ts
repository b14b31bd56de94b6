import { withCode } from '../../base/errors';

/** Where a feed sends what its source gives. */
export interface Inlet {
  /** This may come at any time, also after a pause or a release. */
  chunk(chunk: unknown): void;
  end(): void;
  fail(error: unknown): void;
}

/** One kind of source. It starts paused. */
export interface Feed {
  /** The length that the source claims, which may be false. */
  readonly declared: number | undefined;
  /**
   * For a request that somebody has read from: its whole length, in case they put that back.
   * Infinity if it declares none.
   */
  readonly owed?: number | undefined;
  resume(): void;
  pause(): void;
  /** Lets go of the source, and stops it unless it has `ended`. That may take for ever, or fail. */
  release(ended: boolean): unknown;
}

export function toLength(header: unknown): number | undefined {
  return typeof header === 'string' && /^\d+$/.test(header) ? Number(header) : undefined;
}

export function readAlready(): TypeError {
  return withCode(new TypeError('the body of source was read already'), 'ERR_INVALID_STATE');
}
