import type { Readable } from 'node:stream';

/**
 * Pauses and resumes a Readable's 'data'. While anybody listens for 'readable', the stream's own
 * `resume()` does nothing, and only `read()` gives it.
 */
export class Flow {
  #wanted = false;
  readonly #stream: Readable;

  constructor(stream: Readable) {
    this.#stream = stream.pause().on('newListener', this.#onListener);
  }

  get wanted(): boolean {
    return this.#wanted;
  }

  resume(): void {
    this.#wanted = true;
    const stream = this.#stream.resume();
    if (stream.listenerCount('readable') === 0) return;
    if (!stream.listeners('readable').includes(this.#read)) stream.on('readable', this.#read);
    process.nextTick(this.#read);
  }

  pause(): void {
    this.#wanted = false;
    this.#stream.pause();
  }

  close(): void {
    this.#wanted = false;
    this.#stream.off('newListener', this.#onListener);
    // To remove even a listener that is not there would change how the stream flows.
    if (this.#stream.listeners('readable').includes(this.#read)) {
      this.#stream.off('readable', this.#read);
    }
  }

  readonly #read = (): void => {
    while (this.#wanted && this.#stream.read() !== null);
  };

  readonly #onListener = (event: unknown): void => {
    if (event !== 'readable') return;
    process.nextTick(() => {
      if (this.#wanted) this.resume();
    });
  };
}
