import { inspect, type InspectOptions } from 'node:util';

import { checkBoolean, checkInteger, checkLength, checkLimit } from '../../base/check';
import '../../base/dispose';
import { invalidType } from '../../base/errors';
import { requireOptions, signalOf } from '../../base/options';
import { showId } from '../../native/binding';
import { Blocks, type BufferPoolStats } from './blocks';
import { type NativeByteBuffer, wrap } from '../native-byte-buffer';

export interface BufferPoolOptions {
  /** The size of every block, in bytes. */
  blockSize: number;
  /** The most leases at one time. No limit by default. */
  maxBlocks?: number;
  /** How many blocks to make at once, up front. 0 by default. */
  preallocate?: number;
  /** How many blocks to make when none is free. 1 by default. */
  growBy?: number;
  /** With false, a lease starts with whatever its memory had, which may be another user's data. */
  zero?: boolean;
  /** With false, a block is reused at once even if I/O may still have a view of it. */
  hold?: boolean;
}

const MAX_STEP = 2 ** 20;

let findBlocks: (value: unknown) => Blocks | undefined;

/** @internal The state behind a BufferPool that came as the argument `name`. */
export function blocksOf(name: string, pool: unknown): Blocks {
  const blocks = findBlocks(pool);
  if (blocks === undefined) throw invalidType(name, 'a BufferPool', pool);
  return blocks;
}

function leaseLength(blocks: Blocks, length: unknown = blocks.blockSize): number {
  blocks.checkOpen();
  return checkInteger('length', length, 0, blocks.blockSize, "the pool's blockSize");
}

/**
 * Equal blocks of native memory, aligned to 64 bytes. The block that was returned last is leased
 * first, while its pages are warm. Closing a lease returns its block.
 *
 * @example
 * using pool = new BufferPool({ blockSize: 8 << 20, maxBlocks: 4 });
 * using frame = await pool.acquireAsync();
 */
export class BufferPool implements Disposable {
  readonly #blocks: Blocks;

  static {
    findBlocks = (value) =>
      typeof value === 'object' && value !== null && #blocks in value ? value.#blocks : undefined;
    showId(this.prototype, (pool) => findBlocks(pool)?.id);
  }

  constructor(options: BufferPoolOptions) {
    const {
      blockSize,
      maxBlocks = Infinity,
      preallocate = 0,
      growBy = 1,
      zero = true,
      hold = true,
    } = requireOptions(options, 'blockSize maxBlocks preallocate growBy zero hold');
    const max = checkLimit('maxBlocks', maxBlocks, 1);
    const [most, limit] = max < MAX_STEP ? [max, 'maxBlocks'] : [MAX_STEP, undefined];
    this.#blocks = new Blocks(this, {
      blockSize: checkLength('blockSize', blockSize, 1),
      maxBlocks: max,
      preallocate: checkInteger('preallocate', preallocate, 0, most, limit),
      growBy: checkInteger('growBy', growBy, 1, MAX_STEP),
      zero: checkBoolean('zero', zero),
      hold: checkBoolean('hold', hold),
    });
  }

  get closed(): boolean {
    return blocksOf('this', this).closed;
  }

  /** Leases `length` bytes, a whole block by default, or throws `ERR_NBB_POOL_EXHAUSTED`. */
  acquire(length?: number): NativeByteBuffer {
    const blocks = blocksOf('this', this);
    return wrap(blocks.acquire(leaseLength(blocks, length), blocks.zero));
  }

  /** As `acquire`, but undefined when no block is left. */
  tryAcquire(length?: number): NativeByteBuffer | undefined {
    const blocks = blocksOf('this', this);
    const lease = blocks.tryAcquire(leaseLength(blocks, length), blocks.zero);
    return lease && wrap(lease);
  }

  /** As `acquire`, but waits in turn when no block is left. */
  async acquireAsync(
    length?: number,
    options?: { signal?: AbortSignal },
  ): Promise<NativeByteBuffer> {
    const blocks = blocksOf('this', this);
    const signal = signalOf(options);
    return wrap(await blocks.wait(leaseLength(blocks, length), blocks.zero, signal));
  }

  /** Also works on a closed pool, whose leases may still be open. */
  stats(): BufferPoolStats {
    return blocksOf('this', this).stats();
  }

  /** Gives the free blocks back to the system. */
  trim(): void {
    blocksOf('this', this).trim();
  }

  /** Frees the free blocks and rejects the waiters. Open leases stay valid. */
  close(): void {
    blocksOf('this', this).close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#blocks in this)) return 'BufferPool {}';
    return `BufferPool ${inspect({ ...this.stats(), closed: this.closed }, options)}`;
  }
}
