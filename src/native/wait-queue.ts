import { onAbort } from '../base/abort';
import { abortError, type Signal } from '../base/errors';
import { native } from './binding';

interface Waiter {
  /** Settles the waiter and returns true, or returns false if its turn has to wait. */
  serve(): boolean;
  reject(error: unknown): void;
  previous: Waiter | undefined;
  next: Waiter | undefined;
  stopListening(): void;
}

const occupied = new Set<{ serve(): void }>();

/** Whether `serveWaiters` is to serve it. */
export function setOccupied(queue: { serve(): void }, isOccupied: boolean): void {
  if (isOccupied) occupied.add(queue);
  else occupied.delete(queue);
}

/** Serves every queue on this thread as far as it can. Never throws. */
export function serveWaiters(): void {
  if (occupied.size > 0) for (const queue of occupied) queue.serve();
}

native.onWake(serveWaiters);

/** Callers who wait in turn. Joining, leaving and being served each take constant time. */
export class WaitQueue {
  readonly #onLength: (length: number) => void;
  readonly #servedOnRelease: boolean;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #length = 0;

  /** Unless told otherwise, `serveWaiters` serves it. */
  constructor(onLength: (length: number) => void, { servedOnRelease = true } = {}) {
    this.#servedOnRelease = servedOnRelease;
    this.#onLength = onLength;
  }

  get length(): number {
    return this.#length;
  }

  /** Resolves with the first result that `attempt` gives when it is this caller's turn. `reason` is that of an abort. */
  wait<T>(attempt: () => T | undefined, signal: Signal | undefined, reason?: 'memory'): Promise<T> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        serve() {
          const result = attempt();
          if (result !== undefined) resolve(result);
          return result !== undefined;
        },
        reject,
        previous: this.#last,
        next: undefined,
        stopListening: onAbort(signal, (aborted) => {
          this.#remove(waiter);
          reject(abortError(aborted, reason));
        }),
      };
      if (this.#last === undefined) this.#first = waiter;
      else this.#last.next = waiter;
      this.#last = waiter;
      this.#setLength(this.#length + 1);
      this.serve();
    });
  }

  serve(): void {
    for (let waiter = this.#first; waiter !== undefined; waiter = this.#first) {
      try {
        if (!waiter.serve()) return;
      } catch (error) {
        waiter.reject(error);
      }
      this.#remove(waiter);
    }
  }

  #remove(waiter: Waiter): void {
    const { previous, next } = waiter;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    waiter.stopListening();
    this.#setLength(this.#length - 1);
  }

  #setLength(length: number): void {
    this.#length = length;
    this.#onLength(length);
    setOccupied(this, length > 0 && this.#servedOnRelease);
  }
}
