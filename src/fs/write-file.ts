import type { Bytes } from '../buffer';
import { checkOptions, checkSignal } from '../check';
import { nbbError } from '../errors';
import { toOperand, withPinned } from '../operands';
import { File, type Path } from './file';

export interface WriteFileOptions {
  /** An abort may leave the file partly written. */
  signal?: AbortSignal;
}

/**
 * Creates or replaces a file with `data`, off the main thread. `data` may be closed at once.
 *
 * @example
 * await writeFile('photo.png', png);
 */
export async function writeFile(
  path: Path,
  data: Bytes,
  options?: WriteFileOptions,
): Promise<void> {
  const { signal, atomic } = checkOptions<WriteFileOptions & { atomic?: unknown }>(options);
  checkSignal(signal);
  // To ignore it would break a promise that the caller relies on.
  if (atomic) throw nbbError('ERR_NBB_UNSUPPORTED', 'writeFile() cannot write atomically');

  await withPinned(toOperand('data', data), async (pinned) => {
    const file = await File.open(path, 'w', signal);
    try {
      await file.transfer('write', pinned, 0);
    } finally {
      await file.close();
    }
  });
}
