// Who gets room next. Plain arithmetic, which is told the time.

import type { Account, Ledger, Want } from './ledger';
import type { Stream } from './share';

/**
 * - 'kept': memory that has outlived its jobs leaves no room, whatever the open ones give back.
 * - 'blocked': those that have the memory all wait for more.
 */
export type Refusal = 'kept' | 'blocked';

export interface Request extends Want {
  readonly since: number;
  /** The line's own note, that it has let younger streams go first. */
  hasYielded?: boolean;
  /** With no refusal, the bytes are granted. It must not call back. */
  settle(refusal?: Refusal): void;
}

/** How long a wait may seem endless before it is refused. A write or a collection may yet end it. */
export const PATIENCE_MS = 1000;
const CLOSING_MS = 10;

/** How often a job may go before an older one, so that one that never ends starves nobody. */
const MAX_PASSES = 16;

/** Each is sorted by age. */
interface Lines {
  work: Request[];
  streams: Request[];
}

interface Waiter {
  requests: Set<Request>;
  bytes: number;
  lines: Lines;
}

/** A step towards its end by a slow or a fast stream, or all the way there. */
type Growth = 'slow' | 'fast' | 'whole';

/** What one pass over the line has found so far. Each bar is the age of a job that has to wait. */
interface Pass {
  now: number;
  /** Younger jobs that have no memory wait behind it. */
  bar: number;
  /** Younger streams of each kind do not begin to grow. */
  growthBars: Record<Growth, number>;
  admitsStreams: boolean;
  hasHopeless: boolean;
  hasSettled: boolean;
}

/**
 * Jobs that have memory go first, since to finish is how they give it back, and among those the
 * streams go last. Jobs that have none follow by age, and never pass an older one that lacks room.
 */
export class Line {
  /** The fewest bytes that would have let somebody go on, at the last look. */
  shortfall = Infinity;
  /** How many requests have had their turn. */
  served = 0;
  readonly #ledger: Ledger;
  readonly #waiters = new Map<Account, Waiter>();
  /** Of the jobs that have memory, and of those that have none. */
  readonly #holders: Lines = { work: [], streams: [] };
  readonly #newcomers: Lines = { work: [], streams: [] };
  readonly #passes = new WeakMap<Account, number>();
  #bar = Infinity;
  #hopelessSince = Infinity;
  #blockedSince = Infinity;

  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  /** In jobs. */
  get length(): number {
    return this.#waiters.size;
  }

  /** Whether time alone will bring a refusal. */
  get hasDeadline(): boolean {
    return Math.min(this.#hopelessSince, this.#blockedSince) < Infinity;
  }

  bytesWantedBy(account: Account): number {
    return this.#waiters.get(account)?.bytes ?? 0;
  }

  /** Grants it if it would not have to wait. */
  tryGrant(want: Want, now: number): boolean {
    if (this.length === 0 && want.stream === undefined) {
      this.shortfall = this.#ledger.lack(want);
      if (this.shortfall <= 0) this.#ledger.grant(want);
      return this.shortfall <= 0;
    }
    let outcome: Refusal | 'granted' | undefined;
    const request: Request = {
      ...want,
      since: now,
      settle: (refusal) => (outcome = refusal ?? 'granted'),
    };
    this.join(request);
    this.serve(now);
    if (outcome === undefined) this.leave(request);
    return outcome === 'granted';
  }

  /** `serve` has to follow this, `leave`, and any change of the ledger. */
  join(request: Request): void {
    const { account, bytes } = request;
    const waiter = this.#waiters.get(account) ?? {
      requests: new Set(),
      bytes: 0,
      lines: this.#linesFor(account),
    };
    this.#waiters.set(account, waiter);
    waiter.requests.add(request);
    waiter.bytes += bytes;
    insert(waiter.lines, request);
  }

  leave(request: Request): void {
    const { account, bytes } = request;
    const waiter = this.#waiters.get(account) as Waiter;
    waiter.requests.delete(request);
    waiter.bytes -= bytes;
    remove(waiter.lines, request);
    if (waiter.requests.size === 0) this.#waiters.delete(account);
    if (this.length === 0) this.#bar = this.#hopelessSince = this.#blockedSince = Infinity;
  }

