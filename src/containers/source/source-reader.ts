import { clearImmediate, setImmediate } from 'node:timers';

import { onAbort, Relay } from '../../base/abort';
import { abortError, closedError, invalidType, type Signal } from '../../base/errors';
import { findHandle } from '../../buffer/handle/find-handle';
import type { Feed, Inlet } from './feed';
import { bodyFeed, iterableFeed, webFeed } from './pulled-feeds';
import { isReadable, readableFeed } from './readable-feed';

const SOURCES = 'a Readable, a web stream, an async iterable, a Request, a Response or a Blob';

/** One for all sources that were read to their end, since each stack trace takes microseconds. */
const OVER = closedError('source');

function feedOf(source: unknown, inlet: Inlet): Feed {
  if (isReadable(source)) return readableFeed(source, inlet);
  const shape = (source ?? {}) as Partial<ReadableStream & AsyncIterable<unknown> & Request & Blob>;
  if (typeof shape.getReader === 'function') return webFeed(source as ReadableStream, inlet);
  if (typeof shape[Symbol.asyncIterator] === 'function') {
    return iterableFeed(source as AsyncIterable<unknown>, inlet);
  }
  // A framework's own request may have these too, but with a body that it has parsed.
  if (typeof shape.bodyUsed === 'boolean' && typeof shape.headers?.get === 'function') {
    return bodyFeed(source as Request, inlet, (body) => feedOf(body, inlet));
  }
  if (typeof shape.stream === 'function' && typeof shape.size === 'number') {
    return webFeed(shape.stream(), inlet, shape.size);
  }
  throw invalidType('source', SOURCES, source);
}

/** A handle that a source gives is the reader's. */
export function dropChunk(chunk: unknown): void {
  findHandle(chunk)?.close();
}

/** Gives the source a turn of the loop to stop. One that stalls would hear of it only after its next chunk. */
function release(feed: Feed, ended: boolean): Promise<void> {
  return new Promise((resolve) => {
    const turn = setImmediate(resolve);
    const done = (): void => {
      clearImmediate(turn);
      resolve();
    };
    new Promise((stopped) => {
      stopped(feed.release(ended));
    }).then(done, done);
  });
}

interface Pump {
  take(chunk: unknown): boolean;
  resolve(more: boolean): void;
  reject(error: unknown): void;
}

/**
 * Reads any source of chunks, no faster than they are taken. From its making on it hears of the
 * source's failure and of an abort, and then lets go of the source. Its maker must close it.
 */
export class SourceReader {
  readonly #feed: Feed;
  readonly #stopListening: () => void;
  /** What came while nobody asked. Node resumes a child's output when that exits. */
  readonly #early: unknown[] = [];
  #pump: Pump | undefined;
  #ended = false;
  #failure: { error: unknown } | undefined;
  /** While it waits for memory. */
  #interrupt: Relay | undefined;
  #released: Promise<void> | undefined;

  /** Called when it lets go of the source. */
  onRelease: (() => void) | undefined;

  constructor(source: unknown, signal: Signal | undefined) {
    const inlet: Inlet = {
      chunk: (chunk) => {
        this.#receive(chunk);
      },
      end: () => {
        this.#ended = true;
        this.#takePump()?.resolve(false);
      },
      fail: (error) => {
        this.#fail(error);
      },
    };
    this.#feed = feedOf(source, inlet);
    const abort = (aborted: Signal): void => {
      this.#fail(abortError(aborted, this.#interrupt && 'memory'));
    };
    this.#stopListening = onAbort(signal, abort);
    if (signal?.aborted) abort(signal);
  }

  /** The length that the source claims, which may be false. */
  get declared(): number | undefined {
    return this.#feed.declared;
  }

  /** The least that must come, for that to be all of the source. */
  get owed(): number {
    return this.#feed.owed ?? 0;
  }

  /** Throws if the source has failed, or the signal has aborted. */
  check(): void {
    if (this.#failure !== undefined) throw this.#failure.error;
  }

  /**
   * Gives chunks to `take` for as long as it returns true, and resolves with false if the source ends
   * first. One call at a time.
   */
  pump(take: (chunk: unknown) => boolean): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.check();
      this.#pump = { take, resolve, reject };
      while (this.#early.length > 0) {
        if (!this.#receive(this.#early.shift())) return;
      }
      if (this.#ended) this.#takePump()?.resolve(false);
      else this.#feed.resume();
    });
  }

  /** Waits for memory to read into, unless this reader fails meanwhile. */
  async waitFor<T>(memory: (signal: Signal) => Promise<T>): Promise<T> {
    this.check();
    try {
      return await memory((this.#interrupt = new Relay()));
    } catch (error) {
      this.check();
      throw error;
    } finally {
      this.#interrupt = undefined;
    }
  }

  /** Stops a source that has not ended. Never rejects. */
  async close(): Promise<void> {
    if (this.#failure === undefined) this.#fail(this.#ended ? OVER : closedError('source'));
    await this.#released;
  }

  /** Returns whether more is wanted. */
  #receive(chunk: unknown): boolean {
    if (this.#failure !== undefined) {
      dropChunk(chunk);
      return false;
    }
    const pump = this.#pump;
    try {
      if (pump?.take(chunk)) return true;
    } catch (error) {
      this.#feed.pause();
      this.#fail(error);
      return false;
    }
    if (pump === undefined) this.#early.push(chunk);
    this.#feed.pause();
    this.#takePump()?.resolve(true);
    return false;
  }

  #takePump(): Pump | undefined {
    const pump = this.#pump;
    this.#pump = undefined;
    return pump;
  }

  #fail(error: unknown): void {
    if (this.#failure !== undefined) return;
    this.#failure = { error };
    this.#stopListening();
    this.#early.splice(0).forEach(dropChunk);
    this.#released = release(this.#feed, this.#ended);
    this.onRelease?.();
    this.#interrupt?.abort();
    this.#takePump()?.reject(error);
  }
}
