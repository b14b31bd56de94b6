// Which streams may be lent native memory: those whose write callback means that the bytes have
// left. A PassThrough calls back while its reader still has the chunk, and so may any stream whose
// methods somebody has replaced.

import { WriteStream } from 'node:fs';
import type * as http1 from 'node:http';
import type * as http2 from 'node:http2';
import { Socket } from 'node:net';
import { Duplex, type Writable } from 'node:stream';

type OutgoingMessage = http1.OutgoingMessage;

interface Transport {
  /** Whether the bytes have left when the write calls back. Asked before and after the write. */
  isDirect(): boolean;
  /** Node calls back with no error for a write that was cut short by this. */
  isDestroyed(): boolean;
  /** For after a failure: whether it is sure to do nothing more with a chunk that it has queued. */
  hasLetGo(): boolean;
  /** For just before a direct write. It changes only what that costs. */
  prepare?(length: number): void;
}

/* eslint-disable @typescript-eslint/no-require-imports -- loaded on first use, as they are slow to */
const loaded: { http?: typeof http1; h2?: typeof http2 } = {};
const http = (): typeof http1 => (loaded.http ??= require('node:http') as typeof http1);
const h2 = (): typeof http2 => (loaded.h2 ??= require('node:http2') as typeof http2);
/* eslint-enable @typescript-eslint/no-require-imports */

export function isWritable(value: unknown): value is Writable {
  const candidate = value as Partial<Writable> | null | undefined;
  return typeof candidate?.write === 'function' && typeof candidate.off === 'function';
}

type Writing = Partial<Record<'write' | '_write' | '_writev', unknown>>;

function writesAs(stream: Writing, model: Writing): boolean {
  return (
    stream.write === model.write &&
    stream._write === model._write &&
    stream._writev === model._writev
  );
}

function isPlainSocket(stream: unknown): boolean {
  return stream instanceof Socket && writesAs(stream, Socket.prototype);
}

/** node:http2 does not export the class. */
const isHttp2Stream = (value: unknown): value is http2.Http2Stream =>
  typeof value === 'object' &&
  value !== null &&
  'rstCode' in value &&
  'sentHeaders' in value &&
  value instanceof Duplex;

/** The HTTP/2 stream that this is, or that this response goes out on. */
export function http2StreamOf(stream: Writable): http2.Http2Stream | undefined {
  const candidate = (stream as { stream?: unknown }).stream ?? stream;
  return isHttp2Stream(candidate) ? candidate : undefined;
}

function isPlainHttp2Stream(stream: object): stream is http2.Http2Stream {
  if (!isHttp2Stream(stream)) return false;
  const base = Object.getPrototypeOf(Object.getPrototypeOf(stream)) as object;
  return base.constructor.name === 'Http2Stream' && writesAs(stream, base);
}

function directTransport(stream: Writable): Transport {
  const isDestroyed = (): boolean => stream.destroyed;
  // An HTTP/2 session goes on sending from a stream that is gone.
  return {
    isDirect: () => true,
    isDestroyed,
    hasLetGo: () => isDestroyed() && !isHttp2Stream(stream),
  };
}

const LARGE_BODY = 4 << 20;

/** A class, since every answer of a server makes two, and closures would show in its time. */
class MessageTransport implements Transport {
  readonly #message: OutgoingMessage;
  #socket: Socket | null;

  constructor(message: OutgoingMessage) {
    this.#message = message;
    this.#socket = message.socket;
  }

  isDirect(): boolean {
    const socket = this.#current();
    return socket === null || isPlainSocket(socket);
  }

  isDestroyed(): boolean {
    return this.#current()?.destroyed ?? this.#message.destroyed;
  }

  hasLetGo(): boolean {
    return isPlainSocket(this.#current()) && this.isDestroyed();
  }

  /**
   * Node allocates to join a head and a body, and V8 answers each allocation with a minor collection
   * while 32 MiB of views are young. So the head of a large body leaves by itself.
   */
  prepare(length: number): void {
    // To make the head would run hooks, which may replace the write that is about to be lent to.
    if (length < LARGE_BODY || !this.#message.headersSent) return;
    this.#message.cork();
    try {
      // flushHeaders() may send it as UTF-8.
      this.#message.write('', 'latin1');
    } finally {
      this.#message.uncork();
    }
  }

  /** A message may get its socket after the write, and that can be any Duplex. */
  #current(): Socket | null {
    return (this.#socket ??= this.#message.socket);
  }
}

/**
 * The connection of a pipelined HTTP response that is still waiting for its turn. Before Node 24,
 * such a response hears nothing of that connection's end.
 */
export function awaitedConnection(stream: Writable): Writable | undefined {
  const { socket, req } = stream as { socket?: unknown; req?: Record<string, unknown> };
  if (socket !== null) return undefined;
  // To leave a `for await` over a request takes its `socket` away, but not that one's old name.
  const connection = req?.socket ?? req?.client;
  return connection instanceof Duplex ? connection : undefined;
}

/** Undefined for a stream that must get a copy. */
export function transportOf(stream: Writable): Transport | undefined {
  const hasHead = 'headersSent' in stream;
  if (hasHead && stream instanceof http().OutgoingMessage) {
    return writesAs(stream, http().OutgoingMessage.prototype)
      ? new MessageTransport(stream as OutgoingMessage)
      : undefined;
  }
  if (isPlainSocket(stream)) return directTransport(stream);
  if (stream instanceof WriteStream) {
    return writesAs(stream, WriteStream.prototype) ? directTransport(stream) : undefined;
  }
  if (isPlainHttp2Stream(stream)) return directTransport(stream);
  if (!hasHead) return undefined;

  const { Http2ServerResponse } = h2();
  return stream instanceof Http2ServerResponse &&
    writesAs(stream, Http2ServerResponse.prototype) &&
    isPlainHttp2Stream(stream.stream)
    ? directTransport(stream.stream)
    : undefined;
}

/** What carries the bytes of a stream whose 'finish' tells that they have left, through any middleware. */
interface Outlet {
  carrier: Writable;
  /** For when it finishes, which it also does when the other side has cut it short. */
  isDelivered(): boolean;
}

/** Undefined for a stream whose end says nothing of where its bytes are. */
export function outletOf(given: Writable): Outlet | undefined {
  if ('headersSent' in given && given instanceof http().OutgoingMessage) {
    const message = given as OutgoingMessage;
    // Windows tells the write of a lost peer first, and the socket is destroyed only afterwards.
    const isDelivered = (): boolean =>
      isPlainSocket(message.socket) && !message.socket?.destroyed && !message.socket?.errored;
    return { carrier: given, isDelivered };
  }
  const carrier = ('headersSent' in given && http2StreamOf(given)) || given;
  if (transportOf(carrier) === undefined) return undefined;
  // Node ends these by itself when the other side does, while a transform may still have the bytes.
  if (isHttp2Stream(carrier)) {
    // A response finishes only when its stream has closed, however that came about.
    const hasSent = (): boolean =>
      carrier === given ? !carrier.destroyed : carrier.writableFinished;
    return { carrier, isDelivered: () => hasSent() && !carrier.aborted };
  }
  // A socket that only writes, as to a child's input, has no such end to come.
  const endsWithPeer =
    carrier instanceof Socket && !carrier.allowHalfOpen && !carrier.readableEnded;
  return {
    carrier,
    isDelivered: () => !carrier.destroyed && !(endsWithPeer && carrier.readableEnded),
  };
}
