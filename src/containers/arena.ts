import { inspect, type InspectOptions } from 'node:util';

import {
  checkAlignment,
  checkBoolean,
  checkFunction,
  checkLength,
  checkLimit,
} from '../base/check';
import '../base/dispose';
import { closedError, invalidType, nbbError } from '../base/errors';
import { checkOptions } from '../base/options';
import { whenSettled } from '../base/settle';
import { allocArray } from '../buffer/handle/allocate';
import type { Ending, Handle } from '../buffer/handle/handle';
import { HandleGroup } from '../buffer/handle/handle-group';
import type { LentBuffer } from '../buffer/lent-buffer';

export interface ArenaOptions {
  /** The size of the first chunk. 256 KiB by default. */
  initialSize?: number;
  /** The least that the arena grows by. 256 KiB by default. */
  increment?: number;
  /** After this many resets, the first chunk takes the size of their average use. 32 by default. */
  resizeInterval?: number;
  /** With false, a buffer starts with whatever its memory had, which may be another user's data. */
  zero?: boolean;
}

export interface ArenaStats {
  /** The bytes of all chunks. */
  size: number;
  /** The bytes handed out since the last reset, with the padding that aligned them. */
  used: number;
  chunks: number;
}

const DEFAULT_SIZE = 256 << 10;
const NO_BYTES = new Uint8Array(0);

/** Makes a Buffer over an ArrayBuffer, as subarray() does but with none of its checks. */
const Subview = Reflect.get(Buffer, Symbol.species) as new (
  arrayBuffer: ArrayBufferLike,
  offset: number,
  length: number,
) => Buffer;

/**
 * Many small buffers that die together. Each is cut from a native chunk with no native call.
 *
 * The buffers of a chunk share its ArrayBuffer, so one detach ends them all. For that reason a reset
 * never rewinds a chunk: it closes it, under the lifetime rules, and takes another.
 *
 * @example
 * using arena = new Arena();
 * const header = arena.allocate(64);
 * arena.reset(); // header.length is now 0
 */
export class Arena implements Disposable {
  readonly #increment: number;
  readonly #resizeInterval: number;
  readonly #zero: boolean;
  readonly #chunks: Handle[] = [];
  readonly #group = new HandleGroup('an Arena');
  #firstSize: number;
  /** Of the newest chunk and all later ones. */
  #alignment = 64;

  /** The newest chunk, once something is cut from it. Empty if somebody moved its ArrayBuffer away. */
  #bytes: Uint8Array = NO_BYTES;
  #arrayBuffer: ArrayBufferLike = NO_BYTES.buffer;
  #offset = 0;
  #usedInOlderChunks = 0;

  #resets = 0;
  #usedInInterval = 0;
  #borrows = 0;
  #closed = false;

  constructor(options?: ArenaOptions) {
    const {
      initialSize = DEFAULT_SIZE,
      increment = DEFAULT_SIZE,
      resizeInterval = 32,
      zero = true,
    } = checkOptions(options, 'initialSize increment resizeInterval zero');
    this.#firstSize = checkLength('initialSize', initialSize);
    this.#increment = checkLength('increment', increment, 1);
    this.#resizeInterval = checkLimit('resizeInterval', resizeInterval, 1);
    this.#zero = checkBoolean('zero', zero);
    this.#addChunk(initialSize, this.#alignment);
  }

  static #check(arena: unknown): Arena {
    if (typeof arena === 'object' && arena !== null && #chunks in arena) return arena;
    throw invalidType('this', 'an Arena', arena);
  }

  get closed(): boolean {
    return Arena.#check(this).#closed;
  }

  /** A Buffer that lasts until the next `reset()`. `alignment` is a power of two up to 2 MiB. */
  allocate(length: number, alignment = 8): LentBuffer {
    Arena.#check(this).#checkOpen();
    checkLength('length', length);
    checkAlignment(alignment);
    if (length === 0) return Buffer.alloc(0);

    let start = this.#offset + (-this.#offset & (alignment - 1));
    if (start + length > this.#bytes.length || alignment > this.#alignment) {
      this.#makeRoom(length, alignment);
      start = 0;
    }
    this.#offset = start + length;
    return new Subview(this.#arrayBuffer, start, length);
  }

  /**
   * Keeps all the arena's buffers attached until `use` returns or its promise settles. Meanwhile
   * `reset()` throws `ERR_NBB_BUSY`, and `close()` leaves them until the end.
   */
  borrow<T>(use: () => T): T {
    Arena.#check(this).#checkOpen();
    checkFunction('use', use);
    this.#borrows++;
    return whenSettled(use, (outcome) => {
      if (--this.#borrows > 0 || !this.#closed) return;
      this.#release(outcome === 'fulfilled' ? 'awaited' : 'close');
    });
  }

  /** Detaches all that the arena handed out, and returns to one chunk. */
  reset(): void {
    Arena.#check(this).#checkOpen();
    if (this.#borrows > 0) {
      throw nbbError('ERR_NBB_BUSY', 'cannot reset an arena during a borrow; await that first');
    }
    this.#usedInInterval += this.#usedInOlderChunks + this.#offset;
    if (++this.#resets === this.#resizeInterval) {
      this.#firstSize = Math.ceil(this.#usedInInterval / this.#resets);
      this.#resets = this.#usedInInterval = 0;
    }
    if (this.#bytes === NO_BYTES && this.#chunks[0]?.length === this.#firstSize) return;

    this.#release();
    try {
      this.#addChunk(this.#firstSize, this.#alignment);
    } catch {
      // The reset is done. If memory is still short at the next allocate(), that will say so.
    }
  }

  /** Also works on a closed arena. */
  stats(): ArenaStats {
    const chunks = Arena.#check(this).#chunks;
    const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    return { size, used: this.#usedInOlderChunks + this.#offset, chunks: chunks.length };
  }

  /** Detaches all that the arena handed out, and releases its chunks. Closing twice is fine. */
  close(): void {
    Arena.#check(this).#closed = true;
    if (this.#borrows === 0) this.#release();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#chunks in this)) return 'Arena {}';
    return `Arena ${inspect({ ...this.stats(), closed: this.closed }, options)}`;
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError('arena');
  }

  #addChunk(size: number, alignment: number): void {
    if (size === 0) return;
    this.#chunks.push(this.#group.add(allocArray(size, this.#zero, alignment)));
    this.#alignment = alignment;
    this.#usedInOlderChunks += this.#offset;
    this.#offset = 0;
  }

  /** The first chunk's view is made only here, so an arena that was not used causes no hold. */
  #makeRoom(length: number, alignment: number): void {
    const unused = this.#bytes === NO_BYTES ? this.#chunks.at(-1) : undefined;
    if (length > (unused?.length ?? 0) || alignment > this.#alignment) {
      this.#addChunk(Math.max(length, this.#increment), Math.max(alignment, this.#alignment));
      this.#bytes = NO_BYTES;
    }
    const chunk = this.#chunks.at(-1);
    this.#bytes = chunk === undefined ? NO_BYTES : chunk.view('io').bytes;
    this.#arrayBuffer = this.#bytes.buffer;
  }

  #release(ending: Ending = 'close'): void {
    this.#bytes = NO_BYTES;
    this.#arrayBuffer = NO_BYTES.buffer;
    this.#offset = this.#usedInOlderChunks = 0;
    for (const chunk of this.#chunks.splice(0)) chunk.close(ending);
  }
}
