import { abortError, throwIfAborted } from './errors';

type Listener = (signal: AbortSignal) => void;

// Calls that share a signal share one listener: EventTarget takes linear time to add each, and
// warns of a leak at eleven.
const shared = new WeakMap<AbortSignal, { listeners: Set<Listener>; notify: () => void }>();

/** Calls `listener` when the signal aborts. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: Listener): () => void {
  if (signal === undefined) return () => undefined;
  const { listeners, notify } = shared.get(signal) ?? {
    listeners: new Set<Listener>(),
    notify: (): void => {
      for (const each of listeners) each(signal);
    },
  };
  if (listeners.size === 0) {
    shared.set(signal, { listeners, notify });
    signal.addEventListener('abort', notify);
  }
  listeners.add(listener);
  return () => {
    listeners.delete(listener);
    if (listeners.size === 0) signal.removeEventListener('abort', notify);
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
