import fs, { constants } from 'node:fs';

import { checkBoolean, checkOptions, checkSignal } from '../base/check';
import { invalidType, nbbError } from '../base/errors';
import { BYTES, Pins, toPinnable } from '../buffer/bytes-argument';
import type { Bytes } from '../buffer/native-byte-buffer';
import { type BufferList, shareChunks } from '../containers/list/buffer-list';
import { type Blocking, runLater, runNow } from '../native/blocking-calls';
import { File, type OpenFile, type Path, toTarget, unless, viaNode } from './file';
import { replaceFile } from './replace-file';

export interface WriteFileOptions {
  /** Leaves the old contents or the new, never a mix, whatever happens. It needs a path. */
  atomic?: boolean;
  /** Writes there, and leaves the rest of the file. Without it, an open file's position is used. */
  offset?: number;
  /** Unless the write is atomic, an abort may leave the file partly written. */
  signal?: AbortSignal;
}

const BIGINT = { bigint: true } as const;

function pin(data: unknown): Pins {
  const chunks = shareChunks(data);
  if (chunks !== undefined) return new Pins(chunks);
  return Pins.of(toPinnable('data', data, `a BufferList, ${BYTES}`));
}

/** To replace a file in place first empties it, and with it every mapping of it. */
function* checkNotMapped(path: string | Buffer, pins: Pins): Blocking<void> {
  const mapped = [...new Set(pins.mappedFiles())].map((fd) => fs.fstatSync(fd, BIGINT));
  if (mapped.length === 0) return;
  const stat = (of: string | Buffer, as: typeof BIGINT): fs.BigIntStats => fs.statSync(of, as);
  const target = yield* unless(['ENOENT'], viaNode(stat, fs.stat, path, BIGINT));
  if (!mapped.some(({ dev, ino }) => dev === target?.dev && ino === target.ino)) return;
  throw nbbError('ERR_NBB_BUSY', `data is mapped from '${String(path)}' itself; use atomic: true`);
}

function* write(
  destination: unknown,
  data: unknown,
  options: WriteFileOptions | undefined,
  borrow?: 'write',
): Blocking<void> {
  const { atomic = false, offset, signal } = checkOptions(options);
  const target = toTarget(destination);
  checkSignal(signal);
  if (checkBoolean('atomic', atomic)) {
    if (typeof target === 'number') throw invalidType('file', 'a path, with atomic', destination);
    if (offset !== undefined) throw invalidType('offset', 'left out, with atomic', offset);
  }

  const pins = pin(data);
  function* writeTo(file: File): Blocking<void> {
    try {
      yield* file.write(pins.parts);
    } finally {
      pins.checkIntact();
    }
  }
  try {
    pins.checkIntact();
    if (atomic) {
      yield* replaceFile(target as string | Buffer, signal, writeTo);
      return;
    }
    const file = new File(target, { offset, signal, borrow });
    try {
      if (offset === undefined && typeof target !== 'number') yield* checkNotMapped(target, pins);
      yield* file.open(offset === undefined ? 'w' : constants.O_WRONLY | constants.O_CREAT);
      yield* writeTo(file);
    } finally {
      yield* file.close();
    }
  } finally {
    pins.release();
  }
}

/**
 * Creates or replaces the file at a path, or writes to an open one, off the main thread. A list goes
 * out as one vectored write. `data` may be closed at once.
 *
 * @example
 * await writeFile('photo.png', png, { atomic: true });
 */
export function writeFile(
  file: Path | OpenFile,
  data: Bytes | BufferList,
  options?: WriteFileOptions,
): Promise<void> {
  return runLater(write(file, data, options, 'write'));
}

export function writeFileSync(
  file: Path | OpenFile,
  data: Bytes | BufferList,
  options?: Omit<WriteFileOptions, 'signal'>,
): void {
  runNow(write(file, data, options));
}
