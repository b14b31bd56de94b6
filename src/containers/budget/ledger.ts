// Who has how much of a budget, and whether a request may have more. Plain arithmetic.

import { Share, type Stream } from './share';

/** One job. */
export class Account {
  /** A lower one is older. */
  readonly age: number;
  held = 0;
  closed = false;
  /** How many of its streams are still arriving. */
  streams = 0;

  constructor(age: number) {
    this.age = age;
  }
}

export interface Want {
  readonly account: Account;
  readonly bytes: number;
  readonly stream?: Stream | undefined;
}

/**
 * No job ever has more than `maxJobBytes`. So while some job can reach that with what is free, it
 * can finish, and what it gives back lets the next do so. No grant may take that away.
 */
export class Ledger {
  readonly maxBytes: number;
  readonly maxJobBytes: number;
  used = 0;
  peak = 0;
  /** Of `used`: what closed jobs have left with other owners, and what has no owner left. */
  kept = 0;
  uncollected = 0;
  /** The open jobs that have memory. */
  readonly holders = new Set<Account>();
  readonly share = new Share(this);
  #largest: { ofAll: number; ofReady: number } | undefined;

  constructor(maxBytes: number, maxJobBytes: number) {
    this.maxBytes = maxBytes;
    this.maxJobBytes = maxJobBytes;
  }

  get free(): number {
    return this.maxBytes - this.used;
  }

  /** What open jobs have or can have. */
  get capacity(): number {
    return this.maxBytes - this.kept - this.uncollected;
  }

  grant({ account, bytes, stream }: Want): void {
    this.#change(account, bytes);
    this.peak = Math.max(this.peak, this.used);
    if (stream === undefined) return;
    this.share.update(stream, { reserved: stream.reserved + bytes, hasGrown: stream.reserved > 0 });
  }

  giveBack(account: Account, bytes: number): void {
    this.#change(account, -bytes);
  }

  /** For memory that only the collector can bring back, which is no longer its job's. */
  abandon(account: Account, bytes: number): void {
    this.giveBack(account, bytes);
    this.collect(-bytes);
  }

  collect(bytes: number): void {
    this.used -= bytes;
    this.uncollected -= bytes;
  }

  close(account: Account): void {
    account.closed = true;
    this.kept += account.held;
    this.holders.delete(account);
    this.#largest = undefined;
  }

  startStream(account: Account, stream: Stream): void {
    this.share.add(stream);
    account.streams++;
    this.#largest = undefined;
  }

  /** What it has reserved stays its job's. */
  endStream(account: Account, stream: Stream): void {
    this.share.remove(stream);
    account.streams--;
    this.#largest = undefined;
  }

  /** How many more bytes would have to be free. With 0 or less, it may be granted. */
  lack({ account, bytes, stream }: Want): number {
    const { free, maxJobBytes } = this;
    const left = free - bytes;
    if (left >= maxJobBytes) return maxJobBytes - left;
    // Where no job can reach the limit, the largest has whatever is free.
    const lackWith = (largest: number): number =>
      Math.min(maxJobBytes, free + largest) - left - Math.max(largest, account.held + bytes);
    const { ofAll, ofReady } = this.#findLargest();
    const lack = Math.max(-left, lackWith(ofAll));
    // The job that all depend on should not be one that waits for its client.
    if (stream === undefined) return Math.max(lack, lackWith(Math.max(ofReady, account.held)));
    if (this.isLastHope(account)) return lack;
    const forOtherWork = this.capacity - Math.max(this.share.size, this.share.bytes + bytes);
    return Math.max(lack, forOtherWork - left - ofReady);
  }

  /** Whether no other job that is not waiting for its client has more. */
  leads(account: Account): boolean {
    return account.held >= this.#findLargest().ofReady;
  }

  /** Whether nobody else is sure to get anywhere, so that nothing may stand in this job's way. */
  isLastHope(account: Account): boolean {
    const { ofAll, ofReady } = this.#findLargest();
    return account.held === ofAll && (ofReady === 0 || this.free + ofReady < this.maxJobBytes);
  }

  /** Whether any job has memory and waits for no client. */
  get hasReadyJob(): boolean {
    return this.#findLargest().ofReady > 0;
  }

  #change(account: Account, bytes: number): void {
    const before = account.held;
    this.used += bytes;
    account.held += bytes;
    if (account.closed) {
      this.kept += bytes;
      return;
    }
    if (account.held > 0) this.holders.add(account);
    else this.holders.delete(account);
    if (Math.max(before, account.held) >= (this.#largest?.ofReady ?? 0)) this.#largest = undefined;
  }

  #findLargest(): { ofAll: number; ofReady: number } {
    if (this.#largest !== undefined) return this.#largest;
    let [ofAll, ofReady] = [0, 0];
    for (const { held, streams } of this.holders) {
      ofAll = Math.max(ofAll, held);
      if (streams === 0) ofReady = Math.max(ofReady, held);
    }
    return (this.#largest = { ofAll, ofReady });
  }
}
