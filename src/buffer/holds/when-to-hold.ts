// Whether I/O may have the pointer of a view that is being detached. when-to-end.ts ends the hold
// when that I/O is over, and the held storage itself is the addon's: see cpp/binding/holds.h.

import { Io } from '../../native/binding';
import { hasHttp2 } from './http2-connections';
import { Census } from './request-census';
import { countRequests, markNow, mayBeCallingBack, onlyMarksSince } from './requests';
import {
  countUndated,
  IDLE,
  isSameTick,
  MAX_LISTED_AT_ONCE,
  noneStartedSince,
  type Stamp,
} from './view-stamp';
import { Wait } from './when-to-end';

export interface Hold {
  io: Io;
  /** Whether I/O that could have the pointer was seen, and not just left in doubt. */
  seen: boolean;
  /** Without one, only the addon ends the hold. */
  wait?: Wait;
}

/** Undefined if no HTTP/2 stream can have the pointer. */
export function holdForHttp2(stamp: Stamp, awaited: boolean): Hold | undefined {
  // A stream's write is not a request, but it does take an async id.
  if (!hasHttp2() || (stamp !== IDLE && onlyMarksSince(stamp.since))) return undefined;
  return { io: awaited ? Io.Http2Session : Io.Http2, seen: true };
}

/** Undefined if no request can have the pointer. */
export function holdForRequests(stamp: Stamp, arrayBuffer: ArrayBuffer): Hold | undefined {
  const counted = countRequests();
  if (counted === 0 || noneStartedSince(stamp, counted)) return undefined;
  if (counted === Infinity) return { io: Io.Undated, seen: false };
  if (counted > MAX_LISTED_AT_ONCE) {
    // The holds of one turn then share one look at the list.
    const wait = new Wait(stamp, markNow(), 'unnamed');
    wait.writes = arrayBuffer;
    wait.undated = 'perhaps';
    return { io: Io.Dated, seen: false, wait };
  }

  const census = new Census(counted);
  const recent = census.between(stamp.since, Infinity, 'all');
  const isExact = isSameTick(stamp);
  const undated = isExact ? counted - stamp.counted - recent : countUndated(stamp, census);
  const inDoubt = undated === 0 && !isExact && mayBeCallingBack(census.listed);
  const unnamed = recent === 0 ? 0 : census.between(stamp.since, Infinity, 'unnamed');
  const writes = recent === 0 ? [] : census.writesOf(arrayBuffer);
  if (unnamed + writes.length === 0 && undated <= 0 && !inDoubt) return undefined;

  const wait = new Wait(stamp, markNow(), 'unnamed');
  wait.pending = unnamed;
  wait.writes = writes;
  if (undated > 0) wait.undated = 'some';
  if (inDoubt) [wait.undated, wait.listedInDoubt] = ['perhaps', census.listed.length];
  return {
    io: undated > 0 ? Io.Undated : Io.Dated,
    seen: unnamed + writes.length + undated > 0,
    wait,
  };
}
