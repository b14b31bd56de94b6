import { type FileHandle, open } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { getSystemErrorMap } from 'node:util';

import { offThread } from '../abort';
import { native } from '../binding';
import { throwIfAborted } from '../errors';
import type { Operand } from '../operands';

export type Path = string | URL | Buffer;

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
  transfer(
    syscall: 'read' | 'write',
    bytes: Operand,
    start: number,
  ): Promise<{ end: number; next: number | undefined }> {
    return offThread(this.#signal, (done) =>
      native[syscall](this.#handle.fd, bytes, start, (errno, count, next) => {
        const error = errno === 0 ? undefined : systemError(errno, syscall, this.#path);
        done(error, { end: start + count, next: next < 0 ? undefined : next });
      }),
    );
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}
