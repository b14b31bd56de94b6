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
import type { Arrival, JobMemory, Room } from '../../buffer/placement/job';
import { Body } from './arrival';
import type { Bank } from './bank';
import { Account } from './ledger';
import type { Refusal, Request } from './line';
import type { Stream } from './share';

/** One for all jobs, since each stack trace takes microseconds. */
const CLOSED = closedError('job');

const WHY: Record<Refusal | 'now' | 'crowd', string> = {
  now: 'there is no room now, and this call does not wait',
  crowd: 'maxWaiting jobs are waiting already',
  kept: 'memory that has outlived its jobs leaves no room',
  blocked: 'the jobs that have the memory all wait for more',
};

let lastAge = 0;

class Grant implements Room {
  readonly #bank: Bank;
  readonly #account: Account;
  #bytes: number;

  constructor(bank: Bank, account: Account, bytes: number) {
    this.#bank = bank;
    this.#account = account;
    this.#bytes = bytes;
  }

  allocate(length: number, zero: boolean): Handle {
    const handle = this.#bank.allocate(this.#account, length, zero);
    this.#bytes -= length;
    return handle;
  }

  clear(): void {
    this.#bank.fitWarm();
  }

  count(handle: Handle): void {
    this.#bank.count(this.#account, handle);
    this.#bytes -= handle.capacity;
  }

  enlarge(handle: Handle): void {
    this.#bank.refit(handle, this.#bytes);
    this.#bytes = 0;
  }

  release(): void {
    if (this.#bytes === 0) return;
    this.#bank.ledger.giveBack(this.#account, this.#bytes);
    this.#bytes = 0;
    this.#bank.advance();
  }
}

/** A reservation for a body that is arriving names its `stream`. */
export class Purse implements JobMemory {
  readonly bank: Bank;
  readonly account = new Account(++lastAge);
  readonly signal: Relay;
  readonly #maxWaiting: number;
  #isOpen = true;

  constructor(bank: Bank, maxWaiting: number, signal: Signal | undefined) {
    this.bank = bank;
    this.#maxWaiting = maxWaiting;
    this.signal = new Relay(signal);
  }

  get used(): number {
    this.bank.serve();
    return this.account.closed ? 0 : this.account.held;
  }

  get left(): number {
    const { ledger, line } = this.bank;
    return ledger.maxJobBytes - this.used - line.bytesWantedBy(this.account);
  }

  checkOpen(): void {
    if (!this.#isOpen) throw closedError('job');
  }

  tryReserve(bytes: number, stream?: Stream): Room | undefined {
    this.#check(bytes);
    return bytes > 0 && this.bank.line.length > 0 ? undefined : this.#take(bytes, stream);
  }

  reserveNow(bytes: number, stream?: Stream): Room {
    this.#check(bytes);
    let room = this.#take(bytes, stream);
    for (const major of [false, true]) {
      if (room === undefined && this.bank.collect(major)) room = this.#take(bytes, stream);
    }
    if (room === undefined) throw this.#refusal(bytes, 'now');
    return room;
  }

  async reserve(bytes: number, signal: Signal | undefined, stream?: Stream): Promise<Room> {
    throwIfAborted(signal);
    const room = this.tryReserve(bytes, stream) ?? (await this.#wait(bytes, signal, stream));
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
    return true;
  }

  /** What it still has counts on, until that is released. */
  close(): void {
    this.bank.update();
    this.bank.ledger.close(this.account);
    this.bank.advance();
  }

  #check(bytes: number): void {
    throwIfAborted(this.signal);
    const { left } = this;
    if (bytes <= left) return;
    const { maxJobBytes } = this.bank.ledger;
    const has = `the job has ${maxJobBytes - left} already, and maxJobBytes is ${maxJobBytes}`;
    throw limitError('size', `cannot reserve ${bytes} bytes: ${has}`);
  }

  #take(bytes: number, stream: Stream | undefined): Room | undefined {
    const { bank, account } = this;
    const isGranted = bytes === 0 || bank.tryGrant({ account, bytes, stream });
    return isGranted ? new Grant(bank, account, bytes) : undefined;
  }

  #wait(
    bytes: number,
    signal: Signal | undefined,
    stream: Stream | undefined,
  ): Promise<Room> | Room {
    const { bank, account } = this;
    const isNewcomer = account.held === 0 && bank.line.bytesWantedBy(account) === 0;
    if (isNewcomer && bank.line.length >= this.#maxWaiting) {
      const room = this.#take(bytes, stream);
      if (room === undefined) throw this.#refusal(bytes, 'crowd');
      return room;
    }
    return new Promise((resolve, reject) => {
      const request: Request = {
        ...{ account, bytes, stream, since: performance.now() },
        settle: (refusal) => {
          stopListening();
          if (refusal === undefined) resolve(new Grant(bank, account, bytes));
          else reject(this.#refusal(bytes, refusal));
        },
      };
      const stopListening = onAbort(new Relay(this.signal, signal), (aborted) => {
        bank.line.leave(request);
        reject(abortError(aborted, 'memory'));
        bank.advance();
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
