// The requests in flight. libuv counts them all, and Node lists some, each with its async id.
//
// The list also has requests that are not in flight: one that is in its callback, and a file request
// that threw before it started, until it is collected. Each would hide one that is only counted, such
// as zlib's. So nothing follows from the list unless those that are surely in flight make up the count.

import { AsyncResource } from 'node:async_hooks';

import { native, Phase } from '../../native/binding';
import { markNow } from './marks';
import { host, IS_TESTED } from './runtime';

/** Node's object for a request. Only a socket write that JavaScript started has these set. */
interface NodeRequest {
  getAsyncId(): number;
  handle?: { writeQueueSize?: unknown } | null;
  buffer?: unknown;
  _chunks?: unknown;
}

interface Request {
  id: number;
  isWrite: boolean;
  object: NodeRequest;
}

/** More than this are a crowd, which costs more to look at than a proof saves. */
export const MAX_LISTED = 64;

let countOtherJobs = (): number => 0;

/** For an addon of this package that has jobs of its own. They pin what they use. */
export function leaveOutJobs(count: () => number): void {
  const earlier = countOtherJobs;
  countOtherJobs = () => earlier() + count();
}

/** Without this package's jobs. Infinity where the runtime does not tell. */
export function countRequests(): number {
  const count = native.countRequests() ?? Infinity;
  return count === 0 ? 0 : Math.max(count - countOtherJobs(), 0);
}

let hasMisbehaved = false;

/** File requests and socket writes. Node lists other classes while they lie idle too. */
function list(): Request[] {
  const requests: Request[] = [];
  try {
    for (const object of hasMisbehaved ? [] : (host._getActiveRequests() as NodeRequest[])) {
      const { name } = object.constructor;
      const isWrite = name === 'WriteWrap';
      if (isWrite || name === 'FSReqCallback' || name === 'FSReqPromise') {
        requests.push({ id: object.getAsyncId(), isWrite, object });
      }
    }
  } catch {
    hasMisbehaved = true;
  }
  return hasMisbehaved ? [] : requests;
}

let last = { mark: 0, ids: new Set<number>() };
/** A file request with an id between these has outlived a collection, and so had started. */
const started = { after: 0, before: 0 };

/**
 * The async id of the canary, which nothing here keeps. To an async hook it is a file request that
 * never started, so a hook that keeps those from the collector keeps this too.
 */
let canary = 0;

function renewCanary(isNeeded: boolean): void {
  const resource = isNeeded ? new AsyncResource('FSREQCALLBACK') : undefined;
  canary = resource?.asyncId() ?? 0;
  if (resource !== undefined) native.watchCanary(resource);
}

/** Checks each list against the one before: what is new has to be dated since then. */
function look(): Request[] {
  if (canary > started.before && native.isCanaryGone()) started.before = canary;
  const requests = list();
  const mark = markNow();
  const ids = new Set(requests.map(({ id }) => id));
  const isDated = ({ id }: Request): boolean => last.ids.has(id) || (id > last.mark && id < mark);
  hasMisbehaved ||= ids.size < requests.length || !requests.every(isDated);
  last = { mark, ids };
  // A collection during the look proves nothing, since the list kept them all.
  if (canary === 0 || native.isCanaryGone()) {
    renewCanary(requests.some(({ id, isWrite }) => !isWrite && id > started.before));
  }
  return hasMisbehaved ? [] : requests;
}

if (IS_TESTED) look();

/** A write whose chunks all stay attached has none of the views that are, or are to be, detached. */
function isSuspect({ isWrite, object }: Request, leaving: ArrayBuffer | undefined): boolean {
  const chunks: unknown[] = Array.isArray(object._chunks) ? object._chunks : [object.buffer];
  const stays = (chunk: unknown): boolean =>
    typeof chunk === 'string' ||
    (ArrayBuffer.isView(chunk) && chunk.byteLength > 0 && chunk.buffer !== leaving);
  return !isWrite || !chunks.every(stays);
}

export interface Census {
  /** The ids of the listed requests that may have a detached view, in no order. */
  suspects: number[];
  /** How many of the count no request is known to stand for. Anything may be among those. */
  unknown: number;
  /** How many file requests only a collection can vouch for. */
  young: number;
  /** The count less the list, which is only a guess at the work that Node does not list. */
  unlisted: number;
}

/** `leaving` is a view that is about to be detached. */
export function takeCensus(leaving?: ArrayBuffer): Census {
  const counted = countRequests();
  const requests = IS_TESTED && counted <= MAX_LISTED ? look() : [];
  const phase = native.loopPhase();
  const sending = new Set<unknown>();
  let [sure, young] = [0, 0];
  for (const { id, isWrite, object } of requests) {
    if (isWrite) {
      // A socket that has bytes to send has a write in flight, whatever is being called back.
      if (phase === Phase.BetweenPolls) sure++;
      else if (object.handle?.writeQueueSize) sending.add(object.handle);
    } else if (phase !== Phase.Polling && id > started.after && id < started.before) {
      sure++;
    } else {
      young++;
    }
  }
  const unknown = counted - sure - sending.size;
  // Something keeps one that never started from the collector, and any of them may be that one.
  if (unknown < 0) started.after = started.before;
  const suspects = requests.filter((each) => isSuspect(each, leaving)).map(({ id }) => id);
  return {
    suspects,
    unknown: unknown < 0 ? Infinity : unknown,
    young,
    unlisted: counted - requests.length,
  };
}

/** The ids of the socket writes that Node started by itself, as an HTTP/2 session does. */
export function ownWritesOfNode(): number[] {
  return list()
    .filter(({ isWrite, object }) => isWrite && !object.handle)
    .map(({ id }) => id);
}
