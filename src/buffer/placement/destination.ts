// A result, placed in a pool's block or in memory of its own.

import { checkBoolean, checkSignal, MAX_LENGTH } from '../../base/check';
import { nbbError } from '../../base/errors';
import type { Blocks } from './blocks';
import type { Handle } from '../handle/handle';
import { blocksOf, type BufferPool } from './pool';

/** Where a result goes, and how to wait for it. */
export interface Placement {
  /** Puts the result in a block of this pool. A result larger than a block is `ERR_NBB_LIMIT`. */
  pool?: BufferPool;
  /** Waits in turn for a block instead of failing with `ERR_NBB_POOL_EXHAUSTED`. */
  wait?: boolean;
  signal?: AbortSignal;
}

/** @internal Memory for a result. It is not zeroed: the caller fills all of it, or closes it. */
export class Destination {
  readonly signal: AbortSignal | undefined;
  readonly maxLength: number;
  readonly #blocks: Blocks | undefined;
  readonly #wait: boolean;
  readonly #allocate: (length: number) => Handle;

  /** `allocate` serves when the options name no pool. */
  constructor({ pool, wait = false, signal }: Placement, allocate: (length: number) => Handle) {
    this.#blocks = pool === undefined ? undefined : blocksOf('pool', pool);
    this.#wait = checkBoolean('wait', wait);
    this.#allocate = allocate;
    this.signal = checkSignal(signal);
    this.maxLength = this.#blocks?.blockSize ?? MAX_LENGTH;
  }

  /** Where `maxLength` comes from. */
  get limitName(): string {
    return this.#blocks ? "the pool's blockSize" : 'buffer.constants.MAX_LENGTH';
  }

  /** Throws ERR_NBB_LIMIT if `length` bytes cannot fit. */
  check(what: string, length: number): void {
    if (length <= this.maxLength) return;
    throw nbbError(
      'ERR_NBB_LIMIT',
      `${what} needs at least ${length} bytes, and ${this.limitName} is ${this.maxLength}`,
    );
  }

  takeNow(length: number): Handle {
    return this.#blocks?.acquire(length, false) ?? this.#allocate(length);
  }

  /** Undefined where `take` would wait. */
  tryTake(length: number): Handle | undefined {
    if (!this.#wait || this.#blocks === undefined) return this.takeNow(length);
    return this.#blocks.tryAcquire(length, false);
  }

  async take(length: number, signal: AbortSignal | undefined = this.signal): Promise<Handle> {
    if (!this.#wait || this.#blocks === undefined) return this.takeNow(length);
    return this.#blocks.wait(length, false, signal);
  }
}
