// Ends the holds whose I/O is over. The addon asks for a review before and after each poll, where no
// request is in its callback.

import { performance } from 'node:perf_hooks';

import { native } from '../../native/binding';
import { hasCleartextHttp2 } from './http2-connections';
import { type Among, Census } from './request-census';
import { canListRequests, countRequests, markNow } from './requests';
import { countUndated, IDLE, MAX_LISTED_AT_ONCE, type Stamp } from './view-stamp';

/** What one hold waits for: requests, and then a moment with no undated work if there was any. */
export class Wait {
  readonly stamp: Stamp;
  /** The requests that count began after the stamp, and no later than this async id. */
  readonly until: number;
  readonly among: Among;
  /** How many of those were in flight at the last look. */
  pending = 0;
  /** The socket writes that name the view, or its ArrayBuffer if nobody has looked yet. */
  writes: number[] | ArrayBuffer = [];
  /** 'perhaps' is for the next review to settle. */
  undated: 'none' | 'perhaps' | 'some' = 'none';
  /** If all these requests are still there, none was in its callback and hid undated work. */
  listedInDoubt: number | undefined;

  constructor(stamp: Stamp, until: number, among: Among) {
    this.stamp = stamp;
    this.until = until;
    this.among = among;
  }

  /** Whether its requests are over. */
  review(census: Census, collected: boolean): boolean {
    const { stamp, until, listedInDoubt } = this;
    if (listedInDoubt !== undefined && listedInDoubt === census.between(0, until, 'all')) {
      this.undated = 'none';
    }
    this.listedInDoubt = undefined;

    const pending = census.between(stamp.since, until, this.among);
    // A request that never started is gone after a collection, and may have hidden undated work.
    const mayHaveHidden = collected && pending < this.pending && this.among !== 'sessions';
    if (this.undated === 'perhaps' || (this.undated === 'none' && mayHaveHidden)) {
      this.undated = countUndated(stamp, census) > 0 ? 'some' : 'none';
    }
    this.pending = pending;

    const writes = Array.isArray(this.writes) ? this.writes : census.writesOf(this.writes);
    this.writes = writes.filter((id) => census.has(id));
    return pending + this.writes.length === 0;
  }
}

/** By the ids of their holds. */
const forRequests = new Map<number, Wait>();
const forUndatedWork = new Map<number, Stamp>();

/** For after the native call that was asked for a hold, which may have made none. */
export function startWaiting(wait: Wait | undefined): void {
  const id = native.takeNewestHold();
  if (id !== 0 && wait !== undefined) forRequests.set(id, wait);
}

/** Nothing can reach these but a write that an HTTP/2 session has already started. */
function takeUnreachable(pairs: number[]): void {
  const isExposed = hasCleartextHttp2();
  const now = isExposed ? markNow() : 0;
  for (let i = 0; i < pairs.length; i += 2) {
    const [id, since] = [pairs[i] as number, pairs[i + 1] as number];
    if (!isExposed) native.endHold(id);
    else if (!canListRequests()) forUndatedWork.set(id, IDLE);
    else forRequests.set(id, new Wait({ ...IDLE, since }, now, 'sessions'));
  }
}

function reviewAll(census: Census, collected: boolean): void {
  for (const [id, wait] of forRequests) {
    if (!wait.review(census, collected)) continue;
    forRequests.delete(id);
    if (wait.undated === 'none') native.endHold(id);
    else if (native.awaitCollection(id)) forUndatedWork.set(id, wait.stamp);
  }
  if (census.counted > census.listed.length) return;
  for (const [id, stamp] of forUndatedWork) {
    if (countUndated(stamp, census) > 0) continue;
    forUndatedWork.delete(id);
    // Only its end proves that a newer file request had started, and is not hiding that work.
    const proof = new Wait(stamp, markNow(), 'files');
    if (proof.review(census, false)) native.endHold(id);
    else forRequests.set(id, proof);
  }
}

/** Reviews of a crowd take at most a twentieth of the time, unless half of it has gone. */
const REST_PER_COST = 19;
let crowd: { size: number; restsUntil: number } | undefined;
let collectedSince = false;

native.onReview((held, collected, unreachable) => {
  // The addon ends holds too. Asking only when that is most of them takes constant time for each.
  if (forRequests.size + forUndatedWork.size > 2 * held) {
    for (const waits of [forRequests, forUndatedWork]) {
      for (const id of waits.keys()) if (!native.isHeld(id)) waits.delete(id);
    }
  }
  if (unreachable !== undefined) takeUnreachable(unreachable);
  if (forRequests.size + forUndatedWork.size === 0) return false;

  collectedSince ||= collected;
  const counted = countRequests();
  const start = counted + forRequests.size > MAX_LISTED_AT_ONCE ? performance.now() : undefined;
  if (start !== undefined && crowd && counted > crowd.size / 2 && start < crowd.restsUntil) {
    return true;
  }
  reviewAll(new Census(counted), collectedSince);
  collectedSince = false;
  const end = start === undefined ? 0 : performance.now();
  crowd =
    start === undefined
      ? start
      : { size: counted, restsUntil: end + (end - start) * REST_PER_COST };
  return forRequests.size + forUndatedWork.size > 0;
});
