// A body that grows in a job's memory as it arrives, by what pace.ts says.

import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';

import type { Signal } from '../../base/errors';
import type { Handle } from '../../buffer/handle/handle';
import type { Arrival, Room } from '../../buffer/placement/job';
import type { Bank } from './bank';
import type { Account } from './ledger';
import { LOOK_MS, Pace } from './pace';
import type { Stream } from './share';

/** What it needs of its job. */
interface Purse {
  readonly bank: Bank;
  readonly account: Account;
  readonly left: number;
  tryReserve(bytes: number, stream: Stream): Room | undefined;
  reserveNow(bytes: number, stream: Stream): Room;
  reserve(bytes: number, signal: Signal, stream: Stream): Promise<Room>;
  shrink(handle: Handle, bytes: number): boolean;
}

export class Body implements Arrival {
  readonly #purse: Purse;
  readonly #handle: Handle;
  readonly #limit: number;
  readonly #mayWait: boolean;
  readonly #stream: Stream;
  readonly #pace = new Pace();
  #capacity = 0;
  #isWaiting = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    purse: Purse,
    handle: Handle,
    declared: number | undefined,
    limit: number,
    mayWait: boolean,
  ) {
    this.#purse = purse;
    this.#handle = handle;
    this.#limit = limit;
    this.#mayWait = mayWait;
    const [most, isDeclared] = [declared ?? limit, declared !== undefined];
    this.#stream = { reserved: 0, most, isDeclared, hasGrown: false, expected: 0 };
    purse.bank.ledger.startStream(purse.account, this.#stream);
  }

  makeRoom(needed: number): ((signal: Signal) => Promise<void>) | undefined {
    if (needed <= this.#capacity) return undefined;
    const [purse, stream, least] = [this.#purse, this.#stream, needed - this.#capacity];
    const { ledger } = purse.bank;
    if (needed > stream.most) ledger.share.update(stream, { most: this.#limit, isDeclared: false });
    const { size, expected } = this.#pace.next(stream, needed, performance.now());
    ledger.share.update(stream, { expected });
    // Other calls of the job may have taken some since this one began.
    const bytes = Math.max(Math.min(size - this.#capacity, purse.left), least);
    const room = purse.tryReserve(bytes, stream);
    if (room !== undefined || !this.#mayWait) {
      this.#grow(room ?? purse.reserveNow(least, stream));
      return undefined;
    }
    this.#isWaiting = true;
    return async (signal) => {
      this.#grow(await purse.reserve(bytes, signal, stream));
    };
  }

  end(): void {
    clearInterval(this.#timer);
    this.#purse.bank.ledger.endStream(this.#purse.account, this.#stream);
    this.#purse.bank.advance();
  }

  #grow(room: Room): void {
    try {
      room.enlarge(this.#handle);
    } finally {
      room.release();
    }
    this.#capacity = this.#stream.reserved;
    this.#isWaiting = false;
    this.#pace.noteGrant(this.#handle.length, performance.now());
    if (this.#stream.hasGrown) this.#timer ??= setInterval(this.#look, LOOK_MS).unref();
  }

  readonly #look = (): void => {
    if (this.#isWaiting) return;
    const [{ bank }, stream, now] = [this.#purse, this.#stream, performance.now()];
    const lapsed = this.#pace.afterLapse(stream, this.#handle.length, now, bank.line.length > 0);
    const spare = stream.reserved - lapsed.reserved;
    if (
      spare > 0 ? !this.#purse.shrink(this.#handle, spare) : lapsed.expected === stream.expected
    ) {
      return;
    }
    this.#capacity = lapsed.reserved;
    bank.ledger.share.update(stream, lapsed);
    bank.advance();
  };
}
