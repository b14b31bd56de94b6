// Which streams may be lent native memory: those whose write callback means that the bytes have
// left. A PassThrough calls back while its reader still has the chunk, and so may any stream whose
// methods somebody has replaced.

import { WriteStream } from 'node:fs';
import type { OutgoingMessage } from 'node:http';
import type * as http2 from 'node:http2';
import { Socket } from 'node:net';
import { Duplex, type Writable } from 'node:stream';

import { noteConnection } from './holds/http2-connections';

interface Transport {
  /** Whether the bytes have left when the write calls back. Asked before and after the write. */
  isDirect(): boolean;
  /** Node calls back with no error for a write that was cut short by this. */
  isDestroyed(): boolean;
  /** Whether it may keep the pointer with no libuv request, where no hold would protect it. */
  keepsPointer: boolean;
}

/* eslint-disable @typescript-eslint/no-require-imports -- loaded on first use, as they are slow to */
const http = (): typeof import('node:http') => require('node:http') as typeof import('node:http');
const h2 = (): typeof http2 => require('node:http2') as typeof http2;
/* eslint-enable @typescript-eslint/no-require-imports */

const WRITE_METHODS = ['write', '_write', '_writev'] as const;

export function isWritable(value: unknown): value is Writable {
  const candidate = value as Partial<Writable> | null | undefined;
  return typeof candidate?.write === 'function' && typeof candidate.off === 'function';
}

function writesAs(stream: object, prototype: object): boolean {
  return WRITE_METHODS.every((name) => Reflect.get(stream, name) === Reflect.get(prototype, name));
}

function isPlainSocket(stream: unknown): boolean {
  return stream instanceof Socket && writesAs(stream, Socket.prototype);
}

/** node:http2 does not export the class. */
function isPlainHttp2Stream(stream: object): stream is http2.Http2Stream {
  if (!(stream instanceof Duplex && 'sentHeaders' in stream && 'rstCode' in stream)) return false;
  const base = Object.getPrototypeOf(Object.getPrototypeOf(stream)) as object;
  return base.constructor.name === 'Http2Stream' && writesAs(stream, base);
}

function directTransport(stream: { destroyed: boolean }, keepsPointer: boolean): Transport {
  return { isDirect: () => true, isDestroyed: () => stream.destroyed, keepsPointer };
}

function http2Transport(stream: http2.Http2Stream): Transport {
  noteConnection(stream.session);
  return directTransport(stream, true);
}

function messageTransport(message: OutgoingMessage): Transport {
  // A message may get its socket after the write, and that can be any Duplex.
  let { socket } = message;
  const current = (): Socket | null => (socket ??= message.socket);
  return {
    isDirect: () => current() === null || isPlainSocket(current()),
    isDestroyed: () => current()?.destroyed ?? message.destroyed,
    keepsPointer: false,
  };
}

/**
 * The connection of a pipelined HTTP response that is still waiting for its turn. Before Node 24,
 * such a response hears nothing of that connection's end.
 */
export function awaitedConnection(stream: Writable): Writable | undefined {
  const { socket, req } = stream as { socket?: unknown; req?: { socket?: unknown } };
  return socket === null && req?.socket instanceof Duplex ? req.socket : undefined;
}

/** Undefined for a stream that must get a copy. */
export function transportOf(stream: Writable): Transport | undefined {
  if (isPlainSocket(stream)) return directTransport(stream, false);
  if (stream instanceof WriteStream) {
    return writesAs(stream, WriteStream.prototype) ? directTransport(stream, false) : undefined;
  }
  if (isPlainHttp2Stream(stream)) return http2Transport(stream);
  if (!('headersSent' in stream)) return undefined;

  const { OutgoingMessage } = http();
  if (stream instanceof OutgoingMessage) {
    return writesAs(stream, OutgoingMessage.prototype)
      ? messageTransport(stream as OutgoingMessage)
      : undefined;
  }
  const { Http2ServerResponse } = h2();
  return stream instanceof Http2ServerResponse &&
    writesAs(stream, Http2ServerResponse.prototype) &&
    isPlainHttp2Stream(stream.stream)
    ? http2Transport(stream.stream)
    : undefined;
}

/** The stream whose 'finish' tells that all that was written has left, through any middleware. */
interface Outlet {
  stream: Writable;
  /** For when it finishes, which it also does when the other side has cut it short. */
  isDelivered(): boolean;
  isHttp2: boolean;
}

/** Undefined for a stream whose end says nothing of where its bytes are. */
export function outletOf(given: Writable): Outlet | undefined {
  const isMessage = 'headersSent' in given;
  if (isMessage && given instanceof http().OutgoingMessage) {
    const message = given as OutgoingMessage;
    // Windows tells the write of a lost peer first, and the socket is destroyed only afterwards.
    const isDelivered = (): boolean =>
      isPlainSocket(message.socket) && !message.socket?.destroyed && !message.socket?.errored;
    return { stream: given, isDelivered, isHttp2: false };
  }
  const stream = isMessage && given instanceof h2().Http2ServerResponse ? given.stream : given;
  const transport = transportOf(stream);
  if (transport === undefined) return undefined;
  // Node ends these by itself when the other side does, while a transform may still have the bytes.
  const isCutShort = (): boolean =>
    stream instanceof Socket
      ? stream.readableEnded && !stream.allowHalfOpen
      : (stream as Partial<http2.Http2Stream>).aborted === true;
  const isDelivered = (): boolean => !stream.destroyed && !isCutShort();
  return { stream, isDelivered, isHttp2: transport.keepsPointer };
}
