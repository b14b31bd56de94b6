// What was in flight when a view was made, which tells the I/O that began later from the rest.

import { executionAsyncId } from 'node:async_hooks';

import { knowsOfHttp2 } from './http2-connections';
import type { Census } from './request-census';
import { countRequests, listRequests, markNow, onlyMarksSince } from './requests';

/** With more requests than this, the list is too long to look at for each view. */
export const MAX_LISTED_AT_ONCE = 128;

// A promise job, because test frameworks replace queueMicrotask with fake timers.
const resolved = Promise.resolve();
let tick = 0;
let tickIsEnding = false;

function endTick(): void {
  tick++;
  tickIsEnding = false;
}

function currentTick(): number {
  if (!tickIsEnding) {
    tickIsEnding = true;
    void resolved.then(endTick);
  }
  return tick;
}

/** The I/O that was in flight when a view was made, none of which can have its pointer. */
export interface Stamp {
  /** An async id. Only a request with a higher one began later. */
  readonly since: number;
  readonly tick: number;
  /** After a callback throws, Node runs the next callback before the microtasks. */
  readonly callback: number;
  readonly counted: number;
  /** 0 if nobody looked. */
  readonly listed: number;
}

/** With nothing in flight, whatever is found later is recent. */
export const IDLE: Stamp = { since: 0, tick: -1, callback: 0, counted: 0, listed: 0 };
let latest = IDLE;

/** No request ends within a tick, so there the count rises by just those that have started. */
export function isSameTick(stamp: Stamp): boolean {
  return stamp.tick === tick && stamp.callback === executionAsyncId();
}

export function noneStartedSince(stamp: Stamp, counted: number): boolean {
  return counted === stamp.counted && isSameTick(stamp);
}

export function stampNow(): Stamp {
  const counted = countRequests();
  if (counted === Infinity || (counted === 0 && !knowsOfHttp2())) return IDLE;
  const since = markNow();
  let listed = 0;
  if (noneStartedSince(latest, counted) && onlyMarksSince(latest.since)) listed = latest.listed;
  else if (counted > 0 && counted <= MAX_LISTED_AT_ONCE) listed = listRequests().length;
  return (latest = { since, tick: currentTick(), callback: executionAsyncId(), counted, listed });
}

/**
 * How much of the work in flight is undated, or less if a request is in its callback. Whatever was
 * listed and not counted at the stamp would hide as much, until that many of the old are gone.
 */
export function countUndated(stamp: Stamp, census: Census): number {
  const unlisted = census.counted - census.listed.length;
  if (stamp.listed <= stamp.counted) return unlisted;
  return unlisted + Math.max(census.between(0, stamp.since, 'all') - stamp.counted, 0);
}
