// How a write hears that its stream has failed, which may then never call back.

import type { Writable } from 'node:stream';

import { prematureClose } from '../../base/errors';
import { awaitedConnection, http2StreamOf } from './transports';

export type Fail = (error: Error) => void;

export const closedEarly = (): Error =>
  prematureClose('the stream closed before the bytes were written');

/** All the writes to one stream share its listeners, of which Node warns from eleven on. */
const watched = new WeakMap<Writable, { writes: Set<Fail>; unwatch(): void }>();

function watchOne(stream: Writable, isHttp2: boolean, fail: Fail): () => void {
  let entry = watched.get(stream);
  if (entry === undefined) {
    const writes = new Set<Fail>();
    const unwatch = (): void => {
      stream.off('error', onError).off('close', onClose);
      if (isHttp2) stream.off('aborted', onAborted);
      watched.delete(stream);
    };
    const onError = (error: Error): void => {
      unwatch();
      for (const write of writes) write(error);
      writes.clear();
    };
    const onClose = (): void => {
      onError(closedEarly());
    };
    // It is not destroyed while its request is unread. If it is, its 'error' says more.
    const onAborted = (): void => {
      process.nextTick(() => {
        if (!stream.destroyed) onClose();
      });
    };
    stream.on('error', onError).on('close', onClose);
    if (isHttp2) stream.on('aborted', onAborted);
    watched.set(stream, (entry = { writes, unwatch }));
  }
  const current = entry;
  current.writes.add(fail);
  return () => {
    if (current.writes.delete(fail) && current.writes.size === 0) current.unwatch();
  };
}

/** Calls `fail` if the stream errs or is cut off. Returns a function that stops watching. */
export function watch(stream: Writable, fail: Fail): () => void {
  const http2 = http2StreamOf(stream);
  const stop = watchOne(stream, http2 === stream, fail);
  const carrier = http2 === stream ? undefined : (http2 ?? awaitedConnection(stream));
  if (carrier === undefined) return stop;
  const stopCarrier = watchOne(carrier, carrier === http2, fail);
  return () => {
    stop();
    stopCarrier();
  };
}
