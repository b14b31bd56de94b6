import { type FileHandle, open } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { getSystemErrorMap } from 'node:util';

import { native } from '../binding';
import { throwIfAborted } from '../errors';
import type { Operand } from '../operands';

export type Path = string | URL | Buffer;

/** How much one trip to libuv's threads moves. An abort takes effect between trips. */
const STEP = 64 << 20;

function systemError(errno: number, syscall: string, file: Path): Error {
  const [code, text] = getSystemErrorMap().get(errno) ?? ['UNKNOWN', 'unknown error'];
  const path = file instanceof URL ? fileURLToPath(file) : String(file);
  const error = new Error(`${code}: ${text}, ${syscall} '${path}'`);
  return Object.assign(error, { errno, code, syscall, path });
}

/** An open file that moves bytes to and from native memory without a view. */
export class File {
  readonly #handle: FileHandle;
  readonly #path: Path;
  readonly #signal: AbortSignal | undefined;

  private constructor(handle: FileHandle, path: Path, signal: AbortSignal | undefined) {
    this.#handle = handle;
    this.#path = path;
    this.#signal = signal;
  }

  static async open(path: Path, flags: 'r' | 'w', signal?: AbortSignal): Promise<File> {
    throwIfAborted(signal);
    return new File(await open(path, flags), path, signal);
  }

  /** What the file says that it holds; 0 for a pipe or a device. */
  async size(): Promise<number> {
    const stats = await this.#handle.stat();
    return stats.isFile() ? stats.size : 0;
  }

  /**
   * Reads into or writes out `bytes` from `start` on. `end` falls short only where a read met the
   * end of the file. `next` is one more byte that a read took after it had filled `bytes`.
   */
  async transfer(
    syscall: 'read' | 'write',
    bytes: Operand,
    start: number,
  ): Promise<{ end: number; next: number | undefined }> {
    const { length } = bytes;
    for (let end = start; ;) {
      throwIfAborted(this.#signal);
      const goal = Math.min(end + STEP, length);
      const [errno, count, next] = await new Promise<[number, number, number]>((resolve) => {
        native[syscall](this.#handle.fd, bytes, end, goal, (...outcome) => {
          resolve(outcome);
        });
      });
      if (errno !== 0) throw systemError(errno, syscall, this.#path);
      end += count;
      if (end < goal || end === length) return { end, next: next < 0 ? undefined : next };
    }
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}
