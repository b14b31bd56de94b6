// The `until` of toBuffer(): when a promise or a stream has no more need of a Buffer.

import { errorMonitor } from 'node:events';
import type { Writable } from 'node:stream';

import { invalidType } from '../base/errors';
import { isThenable } from '../base/settle';
import type { Ending } from './handle';
import { awaitedConnection, isWritable, outletOf } from './transports';

export type Until = Writable | PromiseLike<unknown>;
type Listener = (ending: Ending) => void;

export function checkUntil(until: unknown): Until {
  if (isWritable(until)) return until;
  if (!isThenable(until)) throw invalidType('until', 'a Writable or a promise', until);
  // Fastify's reply is a thenable that also fulfils when the client hangs up.
  const { raw } = until as { raw?: unknown };
  return isWritable(raw) ? raw : until;
}

/** All who wait for one stream share its listeners, of which Node warns from eleven on. */
const waiting = new WeakMap<Writable, Set<Listener>>();

/** `onFinish` says how it ended. Returns a function that stops listening. */
function onEnd(stream: Writable, onFinish: () => Ending, listener: Listener): () => void {
  const listeners = waiting.get(stream) ?? new Set();
  if (!waiting.has(stream)) {
    const end = (ending: Ending): void => {
      waiting.delete(stream);
      stream.off('finish', finish).off('close', fail).off(errorMonitor, fail);
      for (const each of listeners) each(ending);
    };
    const finish = (): void => {
      end(onFinish());
    };
    const fail = (): void => {
      end('abandon');
    };
    // First, because a server's own listener takes the socket away from the response.
    stream.prependListener('finish', finish).on('close', fail).on(errorMonitor, fail);
    waiting.set(stream, listeners);
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function whenFinished(stream: Writable, done: Listener): void {
  const outlet = outletOf(stream);
  const connection = awaitedConnection(stream);
  if (
    outlet === undefined ||
    stream.writableEnded ||
    outlet.stream.writableEnded ||
    outlet.stream.destroyed ||
    outlet.stream.errored ||
    connection?.destroyed
  ) {
    done('abandon');
    return;
  }
  const onFinish = (): Ending => {
    if (!outlet.isDelivered()) return 'abandon';
    return outlet.isHttp2 ? 'sent' : 'awaited';
  };
  const end: Listener = (ending) => {
    for (const stop of stops) stop?.();
    done(ending);
  };
  const stops = [
    onEnd(outlet.stream, onFinish, end),
    connection &&
      onEnd(
        connection,
        () => 'abandon',
        () => {
          end('abandon');
        },
      ),
  ];
}

/** Calls `done` once, with what is to become of the Buffer. */
export function whenOver(until: Until, done: Listener): void {
  if (isWritable(until)) {
    whenFinished(until, done);
    return;
  }
  Promise.resolve(until).then(
    () => {
      done('awaited');
    },
    () => {
      done('abandon');
    },
  );
}
