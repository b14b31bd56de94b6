// How a write hears that its stream has failed, which may then never call back.

import type { Writable } from 'node:stream';

import { prematureClose } from '../../base/errors';
import { awaitedConnection, http2StreamOf } from './transports';

export type Fail = (error: Error) => void;

export const closedEarly = (): Error =>
  prematureClose('the stream closed before the bytes were written');

/**
 * All the writes to one stream share its listeners, of which Node warns from eleven on. Most streams
 * have one write at a time, and a Set or a WeakMap for that would slow a small answer down.
 */
class Watch {
  #first: Fail | undefined;
  #others: Set<Fail> | undefined;
  readonly #stream: Writable;
  readonly #onAborted: (() => void) | undefined;
  #isOver = false;

  constructor(stream: Writable, isHttp2: boolean) {
    this.#stream = stream;
    stream.on('error', this.#onError).on('close', this.#onClose);
    if (!isHttp2) return;
    // It is not destroyed while its request is unread. If it is, its 'error' says more.
    this.#onAborted = () => {
      process.nextTick(() => {
        if (!stream.destroyed) this.#onClose();
      });
    };
    stream.on('aborted', this.#onAborted);
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  add(fail: Fail): () => void {
    if (this.#first === undefined && this.#others === undefined) this.#first = fail;
    else (this.#others ??= new Set()).add(fail);
    return () => {
      if (this.#first === fail) this.#first = undefined;
      else this.#others?.delete(fail);
      if (this.#first === undefined && !this.#others?.size) this.#end();
    };
  }

  readonly #onError = (error: Error): void => {
    this.#end();
    const [first, others] = [this.#first, this.#others];
    this.#first = this.#others = undefined;
    first?.(error);
    for (const write of others ?? []) write(error);
  };

  readonly #onClose = (): void => {
    this.#onError(closedEarly());
  };

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#stream.off('error', this.#onError).off('close', this.#onClose);
    if (this.#onAborted) this.#stream.off('aborted', this.#onAborted);
  }
}

const WATCH = Symbol('watch');

function watchOne(
  stream: Writable & { [WATCH]?: Watch },
  isHttp2: boolean,
  fail: Fail,
): () => void {
  const current = stream[WATCH];
  if (current?.isOver === false) return current.add(fail);
  const next = new Watch(stream, isHttp2);
  if (Object.isExtensible(stream)) stream[WATCH] = next;
  return next.add(fail);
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
