// One answer on its way out: how its bytes are written, and what a failure does to it.

import type { ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import type { TLSSocket } from 'node:tls';

import { invalidType, withCode } from '../../base/errors';
import { watch } from '../../buffer/sending/failures';
import { closeLoans, type Loan } from '../../buffer/sending/loan';
import {
  awaitedConnection,
  http2StreamOf,
  isWritable,
  transportOf,
} from '../../buffer/sending/transports';
import { writeAndEnd, writeTo } from '../../buffer/sending/write-to';
import type { Head } from './head';

/**
 * TLS and middleware copy all of a write at once, and an HTTP/2 session refuses new streams while
 * 10 MB are queued. So they get this much at a time.
 */
const SLICE = 64 << 10;

/** New loans, as many at a time as make a slice. */
function* slicesOf(loans: Loan[]): Generator<Loan[], void> {
  let [slice, room]: [Loan[], number] = [[], SLICE];
  for (const loan of loans) {
    for (let start = 0; start < loan.length;) {
      const length = Math.min(loan.length - start, room);
      slice.push(loan.slice(start, length));
      start += length;
      room -= length;
      if (room > 0) continue;
      yield slice;
      [slice, room] = [[], SLICE];
    }
  }
  if (slice.length > 0) yield slice;
}

/** node:http2's has all of it that is used here. */
function isResponse(value: unknown): value is ServerResponse {
  const { setHeader, req } = (value ?? {}) as Partial<ServerResponse>;
  return isWritable(value) && typeof setHeader === 'function' && req?.headers !== undefined;
}

export class Reply {
  readonly response: ServerResponse;
  #head: Head | undefined;
  #hasLength = false;
  /** Middleware may keep the head back, with what it has of the body. */
  #hasWritten = false;
  /** HTTP/2 closes a stream whose head it cannot send, as if the client had. */
  #wasUnsendable = false;

  constructor(response: unknown) {
    if (!isResponse(response)) {
      throw invalidType('response', 'a ServerResponse or an Http2ServerResponse', response);
    }
    this.response = response;
  }

  /** False if its client has gone. Throws if somebody else has begun to answer. */
  isWanted(): boolean {
    if (!this.response.headersSent) return !this.#isGone();
    const error = new Error('the headers of response were sent already; use setHeader()');
    throw withCode(error, 'ERR_HTTP_HEADERS_SENT');
  }

  /** For a pipelined response: resolves when those before it are over, or its client has gone. */
  turn(): Promise<void> | undefined {
    const { response } = this;
    if (awaitedConnection(response) === undefined) return undefined;
    return new Promise((resolve) => {
      const done = (): void => {
        stopWatching();
        response.off('socket', done);
        resolve();
      };
      const stopWatching = watch(response.on('socket', done), done);
    });
  }

  begin(head: Head): void {
    this.#head = head;
    this.#hasLength = head.set();
    // Or else a write would wait for the end, which waits for the write.
    for (let corks = this.response.writableCorked; corks > 0; corks--) this.response.uncork();
    http2StreamOf(this.response)?.once('frameError', () => (this.#wasUnsendable = true));
  }

  /** Resolves when the bytes have left, and closes the loans. The last write ends the response. */
  write(loans: Loan[], isLast: boolean): Promise<void> {
    const { response } = this;
    if (loans.length === 0 || !this.#takesAll()) return this.#writeSlices(loans, isLast);
    return isLast ? writeAndEnd(response, loans) : writeTo(response, loans);
  }

  /** Throws `error`, unless all that it says is that the client has gone. */
  fail(error: unknown): void {
    const { response } = this;
    const head = this.#head;
    // The system fails a write from a mapping that has lost its file, which closes the socket too.
    const isOurs =
      this.#wasUnsendable ||
      (error as { code?: unknown } | undefined)?.code === 'ERR_NBB_TRUNCATED';
    if (head !== undefined && !isOurs && this.#isGone()) return;
    if (!response.headersSent && !response.writableEnded && !this.#hasWritten) {
      head?.unset();
    } else if (head !== undefined || !response.writableEnded) {
      // Without an error, HTTP/2 would tell the client that the stream has ended well.
      response.destroy(http2StreamOf(response) && new Error('the answer failed', { cause: error }));
    }
    throw error;
  }

  async #writeSlices(loans: Loan[], isLast: boolean): Promise<void> {
    try {
      for (const slice of slicesOf(loans)) {
        await writeTo(this.response, slice);
        this.#hasWritten = true;
      }
    } finally {
      closeLoans(loans);
    }
    if (isLast) this.response.end();
  }

  #connection(): Writable | undefined {
    return this.response.socket ?? awaitedConnection(this.response);
  }

  /** Whether the memory goes straight to the system, and the end can follow before it has. */
  #takesAll(): boolean {
    const { response } = this;
    if (!this.#hasLength || response.req.httpVersionMajor !== 1) return false;
    const isEncrypted = (this.#connection() as Partial<TLSSocket> | undefined)?.encrypted === true;
    return !isEncrypted && transportOf(response)?.isDirect() === true;
  }

  #isGone(): boolean {
    const stream = http2StreamOf(this.response);
    if (stream !== undefined) return stream.destroyed || stream.closed || stream.aborted;
    return this.response.destroyed || this.#connection()?.writable === false;
  }
}
