// What toReadable() and toWebStream() read from: ordinary Buffers over native memory.

import { invalidType } from '../base/errors';
import { plainBytes } from '../buffer/handle/bytes-argument';
import { closeAll, coOwnPieces } from '../buffer/handle/pieces';
import { findHandle } from '../buffer/handle/find-handle';
import type { Handle } from '../buffer/handle/handle';
import { HandleGroup } from '../buffer/handle/handle-group';
import { shareChunks } from '../containers/list/buffer-list';
import { CHUNK } from '../containers/source/read-all';
import { SourceReader } from '../containers/source/source-reader';
import { native } from '../native/binding';

const EXPECTED = 'a NativeByteBuffer, a BufferList or an async iterable of NativeByteBuffers';

/** Closes `handle`. */
function intoChunk(handle: Handle): Buffer {
  try {
    // A ring has no other slot to use while a frame waits for the collector.
    return native.isFrame(handle.checkedId()) ? handle.copy(handle.length) : handle.lend();
  } finally {
    handle.close();
  }
}

export class Outflow {
  readonly #group = new HandleGroup('a stream');
  /** The next is the last. None is empty. */
  #handles: Handle[] = [];
  readonly #reader: SourceReader | undefined;

  constructor(source: unknown) {
    const handle = findHandle(source);
    const shared = handle ? coOwnPieces(handle) : shareChunks(source);
    if (shared !== undefined) {
      this.#own(shared);
    } else if (typeof source === 'object' && source !== null && Symbol.asyncIterator in source) {
      this.#reader = new SourceReader(source, undefined);
    } else {
      throw invalidType('source', EXPECTED, source);
    }
  }

  /** Never empty, and undefined at the end. One call at a time. It closes all if it fails. */
  async next(): Promise<Uint8Array | undefined> {
    try {
      let plain: Uint8Array | undefined;
      if (this.#handles.length === 0) {
        await this.#reader?.pump((chunk) => {
          plain = this.#takeOver(chunk);
          return plain === undefined && this.#handles.length === 0;
        });
      }
      const handle = this.#handles.pop();
      const chunk = handle ? intoChunk(handle) : plain;
      if (chunk === undefined) await this.close();
      return chunk;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** Never rejects. */
  async close(): Promise<void> {
    closeAll(this.#handles.splice(0));
    await this.#reader?.close();
  }

  #own(handles: Handle[]): void {
    this.#handles = this.#group.addAll(handles).reverse();
  }

  /** Returns ordinary bytes as they are, unless there are none. */
  #takeOver(chunk: unknown): Uint8Array | undefined {
    const handle = findHandle(chunk);
    if (handle === undefined) {
      const bytes = plainBytes(CHUNK, chunk);
      return bytes.length > 0 ? bytes : undefined;
    }
    try {
      this.#own(coOwnPieces(handle));
      return undefined;
    } finally {
      handle.close();
    }
  }
}
