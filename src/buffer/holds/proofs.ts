// The storage of a detached view is held until its ArrayBuffer is collected, which is what protects
// a plain Buffer. These are the proofs that no I/O has its pointer, which spare that or end it sooner.
// They keep nothing of any one hold: cpp/binding/holds.h does.

import { executionAsyncId } from 'node:async_hooks';

import { HoldUntil, native, Phase } from '../../native/binding';
import { forgetCutShort, hasOpenStream, http2MayHave, lastCutShort } from './http2';
import { latestMark, markNow, onlyMarksSince } from './marks';
import { collect } from './prompts';
import { countRequests, MAX_LISTED, ownWritesOfNode, takeCensus } from './requests';
import { IS_TESTED } from './runtime';

/** When a view was made. */
export interface Stamp {
  /** A mark. Only what has a higher async id can have the view. */
  readonly since: number;
  /** How many requests were in flight. */
  readonly counted: number;
  readonly tick: number;
  /** After a callback throws, Node runs the next callback before the microtasks. */
  readonly callback: number;
}

// A promise job, because test frameworks replace queueMicrotask with fake timers.
const resolved = Promise.resolve();
let tick = 0;
let tickIsEnding = false;

function endTick(): void {
  tick++;
  tickIsEnding = false;
}

export function stampNow(): Stamp {
  const counted = countRequests();
  // With nothing in flight, whatever is found later is newer than the view.
  if (counted === 0 && !http2MayHave(Infinity)) {
    return { since: latestMark(), counted, tick: -1, callback: 0 };
  }
  if (!tickIsEnding) void resolved.then(endTick);
  tickIsEnding = true;
  return { since: markNow(), counted, tick, callback: executionAsyncId() };
}

/** No request ends within a tick, so there the count rises by just those that begin. */
function noneBeganInTick(stamp: Stamp, counted: number): boolean {
  return counted === stamp.counted && stamp.tick === tick && stamp.callback === executionAsyncId();
}

/** A process that has only just started may have had no collection to vouch for its requests. */
let earlyCollections = 8;

/** The ids of the requests that may have a view, or undefined if any other work may. */
function findSuspects(leaving?: ArrayBuffer): number[] | undefined {
  const { suspects, unknown, young } = takeCensus(leaving);
  if (unknown === 0) return suspects;
  if (unknown !== young || earlyCollections === 0) return undefined;
  earlyCollections--;
  collect(false);
  return findSuspects(leaving);
}

function allAreOlder({ since }: Stamp, view: ArrayBuffer): boolean {
  // An I/O callback can seldom tell, and the review is only moments away.
  if (native.loopPhase() === Phase.Polling) return false;
  return findSuspects(view)?.every((id) => id < since) ?? false;
}

let areProofsOn = true;

/** For the tests and the benchmark of the rule alone. */
export function switchProofsOff(): void {
  areProofsOn = false;
}

/** For a view that is being detached. With `awaited`, its user has waited for the I/O that had it. */
export function howLongToHold(stamp: Stamp, view: ArrayBuffer, awaited: boolean): HoldUntil {
  const counted = countRequests();
  // A stream's write is no request, but it does take an async id.
  const mayBeInHttp2 = http2MayHave(stamp.since) && !onlyMarksSince(stamp.since);
  if (mayBeInHttp2 || counted === Infinity || !areProofsOn) {
    return awaited ? HoldUntil.CollectedAfterWait : HoldUntil.Collected;
  }
  const isFree = counted === 0 || noneBeganInTick(stamp, counted) || allAreOlder(stamp, view);
  return isFree ? HoldUntil.Now : HoldUntil.Proved;
}

/** For debug mode: whether I/O that may have the view was seen, and not just left in doubt. */
export function seemsInUse({ since }: Stamp): boolean {
  if (hasOpenStream()) return true;
  if (!IS_TESTED || countRequests() > MAX_LISTED) return false;
  const { suspects, unlisted } = takeCensus();
  return suspects.filter((id) => id > since).length + unlisted > 0;
}

const NONE = new Float64Array(0);

// Each gives the ids of the requests that may have a pointer, or undefined if it cannot tell.
native.onReview(
  () => {
    const suspects = findSuspects();
    return suspects && Float64Array.from(suspects);
  },
  (hasNewcomers) => {
    const cutShortAt = lastCutShort();
    if (cutShortAt === 0) return NONE;
    if (!hasNewcomers && countRequests() > MAX_LISTED) return undefined;
    const writes = ownWritesOfNode().filter((id) => id < cutShortAt);
    if (writes.length === 0) forgetCutShort();
    return Float64Array.from(writes);
  },
);
