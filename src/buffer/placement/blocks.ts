import { trace } from '../../base/debug';
import { closedError, nbbError, type Signal, throwIfAborted } from '../../base/errors';
import { native, type NativePoolOptions } from '../../native/binding';
import { WaitQueue } from '../../native/wait-queue';
import { Handle } from '../handle/handle';

export interface BufferPoolStats {
  blockSize: number;
  /** Leases that count towards `maxBlocks`. */
  inUse: number;
  free: number;
  /** Closed leases that are kept because I/O may still be using them. */
  held: number;
  waiting: number;
  peakInUse: number;
}

/** @internal The state behind one BufferPool. It trusts its arguments. */
export class Blocks {
  /** The native half lasts as long as this, so whoever has the blocks keeps it from collection. */
  readonly pool: object;
  readonly id: number;
  readonly blockSize: number;
  readonly zero: boolean;
  readonly #maxBlocks: number;
  readonly #waiters = new WaitQueue((length) => {
    native.setWaiting(this.id, length);
  });
  #closed = false;

  constructor(pool: object, options: NativePoolOptions) {
    this.pool = pool;
    this.blockSize = options.blockSize;
    this.zero = options.zero;
    this.#maxBlocks = options.maxBlocks;
    this.id = native.openPool(pool, options);
  }

  get closed(): boolean {
    return this.#closed;
  }

  checkOpen(): void {
    if (this.#closed) throw closedError('pool');
  }

  tryAcquire(length: number, zero: boolean): Handle | undefined {
    return this.#lease(length, zero, false, trace());
  }

  acquire(length: number, zero: boolean): Handle {
    const lease = this.tryAcquire(length, zero);
    if (lease !== undefined) return lease;
    throw nbbError(
      'ERR_NBB_POOL_EXHAUSTED',
      `the pool has no block left of its ${this.#maxBlocks} maxBlocks; ` +
        'close a lease, or wait with acquireAsync() or `wait: true`',
    );
  }

  async wait(length: number, zero: boolean, signal?: Signal): Promise<Handle> {
    throwIfAborted(signal);
    const madeAt = trace();
    return (
      this.#lease(length, zero, false, madeAt) ??
      this.#waiters.wait(() => this.#lease(length, zero, true, madeAt), signal, 'memory')
    );
  }

  stats(): BufferPoolStats {
    const { inUse, free, held, peakInUse } = native.poolStats(this.id);
    return {
      blockSize: this.blockSize,
      inUse,
      free,
      held,
      waiting: this.#waiters.length,
      peakInUse,
    };
  }

  trim(): void {
    native.trimPool(this.id);
  }

  close(): void {
    this.#closed = true;
    native.closePool(this.id);
    this.#waiters.serve();
  }

  #lease(
    length: number,
    zero: boolean,
    firstInLine: boolean,
    madeAt: string | undefined,
  ): Handle | undefined {
    this.checkOpen();
    const lease = new Handle();
    const id = native.acquire(lease, length, zero, this.id, firstInLine);
    return id === undefined ? undefined : lease.open(id, 'pool', length, madeAt);
  }
}
