// A body that grows in a job's memory as it arrives, by what pace.ts says.

import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';

import type { Signal } from '../../base/errors';
import type { Handle } from '../../buffer/handle/handle';
import type { Arrival, Room, Terms, Wait } from '../../buffer/placement/job';
import type { Bank } from './bank';
import type { Account } from './ledger';
import { leastStep, LOOK_MS, Pace } from './pace';
import type { Stream } from './share';

export interface StreamTerms extends Terms {
  stream?: Stream;
}

/** What it needs of its job. */
interface Purse {
  readonly bank: Bank;
  readonly account: Account;
  readonly bodies: Set<Body>;
  readonly withinReach: number;
  makeWay(bytes: number, least: number): Wait | undefined;
  take(bytes: number, terms: StreamTerms): Room | undefined;
  tryReserve(bytes: number, terms: StreamTerms): Room | undefined;
  reserveNow(bytes: number, terms: StreamTerms): Room;
  reserve(bytes: number, signal: Signal | undefined, terms: StreamTerms): Promise<Room>;
  fit(handle: Handle): void;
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
  #needed = 0;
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
    purse.bodies.add(this);
  }

  /** What `trim` would give back. */
  get spare(): number {
    return this.#isWaiting ? 0 : this.#capacity - this.#needed;
  }

  makeRoom(needed: number): Wait | undefined {
    const [purse, stream, least] = [this.#purse, this.#stream, needed - this.#capacity];
    this.#needed = needed;
    if (least <= 0) return undefined;
    this.#isWaiting = true;
    const forOthers = purse.makeWay(least, least);
    if (forOthers !== undefined && this.#mayWait) return forOthers;

    const { share } = purse.bank.ledger;
    if (needed > stream.most) share.update(stream, { most: this.#limit, isDeclared: false });
    const { size, expected } = this.#pace.next(stream, needed, performance.now());
    share.update(stream, { expected });
    const most = Math.floor(purse.withinReach / purse.bodies.size);
    const bytes = Math.max(Math.min(size - this.#capacity, most), least);
    let room = purse.tryReserve(bytes, { stream });
    if (!this.#mayWait) {
      room ??= forOthers ? undefined : purse.take(bytes, { stream });
      room ??= purse.reserveNow(Math.min(bytes, least + leastStep(needed)), { stream });
    }
    if (room !== undefined) {
      this.#grow(room);
      return undefined;
    }
    return async (signal) => {
      this.#grow(await purse.reserve(bytes, signal, { stream, borrowed: bytes - least }));
    };
  }

  /** For another call of its job. */
  trim(): void {
    const { spare } = this;
    if (spare > 0)
      this.#lapse({ reserved: this.#capacity - spare, expected: this.#stream.expected });
  }

  end(isWhole: boolean): void {
    this.#purse.bodies.delete(this);
    if (isWhole) this.#purse.fit(this.#handle);
    clearInterval(this.#timer);
    this.#purse.bank.ledger.endStream(this.#purse.account, this.#stream);
    this.#purse.bank.advance();
  }

  #grow(room: Room): void {
    try {
      room.enlarge(this.#handle);
      this.#capacity = this.#stream.reserved;
      this.#isWaiting = false;
    } finally {
      room.release();
    }
    this.#pace.noteGrant(this.#handle.length, performance.now());
    if (this.#stream.hasGrown) this.#timer ??= setInterval(this.#look, LOOK_MS).unref();
  }

  #lapse(lapsed: { reserved: number; expected: number }): void {
    const spare = this.#capacity - lapsed.reserved;
    const isChanged =
      spare > 0
        ? this.#purse.shrink(this.#handle, spare)
        : lapsed.expected !== this.#stream.expected;
    if (!isChanged) return;
    this.#capacity = lapsed.reserved;
    this.#purse.bank.ledger.share.update(this.#stream, lapsed);
    this.#purse.bank.advance();
  }

  readonly #look = (): void => {
    if (this.#isWaiting) return;
    const areOthersWaiting = this.#purse.bank.line.length > 0;
    this.#lapse(
      this.#pace.afterLapse(this.#stream, this.#needed, performance.now(), areOthersWaiting),
    );
  };
}
