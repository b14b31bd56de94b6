// The requests that this thread's event loop has in flight, as far as the runtime tells.
//
// libuv counts all of them. Node lists those for files, sockets and DNS, each with an async id,
// which dates it. What the count has beyond the list is undated: zlib, crypto and other addons.

import { AsyncResource } from 'node:async_hooks';

import { native } from '../../native/binding';

/** Node's object for a request. Only a socket write that JavaScript started has these set. */
interface NodeRequest {
  getAsyncId(): number;
  handle?: { writeQueueSize?: unknown } | null;
  buffer?: unknown;
  _chunks?: unknown;
}

type RequestKind = 'file' | 'dns' | 'write' | 'socket';

export interface Request {
  id: number;
  kind: RequestKind;
  object: NodeRequest;
}

/** Node lists other classes while they lie idle, so one of those counts as undated work instead. */
const REQUEST_KINDS = new Map<string, RequestKind>([
  ['FSReqCallback', 'file'],
  ['FSReqPromise', 'file'],
  ['GetAddrInfoReqWrap', 'dns'],
  ['GetNameInfoReqWrap', 'dns'],
  ['WriteWrap', 'write'],
  ['ShutdownWrap', 'socket'],
  ['TCPConnectWrap', 'socket'],
  ['PipeConnectWrap', 'socket'],
  ['SendWrap', 'socket'],
]);

const MANUAL = { requireManualDestroy: true };

let lastMark = 0;
/** The first of the latest marks that have no other async id between them. */
let firstInRow = 0;

/** A new async id. Every request that began earlier has a lower one, and every later a higher. */
export function markNow(): number {
  const resource = new AsyncResource('NativeByteBuffer.mark', MANUAL);
  resource.emitDestroy(); // On Bun this returns nothing.
  const mark = resource.asyncId();
  if (mark !== lastMark + 1) firstInRow = mark;
  return (lastMark = mark);
}

/** Whether nothing that takes an async id has begun since `mark`. */
export function onlyMarksSince(mark: number): boolean {
  markNow();
  return firstInRow <= mark;
}

let countOtherJobs = (): number => 0;

/** For an addon of this package that has jobs of its own. They pin what they use. */
export function leaveOutJobs(count: () => number): void {
  const earlier = countOtherJobs;
  countOtherJobs = () => earlier() + count();
}

let foundNone = false;

/** Whether the last count found no request. That is a guess at the present, and no more. */
export function seemsIdle(): boolean {
  return foundNone;
}

/** Without this package's jobs. Infinity where the runtime does not tell. */
export function countRequests(): number {
  const count = native.countRequests() ?? Infinity;
  foundNone = count === 0;
  return foundNone ? 0 : Math.max(count - countOtherJobs(), 0);
}

/** Node's documentation calls it deprecated. */
const host = process as { _getActiveRequests?: () => NodeRequest[] };

export function canListRequests(): boolean {
  return host._getActiveRequests !== undefined;
}

/**
 * Empty where the runtime does not tell, so that all is undated. The list can have requests that
 * the count lacks: one that is in its callback, and a file request that threw before it started,
 * until the next collection.
 */
export function listRequests(): Request[] {
  const requests: Request[] = [];
  for (const object of host._getActiveRequests?.() ?? []) {
    const kind = REQUEST_KINDS.get(object.constructor.name);
    if (kind !== undefined) requests.push({ id: object.getAsyncId(), kind, object });
  }
  return requests;
}

/** Whether one of `listed` may be in its callback now, or in the microtasks after it. */
export function mayBeCallingBack(listed: Request[]): boolean {
  if (native.isPolling()) return listed.length > 0;
  // A socket's requests are also called back at other times, but not while it has bytes to send.
  const writing = new Set<unknown>();
  return listed.some(({ kind, object: { handle } }) => {
    if (kind === 'file' || kind === 'dns') return false;
    if (kind !== 'write' || !handle?.writeQueueSize || writing.has(handle)) return true;
    writing.add(handle);
    return false;
  });
}

/** A write that Node started by itself, as an HTTP/2 session does. */
export function isSessionWrite({ kind, object }: Request): boolean {
  return kind === 'write' && !object.handle;
}

const own = new Set<number>();
let lastOwn: number[] = [];

export type Callback<T> = (error: Error | null, result: T) => void;

/** For this package's own calls of node:fs, which are given no view. */
export function asOwnRequest<T>(start: (done: Callback<T>) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    const ids: number[] = [];
    const before = markNow();
    start((error, result) => {
      // A request stays listed through the microtasks after its callback, so it goes one call later.
      for (const id of lastOwn) own.delete(id);
      lastOwn = ids;
      if (error) reject(error);
      else resolve(result);
    });
    for (let id = markNow() - 1; id > before; id--) {
      own.add(id);
      ids.push(id);
    }
  });
}

export function isOwn({ id }: Request): boolean {
  return own.has(id);
}

/** The ArrayBuffers of a socket write that names its chunks. Undefined for any other request. */
export function writtenBy({ kind, object }: Request): unknown[] | undefined {
  if (kind !== 'write') return undefined;
  if (ArrayBuffer.isView(object.buffer)) return [object.buffer.buffer];
  if (!Array.isArray(object._chunks)) return undefined;
  return object._chunks.map((chunk) => (ArrayBuffer.isView(chunk) ? chunk.buffer : undefined));
}
