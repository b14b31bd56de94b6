// An atomic write: a temporary file beside the target, synced and then renamed over it.

import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';

import { nbbError, systemError, throwIfAborted } from '../base/errors';
import type { Blocking } from '../native/blocking-calls';
import { File, unless, viaNode } from './file';
import { inheritPermissions, REFUSALS } from './permissions';
import { realPathOf, statOf, toPath } from './real-path';
import { Save } from './save-order';

interface Replacement {
  /** For a file that is new. */
  mode: number;
  /** Whether the file has to be new. */
  exclusive: boolean;
  signal: AbortSignal | undefined;
}

type Fill = (file: File) => Blocking<void>;

function* statOfReplaceable(
  path: string | Buffer,
  exclusive: boolean,
): Blocking<fs.BigIntStats | undefined> {
  const old = yield* statOf(path);
  if (old !== undefined && exclusive)
    throw systemError(-constants.errno.EEXIST, 'open', String(path));
  if (old === undefined || old.isFile()) return old;
  if (old.isDirectory()) throw systemError(-constants.errno.EISDIR, 'open', String(path));
  const reason = `'${String(path)}' is a pipe, a socket or a device`;
  throw nbbError('ERR_NBB_UNSUPPORTED', `an atomic write needs a regular file, and ${reason}`);
}

function* replace(
  save: Save,
  target: string,
  old: fs.BigIntStats | undefined,
  { mode, exclusive, signal }: Replacement,
  fill: Fill,
): Blocking<void> {
  const draftPath = toPath(join(dirname(target), `.nbb-${randomBytes(8).toString('hex')}.tmp`));
  const paths = [draftPath, toPath(target)] as const;
  // Unlike a rename, a link fails where there is a file.
  const [now, later] = exclusive ? [fs.linkSync, fs.link] : [fs.renameSync, fs.rename];
  const draft = new File(draftPath, { signal });
  // Until it has the old file's permissions, nobody else may open it.
  yield* draft.open('wx', old === undefined ? mode : 0o600);
  let renamed = false;
  try {
    yield* fill(draft);
    if (old !== undefined) yield* inheritPermissions(draft, toPath(target), old);
    yield* unless(['EINVAL', 'ENOTSUP', 'ENOSYS'], draft.flush());
    yield* draft.close();
    throwIfAborted(signal);
    if (save.isOvertaken && !exclusive) return;
    yield* save.commit(
      () => {
        now(...paths);
      },
      viaNode(now, later, ...paths),
    );
    renamed = !exclusive;
  } finally {
    try {
      if (!renamed) yield* unless(['ENOENT'], viaNode(fs.unlinkSync, fs.unlink, draftPath));
    } finally {
      yield* draft.close();
    }
  }
}

export function* replaceFile(path: string | Buffer, how: Replacement, fill: Fill): Blocking<void> {
  throwIfAborted(how.signal);
  const save = new Save();
  try {
    const target = yield* realPathOf(path, !how.exclusive);
    throwIfAborted(how.signal);
    yield* save.awaitTurn(target, how.signal);
    const old = yield* statOfReplaceable(path, how.exclusive);
    const folder = new File(toPath(dirname(target)), {});
    try {
      // A folder may let us write and not read, and some file systems cannot sync one.
      yield* unless(REFUSALS, folder.open('r'));
      yield* replace(save, target, old, how, fill);
      if (folder.fd >= 0) yield* unless([...REFUSALS, 'EBADF', 'EISDIR'], folder.flush());
    } finally {
      yield* folder.close();
    }
  } finally {
    save.end();
  }
}
