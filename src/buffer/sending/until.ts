// The `until` of toBuffer(): when a promise or a stream has no more need of a Buffer.

import { errorMonitor } from 'node:events';
import type { Writable } from 'node:stream';

import { invalidType } from '../../base/errors';
import { isThenable } from '../../base/settle';
import type { Ending } from '../handle/handle';
import { awaitedConnection, http2StreamOf, isWritable, outletOf } from './transports';

export type Until = Writable | PromiseLike<unknown>;
type Listener = (ending: Ending) => void;

export function checkUntil(until: unknown): Until {
  if (isWritable(until)) return until;
  // Fastify's reply is a thenable that also fulfils when the client hangs up.
  const raw = (until as { raw?: unknown } | null)?.raw;
  if (isWritable(raw)) return raw;
  if (isThenable(until)) return until;
  throw invalidType('until', 'a Writable or a promise', until);
}

/** All who wait for one stream share its listeners, of which Node warns from eleven on. */
const waiting = new WeakMap<Writable, Set<Listener>>();

/** `onFinish` says how it ended. Returns a function that stops listening. */
function onEnd(stream: Writable, onFinish: () => Ending, listener: Listener): () => void {
  const listeners = waiting.get(stream) ?? new Set();
  if (!waiting.has(stream)) {
    const end = (ending: Ending): void => {
      waiting.delete(stream);
      http2StreamOf(stream)?.off('aborted', fail);
      stream.off('finish', finish).off('close', fail).off(errorMonitor, fail);
      // Only when the event's other listeners have seen the bytes, as a logger does.
      process.nextTick(() => {
        for (const each of listeners) each(ending);
      });
    };
    const finish = (): void => {
      end(onFinish());
    };
    const fail = (): void => {
      end('abandon');
    };
    // First, because a server's own listener takes the socket away from the response.
    stream.prependListener('finish', finish).on('close', fail).on(errorMonitor, fail);
    http2StreamOf(stream)?.on('aborted', fail);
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
    outlet.carrier.writableEnded ||
    outlet.carrier.destroyed ||
    outlet.carrier.errored ||
    connection?.destroyed
  ) {
    done('abandon');
    return;
  }
  const onFinish = (): Ending => (outlet.isDelivered() ? 'awaited' : 'abandon');
  const end: Listener = (ending) => {
    for (const stop of stops) stop?.();
    done(ending);
  };
  const stops = [
    onEnd(stream, onFinish, end),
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
