// Whether I/O may have the pointer of a view that is being detached, and for how long. The held
// storage itself is the addon's: see cpp/binding/holds.h.

import { Io, native } from './binding';
import { hasCleartextHttp2, hasHttp2 } from './http2-connections';
import {
  canListRequests,
  countRequests,
  isSessionWrite,
  listRequests,
  markNow,
  mayBeCallingBack,
  mayUse,
  onlyMarksSince,
  type Request,
} from './requests';
import {
  countUndated,
  IDLE,
  isSameTick,
  MAX_LISTED_AT_ONCE,
  noneStartedSince,
  type Stamp,
} from './stamp';

/** What a hold waits for. */
export interface Wait {
  readonly io: Io;
  readonly stamp: Stamp;
  /** Whether I/O that could have the pointer was seen, and not just left in doubt. */
  readonly seen: boolean;
  /** The ids of the requests that may have it, or how to pick them at the first review. */
  requests: number[] | ((request: Request) => boolean);
  /** Whether a file request is among them, which may never have started. */
  hasFiles: boolean;
  /** 'perhaps' is for the next review to settle. */
  undated: 'none' | 'perhaps' | 'some';
  /** With 'perhaps': there was none, unless one of these requests is over by then. */
  alibi?: number[] | undefined;
}

/** Holds that wait for requests, and those that then wait for a moment with no undated work. */
const dated = new Map<number, Wait>();
const undated = new Map<number, Wait>();

const waitOf = (io: Io, stamp: Stamp, seen: boolean): Wait => ({
  io,
  stamp,
  seen,
  requests: [],
  hasFiles: false,
  undated: 'none',
});

function waitFor(wait: Wait, requests: Request[]): void {
  wait.requests = requests.map(({ id }) => id);
  wait.hasFiles = requests.some(({ kind }) => kind === 'file');
}

/** Undefined if no HTTP/2 stream can have the pointer. */
export function waitForHttp2(stamp: Stamp, awaited: boolean): Wait | undefined {
  // A stream's write is not a request, but it does take an async id.
  if (!hasHttp2() || (stamp !== IDLE && onlyMarksSince(stamp.since))) return undefined;
  return waitOf(awaited ? Io.Http2Session : Io.Http2, stamp, true);
}

/** Undefined if no request can have the pointer. */
export function waitForRequests(stamp: Stamp, arrayBuffer: ArrayBuffer): Wait | undefined {
  const counted = countRequests();
  if (counted === 0 || noneStartedSince(stamp, counted)) return undefined;
  if (counted === Infinity) return waitOf(Io.Undated, stamp, false);
  const isSuspect = (request: Request): boolean =>
    request.id > stamp.since && mayUse(request, arrayBuffer);

  if (counted > MAX_LISTED_AT_ONCE) {
    // The holds of one turn then share one look at the list.
    const now = markNow();
    const requests = (request: Request): boolean => request.id < now && isSuspect(request);
    return { ...waitOf(Io.Dated, stamp, false), requests, undated: 'perhaps' };
  }

  const listed = listRequests();
  const suspects = listed.filter(isSuspect);
  const isExact = isSameTick(stamp);
  const others = isExact
    ? counted - stamp.counted - listed.filter(({ id }) => id > stamp.since).length
    : countUndated(stamp, counted, listed);
  const inDoubt = others === 0 && !isExact && mayBeCallingBack(listed);
  if (suspects.length === 0 && others <= 0 && !inDoubt) return undefined;

  const wait = waitOf(others > 0 ? Io.Undated : Io.Dated, stamp, suspects.length + others > 0);
  waitFor(wait, suspects);
  wait.undated = others > 0 ? 'some' : inDoubt ? 'perhaps' : 'none';
  if (inDoubt) wait.alibi = listed.map(({ id }) => id);
  return wait;
}

/** For after the native call that was given `wait.io`, which may have needed no hold. */
export function startWaiting(wait: Wait): void {
  const id = native.takeNewestHold();
  if (id !== 0 && countRequests() !== Infinity) dated.set(id, wait);
}

/** Nothing can reach these but a write that a session has already started. */
function judgeUnreachable(pairs: number[], listed: Request[], counted: number): void {
  const isExposed = hasCleartextHttp2();
  const writes = isExposed ? listed.filter(isSessionWrite) : [];
  for (let i = 0; i < pairs.length; i += 2) {
    const [id, since] = [pairs[i] as number, pairs[i + 1] as number];
    const requests = writes.filter((write) => write.id > since).map((write) => write.id);
    // With no list, a session's write is undated like all the rest.
    const isUnknown = isExposed && counted > 0 && !canListRequests();
    if (isUnknown) undated.set(id, { ...waitOf(Io.Undated, IDLE, true), undated: 'some' });
    else if (requests.length > 0) dated.set(id, { ...waitOf(Io.Dated, IDLE, true), requests });
    else native.endHold(id);
  }
}

function reviewDated(listed: Request[], counted: number, collected: boolean): void {
  const inFlight = new Set(listed.map(({ id }) => id));
  for (const [id, wait] of dated) {
    if (typeof wait.requests === 'function') waitFor(wait, listed.filter(wait.requests));
    const requests = wait.requests as number[];
    const left = requests.filter((request) => inFlight.has(request));
    if (wait.alibi?.every((request) => inFlight.has(request))) wait.undated = 'none';
    wait.alibi = undefined;
    // A request that never started is gone after a collection, and was hiding undated work.
    if (collected && wait.hasFiles && left.length < requests.length && wait.undated === 'none') {
      wait.undated = 'perhaps';
    }
    if (wait.undated === 'perhaps') {
      wait.undated = countUndated(wait.stamp, counted, listed) > 0 ? 'some' : 'none';
    }
    wait.requests = left;
    if (left.length > 0) continue;
    dated.delete(id);
    if (wait.undated === 'none') native.endHold(id);
    else if (native.awaitCollection(id)) undated.set(id, wait);
  }
}

function reviewUndated(listed: Request[], counted: number): void {
  if (counted > listed.length) return;
  for (const [id, wait] of undated) {
    if (countUndated(wait.stamp, counted, listed) > 0) continue;
    undated.delete(id);
    // Only its end proves that a newer file request had started, and is not hiding that work.
    const unproven = listed.filter(({ kind, id }) => kind === 'file' && id > wait.stamp.since);
    if (unproven.length === 0) {
      native.endHold(id);
    } else {
      waitFor(wait, unproven);
      wait.undated = 'none';
      dated.set(id, wait);
    }
  }
}

native.onReview((held, collected, unreachable) => {
  // The addon ends holds too. Asking only when that is most of them takes constant time for each.
  if (dated.size + undated.size > 2 * held) {
    for (const waits of [dated, undated]) {
      for (const id of waits.keys()) if (!native.isHeld(id)) waits.delete(id);
    }
  }
  const [listed, counted] = [listRequests(), countRequests()];
  if (unreachable !== undefined) judgeUnreachable(unreachable, listed, counted);
  reviewDated(listed, counted, collected);
  reviewUndated(listed, counted);
  return dated.size + undated.size > 0;
});
