// Who has how much of a budget, and whether a request may have more. Plain arithmetic.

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

/** A body that is still arriving, and so may keep its memory for as long as its client likes. */
export interface Stream {
  reserved: number;
  /** Its declared length, or else its limit. */
  most: number;
  isDeclared: boolean;
  /** Whether it has had more than its first reservation. */
  hasGrown: boolean;
  /** How large a slow one will be before long. 0 for one that is fast, or has stopped. */
  expected: number;
}

export interface Want {
  readonly account: Account;
  readonly bytes: number;
  readonly stream?: Stream | undefined;
}

const partOf = ({ reserved, most }: Stream): number => (reserved < most ? reserved : 0);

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
  readonly #streams = new Set<Stream>();
  /** The bytes of all streams, and of those that will ask again. */
  readonly #arriving = { all: 0, partial: 0 };
  /** How many streams have grown, how many of those will ask again, and what they expect. */
  readonly #grown = { all: 0, partial: 0, expected: 0 };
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
    this.update(stream, { reserved: stream.reserved + bytes, hasGrown: stream.reserved > 0 });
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
    this.#streams.add(stream);
    account.streams++;
    this.#largest = undefined;
  }

  update(stream: Stream, changes: Partial<Stream>): void {
    this.#count(stream, -1);
    this.#count(Object.assign(stream, changes), 1);
  }

  /** What it has reserved stays its job's. */
  endStream(account: Account, stream: Stream): void {
    this.#count(stream, -1);
    this.#streams.delete(stream);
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
    const forOtherWork = this.capacity - Math.max(this.#share, this.#arriving.all + bytes);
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

  /** Whether the streams' share has room for it. One that grows alone has nobody to share with. */
  fitsShare(stream: Stream, bytes: number): boolean {
    return this.#arriving.all + bytes <= this.#share || this.#growsAlone(stream);
  }

  /**
   * Whether the stream could get to its end beside those that will ask again. If none grows unless it
   * could, they do not fill their share with beginnings.
   */
  canFinish(stream: Stream, bytes: number): boolean {
    return this.#spareAfter(stream, bytes) >= 0 || this.#growsAlone(stream);
  }

  /** Too many slow streams at once would fill the share half-way to their ends, and go on one by one. */
  hasRoomToGrow({ expected }: Stream): boolean {
    return expected === 0 || this.#grown.expected + expected <= this.#share;
  }

  /** Whether all that have grown could still finish beside the beginning of one more. */
  hasRoomToBegin(bytes: number): boolean {
    const { partial } = this.#arriving;
    if (this.#grown.all < 2 || partial + bytes + this.maxJobBytes <= this.#share) return true;
    for (const stream of this.#streams) {
      if (stream.hasGrown && partOf(stream) > 0 && this.#spareAfter(stream, 0) < bytes)
        return false;
    }
    return true;
  }

  /** What has memory beside this stream, but for streams that have only just begun. */
  aheadOf({ hasGrown }: Stream): 'nothing' | 'what ends soon' | 'streams that go on' {
    const own = hasGrown ? 1 : 0;
    if (this.#grown.partial > own) return 'streams that go on';
    return this.#grown.all > own || this.#findLargest().ofReady > 0 ? 'what ends soon' : 'nothing';
  }

  /** Whether several streams have grown and will ask again, and none can finish. Those given cannot. */
  areStreamsStuck(blocked: Set<Stream | undefined>): boolean {
    if (this.#grown.partial < 2) return false;
    for (const stream of this.#streams) {
      const goesOn = stream.hasGrown && partOf(stream) > 0;
      if (goesOn && !blocked.has(stream) && this.canFinish(stream, 0)) return false;
    }
    return true;
  }

  get #share(): number {
    const { capacity, maxJobBytes } = this;
    return Math.max(capacity - maxJobBytes, Math.min(capacity, maxJobBytes));
  }

  /** What the share has left when the stream is at its end. With no declared length, that is a guess. */
  #spareAfter(stream: Stream, bytes: number): number {
    const guess = Math.min(stream.most, Math.max(this.#share / 4, stream.reserved + bytes));
    const end = stream.isDeclared ? stream.most : guess;
    return this.#share - (this.#arriving.partial - partOf(stream)) - end;
  }

  #growsAlone({ reserved, hasGrown }: Stream): boolean {
    return reserved > 0 && this.#grown.all === (hasGrown ? 1 : 0);
  }

  #count(stream: Stream, sign: 1 | -1): void {
    this.#arriving.all += sign * stream.reserved;
    this.#arriving.partial += sign * partOf(stream);
    if (!stream.hasGrown) return;
    this.#grown.all += sign;
    if (partOf(stream) > 0) this.#grown.partial += sign;
    this.#grown.expected += sign * stream.expected;
  }

  #change(account: Account, bytes: number): void {
    this.used += bytes;
    account.held += bytes;
    if (account.closed) this.kept += bytes;
    else if (account.held > 0) this.holders.add(account);
    else this.holders.delete(account);
    this.#largest = undefined;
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
