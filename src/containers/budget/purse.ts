// One job's memory. It knows nothing of the Job object, so that one that is forgotten can be collected.

import { performance } from 'node:perf_hooks';

import { onAbort, Relay } from '../../base/abort';
import {
  abortError,
  closedError,
  limitError,
  type Signal,
  throwIfAborted,
} from '../../base/errors';
import type { Handle } from '../../buffer/handle/handle';
import type { Arrival, JobMemory, Room, Terms, Wait } from '../../buffer/placement/job';
import { Body, type StreamTerms } from './arrival';
import type { Bank } from './bank';
import { Grant } from './grant';
import { Account } from './ledger';
import type { Refusal, Request } from './line';

/** One for all jobs, since each stack trace takes microseconds. */
const CLOSED = closedError('job');

const WHY: Record<Refusal | 'now' | 'crowd', string> = {
  now: 'there is no room now, and this call does not wait',
  crowd: 'maxWaiting jobs are waiting already',
  kept: 'memory that has outlived its jobs leaves no room',
  blocked: 'the jobs that have the memory all wait for more',
};

let lastAge = 0;

export class Purse implements JobMemory {
  readonly bank: Bank;
  readonly account = new Account(++lastAge);
  readonly signal: Relay;
  /** Those that are arriving. */
  readonly bodies = new Set<Body>();
  readonly #maxWaiting: number;
  readonly #unsubscribe: () => void;
  #borrowed = 0;
  /** Aborts when a call gives back what it has borrowed. */
  #returned: Relay | undefined;
  #isOpen = true;

  constructor(bank: Bank, maxWaiting: number, signal: Signal | undefined) {
    this.bank = bank;
    this.#maxWaiting = maxWaiting;
    this.signal = new Relay(signal);
    // So that its calls share one subscription, each of which takes microseconds.
    this.#unsubscribe = onAbort(signal, () => undefined);
  }

  get used(): number {
    this.bank.serve();
    return this.account.closed ? 0 : this.account.held;
  }

  get left(): number {
    const { ledger, line } = this.bank;
    return ledger.maxJobBytes - this.used - line.bytesWantedBy(this.account);
  }

  get leftLater(): number {
    let spare = this.#borrowed;
    for (const body of this.bodies) spare += body.spare;
    return this.left + spare;
  }

  get withinReach(): number {
    const { maxBytes, kept } = this.bank.ledger;
    return Math.min(this.left, maxBytes - kept - this.account.held);
  }

