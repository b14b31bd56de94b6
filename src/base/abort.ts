import events from 'node:events';

import './dispose';
import { abortError, type Signal, throwIfAborted } from './errors';

type Listener = (signal: Signal) => void;

/**
 * A signal that aborts when it is told to, or when one of its sources does. It costs far less than an
 * AbortController, and its sources know of it only while somebody listens.
 */
export class Relay implements Signal {
  readonly #sources: (Signal | undefined)[];
  #own: Signal | undefined;
  #listeners: Set<Listener> | undefined;

  constructor(...sources: (Signal | undefined)[]) {
    this.#sources = sources;
  }

  get aborted(): boolean {
    return this.#first() !== undefined;
  }

  get reason(): unknown {
    return this.#first()?.reason;
  }

  abort(reason?: unknown): void {
    if (this.#own !== undefined) return;
    this.#own = { aborted: true, reason: this.aborted ? this.reason : reason };
    for (const listener of this.#listeners ?? []) listener(this);
  }

  /** For `onAbort`. */
  listen(listener: Listener): () => void {
    const once = (): void => {
      stop();
      listener(this);
    };
    const stops = this.#sources.map((source) => onAbort(source, once));
    const stop = (): void => {
      this.#listeners?.delete(once);
      for (const each of stops) each();
    };
    (this.#listeners ??= new Set()).add(once);
    return stop;
  }

  #first(): Signal | undefined {
    return this.#own ?? this.#sources.find((source) => source?.aborted);
  }
}

// Calls that share a signal share one listener: EventTarget takes linear time to add each, and
// warns of a leak at eleven.
const shared = new WeakMap<Signal, { listeners: Set<Listener>; subscription: Disposable }>();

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
export function onAbort(signal: Signal | undefined, listener: Listener): () => void {
  if (signal === undefined) return () => undefined;
  if (signal instanceof Relay) return signal.listen(listener);
  const { listeners, subscription } = shared.get(signal) ?? {
    listeners: new Set<Listener>(),
    subscription: subscribe(signal as AbortSignal, () => {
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
  signal: Signal | undefined,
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
