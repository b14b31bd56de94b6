import events from 'node:events';

import './dispose';
import { abortError, throwIfAborted } from './errors';

type Listener = (signal: AbortSignal) => void;

// Calls that share a signal share one listener: EventTarget takes linear time to add each, and
// warns of a leak at eleven.
const shared = new WeakMap<AbortSignal, { listeners: Set<Listener>; subscription: Disposable }>();

/** Where Node has the means, an earlier listener cannot stop the event from coming. */
function subscribe(signal: AbortSignal, notify: () => void): Disposable {
  const { addAbortListener } = events as Partial<typeof events>;
  if (addAbortListener !== undefined) return addAbortListener(signal, notify);
  signal.addEventListener('abort', notify);
  return {
    [Symbol.dispose]() {
      signal.removeEventListener('abort', notify);
    },
  };
}

/** Calls `listener` when the signal aborts. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: Listener): () => void {
  if (signal === undefined) return () => undefined;
  const { listeners, subscription } = shared.get(signal) ?? {
    listeners: new Set<Listener>(),
    subscription: subscribe(signal, () => {
      for (const each of listeners) each(signal);
    }),
  };
  shared.set(signal, { listeners, subscription });
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    shared.delete(signal);
    subscription[Symbol.dispose]();
  };
}

export type Done<T> = (error: Error | undefined, result: T) => void;
export type Cancel = () => void;

/** Settles when the native work has stopped, so its memory is back by then, also after an abort. */
export function offThread<T>(
  signal: AbortSignal | undefined,
  start: (done: Done<T>) => Cancel,
): Promise<T> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal);
    const cancel = start((error, result) => {
      stopListening();
      if (error === undefined) resolve(result);
      else reject(signal?.aborted ? abortError(signal) : error);
    });
    const stopListening = onAbort(signal, cancel);
  });
}