  serve(now: number): void {
    while (this.length > 0 && this.#pass(now));
  }

  #linesFor({ held }: Account): Lines {
    return held > 0 ? this.#holders : this.#newcomers;
  }

  /** For a job that got its first memory, or gave back its last, as it waited. */
  #refile(account: Account): void {
    const waiter = this.#waiters.get(account);
    if (waiter === undefined || waiter.lines === this.#linesFor(account)) return;
    for (const request of waiter.requests) remove(waiter.lines, request);
    waiter.lines = this.#linesFor(account);
    for (const request of waiter.requests) insert(waiter.lines, request);
  }

  /** Returns whether it has settled any. */
  #pass(now: number): boolean {
    this.shortfall = Infinity;
    const pass: Pass = {
      now,
      bar: Infinity,
      growthBars: { slow: Infinity, fast: Infinity, whole: Infinity },
      admitsStreams: true,
      hasHopeless: false,
      hasSettled: false,
    };
    const { work, streams } = this.#holders;
    for (const line of [work, streams]) {
      for (const { account } of line.filter((each) => each.account.held === 0))
        this.#refile(account);
    }
    let passedOver: Account | undefined;
    for (const request of [...work]) {
      if (request.account !== passedOver && !this.#consider(request, pass))
        passedOver = request.account;
    }
    const isWorkWaiting = pass.bar < Infinity;
    for (const request of [...streams]) {
      if (!isWorkWaiting || this.#ledger.isLastHope(request.account)) this.#consider(request, pass);
    }
    pass.admitsStreams &&= !isWorkWaiting;
    this.#admit(pass);

    this.#bar = pass.bar;
    if (this.length === 0 || pass.hasSettled) return pass.hasSettled;
    this.#hopelessSince = pass.hasHopeless ? Math.min(this.#hopelessSince, now) : Infinity;
    const stuck = this.#findStuck();
    this.#blockedSince = stuck ? Math.min(this.#blockedSince, now) : Infinity;
    if (stuck === undefined || now - this.#blockedSince < PATIENCE_MS) return false;
    this.#settle(stuck, pass, 'blocked');
    // Its job needs a moment to close, and that may be enough.
    if (this.length > 0) this.#blockedSince = now - PATIENCE_MS + CLOSING_MS;
    return true;
  }

  /** The jobs that have no memory, from both lines in the order of their age. */
  #admit(pass: Pass): void {
    for (let [inWork, inStreams] = [0, 0]; ;) {
      const work = this.#newcomers.work[inWork];
      const stream = pass.admitsStreams ? this.#newcomers.streams[inStreams] : undefined;
      const next = !work || (stream && stream.account.age < work.account.age) ? stream : work;
      if (next === undefined || next.account.age >= pass.bar) return;
      if (this.#consider(next, pass)) continue;
      if (next === work) inWork++;
      else inStreams++;
    }
  }

  /** Returns whether it has settled it. */
  #consider(request: Request, pass: Pass): boolean {
    const ledger = this.#ledger;
    const { account, bytes, stream } = request;
    if (account.held + bytes > ledger.capacity) {
      if (pass.now - Math.max(request.since, this.#hopelessSince) >= PATIENCE_MS) {
        return this.#settle(request, pass, 'kept');
      }
      pass.hasHopeless = true;
      this.shortfall = Math.min(this.shortfall, account.held + bytes - ledger.capacity);
      // Nothing that the others do would help it, so they need not wait.
      if (account.held + bytes > ledger.maxBytes - ledger.kept) return false;
    } else if (stream !== undefined && !this.#mayGrow(request, stream, pass)) {
      // The share grows with all that is collected.
      if (ledger.uncollected > ledger.maxBytes / 8) this.shortfall = Math.min(this.shortfall, 1);
      return false;
    }
    const lack = ledger.lack(request);
    if (lack <= 0 && (stream !== undefined || this.#mayPass(account))) {
      ledger.grant(request);
      return this.#settle(request, pass);
    }
    if (lack > 0) this.shortfall = Math.min(this.shortfall, lack);
    pass.bar = Math.min(pass.bar, account.age);
    if (stream === undefined) return false;
    pass.admitsStreams = false;
    this.#keepPlace(request, stream, pass);
    return false;
  }

  #mayGrow(request: Request, stream: Stream, pass: Pass): boolean {
    const [{ share }, { account, bytes }] = [this.#ledger, request];
    const isWhole = stream.reserved + bytes >= stream.most;
    if (stream.reserved > 0 && !stream.hasGrown) {
      const growth = isWhole ? 'whole' : stream.expected > 0 ? 'slow' : 'fast';
      if (growth === 'slow' && !share.hasRoomToGrow(stream)) barGrowth(pass, account, 'slow');
      if (account.age >= pass.growthBars[growth]) return false;
    }
    const canGoOn =
      stream.reserved > 0 ? share.canFinish(stream, bytes) : isWhole || share.hasRoomToBegin(bytes);
    if (canGoOn && share.fits(stream, bytes)) return true;
    // One that waits for slow streams to end holds up no new one, which may be small or fast.
    if (canGoOn || stream.reserved === 0) pass.admitsStreams = false;
    if (canGoOn && stream.reserved > 0) barGrowth(pass, account, 'whole');
    this.#keepPlace(request, stream, pass);
    return false;
  }

  /** For a stream that has to wait. */
  #keepPlace(request: Request, stream: Stream, pass: Pass): void {
    if (stream.reserved === 0) return;
    const { account } = request;
    const { grown, goingOn } = this.#ledger.share.othersThan(stream);
    if (grown > 0 || this.#ledger.hasReadyJob) {
      barGrowth(pass, account, 'slow', 'fast');
      // With none that may be slow, all that it waits for ends soon.
      if (goingOn === 0) barGrowth(pass, account, 'whole');
    } else {
      // It waits for younger ones that have only begun. They may grow, but no more may come.
      request.hasYielded = true;
    }
    if (request.hasYielded) pass.bar = Math.min(pass.bar, account.age);
  }

  #mayPass(account: Account): boolean {
    if (account.held === 0 || account.age <= this.#bar) {
      this.#passes.delete(account);
      return true;
    }
    const passes = this.#passes.get(account) ?? 0;
    this.#passes.set(account, passes + 1);
    return passes < MAX_PASSES || this.#ledger.leads(account);
  }

  /** The youngest of those that wait for nobody but each other. */
  #findStuck(): Request | undefined {
    const [{ share, holders }, { work, streams }] = [this.#ledger, this.#holders];
    const blocked = streams.filter(
      ({ stream, bytes }) => stream?.hasGrown && !share.canFinish(stream, bytes),
    );
    if (blocked.length > 0 && share.isStuck(new Set(blocked.map(({ stream }) => stream)))) {
      return blocked.at(-1);
    }
    // What those that are not waiting have may be too little to matter.
    let toCome = 0;
    for (const holder of holders) {
      if (this.#waiters.has(holder)) continue;
      toCome += holder.held;
      if (toCome >= this.shortfall || this.shortfall === Infinity) return undefined;
    }
    const [one, other] = [work.at(-1), streams.at(-1)];
    return !one || (other && other.account.age > one.account.age) ? other : one;
  }

  #settle(request: Request, pass: Pass, refusal?: Refusal): true {
    if (refusal === undefined) this.served++;
    pass.hasSettled = true;
    this.leave(request);
    this.#refile(request.account);
    request.settle(refusal);
    return true;
  }
}

function barGrowth({ growthBars }: Pass, { age }: Account, ...kinds: Growth[]): void {
  for (const kind of kinds) growthBars[kind] = Math.min(growthBars[kind], age);
}

function insert({ work, streams }: Lines, request: Request): void {
  const line = request.stream ? streams : work;
  line.splice(firstFrom(line, request.account.age + 1), 0, request);
}

function remove({ work, streams }: Lines, request: Request): void {
  const line = request.stream ? streams : work;
  line.splice(line.indexOf(request, firstFrom(line, request.account.age)), 1);
}

/** The index of the first request whose job is not older than `age`. */
function firstFrom(line: Request[], age: number): number {
  let [low, high] = [0, line.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((line[middle] as Request).account.age < age) low = middle + 1;
    else high = middle;
  }
  return low;
}
