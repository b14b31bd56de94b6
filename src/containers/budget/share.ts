// The part of a budget that bodies may have while they arrive. Plain arithmetic.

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

/** What it has, if it will ask again. */
const partOf = ({ reserved, most }: Stream): number => (reserved < most ? reserved : 0);

const goesOn = (stream: Stream): boolean => stream.hasGrown && partOf(stream) > 0;

export class Share {
  /** Of all streams. */
  bytes = 0;
  readonly #budget: { capacity: number; maxJobBytes: number };
  readonly #streams = new Set<Stream>();
  #partialBytes = 0;
  /** How many streams have grown, how many of those will ask again, and what they expect. */
  readonly #grown = { all: 0, goingOn: 0, expected: 0 };

  constructor(budget: { capacity: number; maxJobBytes: number }) {
    this.#budget = budget;
  }

  /** It leaves room for one job that waits for no client. */
  get size(): number {
    const { capacity, maxJobBytes } = this.#budget;
    return Math.max(capacity - maxJobBytes, Math.min(capacity, maxJobBytes));
  }

  add(stream: Stream): void {
    this.#streams.add(stream);
  }

  update(stream: Stream, changes: Partial<Stream>): void {
    this.#count(stream, -1);
    this.#count(Object.assign(stream, changes), 1);
  }

  remove(stream: Stream): void {
    this.#count(stream, -1);
    this.#streams.delete(stream);
  }

  /** One that grows alone has nobody to share with. */
  fits(stream: Stream, bytes: number): boolean {
    return this.bytes + bytes <= this.size || this.#growsAlone(stream);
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
    return this.#grown.expected + expected <= this.size;
  }

  /** Whether all that have grown could still finish beside the beginning of one more. */
  hasRoomToBegin(bytes: number): boolean {
    const most = this.#partialBytes + bytes + this.#budget.maxJobBytes;
    if (this.#grown.all < 2 || most <= this.size) return true;
    return [...this.#streams].every((each) => !goesOn(each) || this.#spareAfter(each, 0) >= bytes);
  }

  /** How many others have grown, and how many of those will ask again. */
  othersThan({ hasGrown }: Stream): { grown: number; goingOn: number } {
    const own = hasGrown ? 1 : 0;
    return { grown: this.#grown.all - own, goingOn: this.#grown.goingOn - own };
  }

  /** Whether several streams have grown and will ask again, and none can finish. Those given cannot. */
  isStuck(blocked: Set<Stream | undefined>): boolean {
    const canFinish = (each: Stream): boolean =>
      goesOn(each) && !blocked.has(each) && this.canFinish(each, 0);
    return this.#grown.goingOn > 1 && ![...this.#streams].some(canFinish);
  }

  /** What is left when the stream is at its end. With no declared length, that is a guess. */
  #spareAfter(stream: Stream, bytes: number): number {
    const guess = Math.min(stream.most, Math.max(this.size / 4, stream.reserved + bytes));
    const end = stream.isDeclared ? stream.most : guess;
    return this.size - (this.#partialBytes - partOf(stream)) - end;
  }

  #growsAlone(stream: Stream): boolean {
    return stream.reserved > 0 && this.othersThan(stream).grown === 0;
  }

  #count(stream: Stream, sign: 1 | -1): void {
    this.bytes += sign * stream.reserved;
    this.#partialBytes += sign * partOf(stream);
    if (!stream.hasGrown) return;
    this.#grown.all += sign;
    this.#grown.expected += sign * stream.expected;
    if (goesOn(stream)) this.#grown.goingOn += sign;
  }
}
