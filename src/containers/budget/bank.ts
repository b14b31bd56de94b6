// One budget's ledger and line, tied to real memory and to the clock.

import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';

import { Handle } from '../../buffer/handle/handle';
import { native } from '../../native/binding';
import { setOccupied } from '../../native/wait-queue';
import { type Account, Ledger, type Want } from './ledger';
import { Line, PATIENCE_MS } from './line';

/** One piece of storage, from its making until the addon says that it is released. */
interface Lot {
  /** Undefined once nobody owns it. */
  account: Account | undefined;
  bytes: number;
}

const LOOK_MS = 100;

let nextTrim = 0;

/**
 * While a budget is nearly full, the C heap is not to keep the pages of spent chunks and of the codecs' rows
 * for each thread. This takes a fiftieth of the time at most.
 */
function trimHeap(now: number): void {
  if (now < nextTrim) return;
  native.trimHeap();
  nextTrim = now + Math.max(50 * (performance.now() - now), 200);
}

export class Bank {
  readonly ledger: Ledger;
  readonly line: Line;
  readonly #id: number;
  readonly #lots = new Map<number, Lot>();
  readonly #lotOf = new WeakMap<Handle, Lot>();
  #lastLot = 0;
  #isAwaited = false;
  #timer: { at: number; timeout: NodeJS.Timeout } | undefined;
  /** The collections since one last brought anything back, and the time for the next. */
  #prompts = { count: 0, at: 0 };
  /** Since when the line has stood still, and for how long before a job may have been forgotten. */
  #stall = { served: -1, since: 0, forMs: 0 };

  constructor(maxBytes: number, maxJobBytes: number) {
    this.ledger = new Ledger(maxBytes, maxJobBytes);
    this.line = new Line(this.ledger);
    this.#id = native.openBudget(this, maxBytes);
  }

  /** Books what the addon has released. Returns whether there was anything. */
  update(): boolean {
    let hasNews = false;
    for (let news; (news = native.nextNews(this.#id)) !== 0; hasNews = true) {
      const lot = this.#lots.get(Math.abs(news));
      if (lot === undefined) continue; // Its handle could not be opened.
      if (news > 0) this.#lots.delete(news);
      if (lot.account === undefined) {
        this.ledger.collect(lot.bytes);
        this.#prompts = { count: 0, at: 0 };
      } else if (news > 0) {
        this.ledger.giveBack(lot.account, lot.bytes);
      } else {
        this.ledger.abandon(lot.account, lot.bytes);
        lot.account = undefined;
      }
    }
    return hasNews;
  }

  /** For `serveWaiters`, which any close calls. */
  serve(): void {
    if (this.update()) this.advance();
  }

  /** After any change of the ledger or the line. */
  advance(): void {
    if (this.#isAwaited !== this.line.length > 0) this.#setAwaited(!this.#isAwaited);
    if (!this.#isAwaited) return;
    this.update();
    const now = performance.now();
    this.line.serve(now);
    if (this.line.length > 0) this.#setTimer(now);
    else this.#setAwaited(false);
  }

  tryGrant(want: Want): boolean {
    const isGranted = this.line.tryGrant(want, performance.now());
    if (this.#isAwaited) this.advance();
    return isGranted;
  }

  /** For a call that cannot wait. Returns whether it has collected, as it does where that may help. */
  collect(major: boolean): boolean {
    if (this.line.shortfall > this.ledger.uncollected) return false;
    native.reclaim(major);
    this.update();
    return true;
  }

  /** These three are for bytes that the account was granted. */
  allocate(account: Account, length: number, zero: boolean): Handle {
    if (this.ledger.free < this.ledger.maxBytes / 4) trimHeap(performance.now());
    const [handle, number] = [new Handle(), ++this.#lastLot];
    const id = native.allocCounted(handle, this.#id, number, length, zero, this.ledger.free);
    const lot = { account, bytes: length };
    this.#lots.set(number, lot);
    this.#lotOf.set(handle, lot);
    return handle.open(id, 'array', length);
  }

  count(account: Account, handle: Handle): void {
    native.countIn(handle.checkedId(), this.#id, ++this.#lastLot);
    this.#lots.set(this.#lastLot, { account, bytes: handle.capacity });
  }

  /** Adds `change` to the capacity of what `allocate` gave. */
  refit(handle: Handle, change: number): void {
    const lot = this.#lotOf.get(handle) as Lot;
    native.refit(handle.checkedId(), lot.bytes + change, this.ledger.free - Math.min(change, 0));
    lot.bytes += change;
  }

  /** The bytes that `refit` could take off it. */
  spareOf(handle: Handle): number {
    return (this.#lotOf.get(handle)?.bytes ?? handle.length) - handle.length;
  }

  /** Frees warm blocks, until they fit beside all that is granted. */
  fitWarm(): void {
    native.fitWarm(this.#id, this.ledger.free);
  }

  #setAwaited(isAwaited: boolean): void {
    this.#isAwaited = isAwaited;
    native.setAwaited(this.#id, isAwaited);
    setOccupied(this, isAwaited);
    if (isAwaited) return;
    clearTimeout(this.#timer?.timeout);
    this.#timer = undefined;
    this.#stall.served = -1;
  }

  #setTimer(now: number): void {
    const { served, shortfall, hasDeadline } = this.line;
    if (served !== this.#stall.served) {
      this.#stall = { served, since: now, forMs: PATIENCE_MS };
    }
    const untilPrompt = shortfall <= this.ledger.uncollected ? this.#prompts.at - now : Infinity;
    const ms = Math.max(Math.min(untilPrompt, LOOK_MS), 1);
    if (this.#timer === undefined || this.#timer.at > now + ms + 1) {
      clearTimeout(this.#timer?.timeout);
      this.#timer = { at: now + ms, timeout: setTimeout(this.#look, ms) };
    }
    // A wait that only other jobs can end leaves it to them to keep the thread alive.
    if (hasDeadline || this.#stall.forMs <= 2 * PATIENCE_MS) this.#timer.timeout.ref();
    else this.#timer.timeout.unref();
  }

  /** Nothing else would prompt a process in which all are waiting to collect. */
  readonly #look = (): void => {
    this.#timer = undefined;
    const now = performance.now();
    trimHeap(now);
    const { count, at } = this.#prompts;
    if (now - this.#stall.since >= this.#stall.forMs) {
      this.#stall.forMs *= 2;
      native.reclaim(true);
    } else if (now >= at) {
      const before = this.#prompts;
      // What outlives two minor collections needs a major one.
      if (this.collect(count >= 2) && this.#prompts === before) {
        this.#prompts = { count: count + 1, at: now + Math.min(4 ** (count + 1), PATIENCE_MS) };
      }
    }
    this.advance();
  };
}