  makeWay(bytes: number, least: number): Wait | undefined {
    if (bytes <= this.left || least > this.leftLater) return undefined;
    for (const body of this.bodies) body.trim();
    if (bytes <= this.left || this.#borrowed === 0) return undefined;
    const returned = (this.#returned ??= new Relay());
    return async (signal) => {
      const aborted = new Relay(this.signal, signal);
      const either = new Relay(aborted, returned);
      if (!either.aborted) await new Promise((resolve) => onAbort(either, resolve));
      if (aborted.aborted) throw abortError(aborted, 'memory');
    };
  }

  checkOpen(): void {
    if (!this.#isOpen) throw closedError('job');
  }

  tryReserve(bytes: number, terms: StreamTerms = {}): Room | undefined {
    if (this.makeWay(bytes, bytes) !== undefined) return undefined;
    this.#check(bytes);
    return bytes > 0 && this.bank.line.length > 0 ? undefined : this.take(bytes, terms);
  }

  /** As `tryReserve`, but it also looks whether it would come before those that wait. */
  take(bytes: number, terms: StreamTerms): Room | undefined {
    const { bank, account } = this;
    const isGranted = bytes === 0 || bank.tryGrant({ account, bytes, stream: terms.stream });
    return isGranted ? new Grant(bank, account, bytes, this.#borrow(terms)) : undefined;
  }

  reserveNow(bytes: number, terms: StreamTerms = {}): Room {
    if (this.makeWay(bytes, bytes) !== undefined) throw this.#refusal(bytes, 'now');
    this.#check(bytes);
    return this.#takeOrRefuse(bytes, terms, 'now', true);
  }

  async reserve(bytes: number, signal: Signal | undefined, terms: StreamTerms = {}): Promise<Room> {
    throwIfAborted(signal);
    for (let wait; (wait = this.makeWay(bytes, bytes));) await wait(signal);
    const room = this.tryReserve(bytes, terms) ?? (await this.#wait(bytes, signal, terms));
    if (!signal?.aborted) return room;
    room.release();
    throw abortError(signal, 'memory');
  }

  arrive(body: Handle, declared: number | undefined, limit: number, wait: boolean): Arrival {
    return new Body(this, body, declared, limit, wait);
  }

  /** Takes `bytes` off the capacity, unless the process's own maxBytes has no room for the move. */
  shrink(handle: Handle, bytes: number): boolean {
    try {
      this.bank.refit(handle, -bytes);
    } catch (error) {
      if ((error as { code?: unknown }).code === 'ERR_NBB_LIMIT') return false;
      throw error;
    }
    this.bank.ledger.giveBack(this.account, bytes);
    return true;
  }

  fit(handle: Handle): void {
    const spare = this.bank.spareOf(handle);
    if (spare > 0 && this.shrink(handle, spare)) this.bank.advance();
  }

  /** Aborts its calls. Returns false if that was done before. */
  stop(): boolean {
    if (!this.#isOpen) return false;
    this.#isOpen = false;
    this.signal.abort(CLOSED);
    this.#unsubscribe();
    return true;
  }

  /** What it still has counts on, until that is released. */
  close(): void {
    this.bank.update();
    this.bank.ledger.close(this.account);
    this.bank.advance();
  }

  /** Returns what to call when it is given back. */
  #borrow({ borrowed = 0 }: Terms): (() => void) | undefined {
    if (borrowed === 0) return undefined;
    this.#borrowed += borrowed;
    return () => {
      this.#borrowed -= borrowed;
      const returned = this.#returned;
      this.#returned = undefined;
      returned?.abort();
    };
  }

  #check(bytes: number): void {
    throwIfAborted(this.signal);
    const { left } = this;
    if (bytes <= left) return;
    const { maxJobBytes } = this.bank.ledger;
    const has = `the job has ${maxJobBytes - left} already, and maxJobBytes is ${maxJobBytes}`;
    throw limitError('size', `cannot reserve ${bytes} bytes: ${has}`);
  }

  #takeOrRefuse(
    bytes: number,
    terms: StreamTerms,
    why: 'now' | 'crowd',
    mayCollect: boolean,
  ): Room {
    let room = this.take(bytes, terms);
    for (const major of mayCollect ? [false, true] : []) {
      if (room === undefined && this.bank.collect(major)) room = this.take(bytes, terms);
    }
    if (room === undefined) throw this.#refusal(bytes, why);
    return room;
  }

  #wait(bytes: number, signal: Signal | undefined, terms: StreamTerms): Promise<Room> | Room {
    const { bank, account } = this;
    const isNewcomer = account.held === 0 && bank.line.bytesWantedBy(account) === 0;
    if (isNewcomer && bank.line.length >= this.#maxWaiting) {
      // Those that wait have the collections prompted for them.
      return this.#takeOrRefuse(bytes, terms, 'crowd', bank.line.length === 0);
    }
    const giveBack = this.#borrow(terms);
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        giveBack?.();
        reject(error);
      };
      const request: Request = {
        account,
        bytes,
        stream: terms.stream,
        since: performance.now(),
        settle: (refusal) => {
          stopListening();
          if (refusal === undefined) resolve(new Grant(bank, account, bytes, giveBack));
          else fail(this.#refusal(bytes, refusal));
        },
      };
      const stopListening = onAbort(new Relay(this.signal, signal), (aborted) => {
        bank.line.leave(request);
        fail(abortError(aborted, 'memory'));
        if (this.#isOpen) bank.advance(); // Or else `close` does, once for all.
      });
      bank.line.join(request);
      bank.advance();
    });
  }

  #refusal(bytes: number, why: keyof typeof WHY): Error {
    const { maxBytes, used, kept, uncollected } = this.bank.ledger;
    return limitError(
      'memory',
      `cannot reserve ${bytes} bytes: ${WHY[why]}. Of the budget's ${maxBytes}, ${used} are in use; ` +
        `closed jobs have left ${kept} of those open, and ${uncollected} wait for the collector`,
    );
  }
}
