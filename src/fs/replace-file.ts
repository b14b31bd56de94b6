// An atomic write: a temporary file beside the target, synced and then renamed over it.

import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { constants } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';

import { nbbError, systemError, throwIfAborted } from '../base/errors';
import type { Blocking } from '../native/blocking-calls';
import { File, unless, viaNode } from './file';

const MAX_LINKS = 40;

// A name need not be UTF-8, so paths are worked on as strings with one character to a byte.
const BYTEWISE = 'latin1';
const toPath = (bytewise: string): Buffer => Buffer.from(bytewise, BYTEWISE);

/** Where a write to `path` would land, also through links that lead to no file yet. */
function* resolve(path: string | Buffer): Blocking<string> {
  const realpath = (of: Buffer, as: BufferEncoding): string => fs.realpathSync.native(of, as);
  const readlink = (of: Buffer, as: BufferEncoding): string => fs.readlinkSync(of, as);
  let next = Buffer.from(path).toString(BYTEWISE);
  for (let links = 0; links < MAX_LINKS; links++) {
    if (next === '' || next.endsWith('/')) {
      throw systemError(-constants.errno[next === '' ? 'ENOENT' : 'EISDIR'], 'open', String(path));
    }
    const folder = yield* viaNode(realpath, fs.realpath.native, toPath(dirname(next)), BYTEWISE);
    const here = join(folder, basename(next));
    const link = yield* unless(
      ['ENOENT', 'EINVAL'],
      viaNode(readlink, fs.readlink, toPath(here), BYTEWISE),
    );
    if (link === undefined) return here;
    // Not join(), which would take a `..` for granted after a link.
    next = isAbsolute(link) ? link : `${folder}/${link}`;
  }
  throw systemError(-constants.errno.ELOOP, 'open', String(path));
}

function* statOfReplaceable(path: string | Buffer): Blocking<fs.Stats | undefined> {
  const stat = (of: string | Buffer): fs.Stats => fs.statSync(of);
  const old = yield* unless(['ENOENT'], viaNode(stat, fs.stat, path));
  if (old === undefined || old.isFile()) return old;
  if (old.isDirectory()) throw systemError(-constants.errno.EISDIR, 'open', String(path));
  const reason = `'${String(path)}' is a pipe, a socket or a device`;
  throw nbbError('ERR_NBB_UNSUPPORTED', `an atomic write needs a regular file, and ${reason}`);
}

/** The owner first, since a change of owner clears the set-id bits. Only root may give a file away. */
function* inherit({ fd }: File, { uid, gid, mode }: fs.Stats): Blocking<void> {
  const refusals = ['EPERM', 'EINVAL', 'ENOTSUP'];
  yield* unless(refusals, viaNode(fs.fchownSync, fs.fchown, fd, -1, gid));
  yield* unless(refusals, viaNode(fs.fchownSync, fs.fchown, fd, uid, -1));
  yield* viaNode(fs.fchmodSync, fs.fchmod, fd, mode & 0o7777);
}

function* sync({ fd }: File): Blocking<void> {
  // Some file systems cannot sync a folder.
  yield* unless(['EINVAL'], viaNode(fs.fsyncSync, fs.fsync, fd));
}

export function* replaceFile(
  path: string | Buffer,
  signal: AbortSignal | undefined,
  fill: (file: File) => Blocking<void>,
): Blocking<void> {
  throwIfAborted(signal);
  const old = yield* statOfReplaceable(path);
  const target = yield* resolve(path);
  const draftPath = toPath(join(dirname(target), `.nbb-${randomBytes(8).toString('hex')}.tmp`));
  const folder = new File(toPath(dirname(target)), {});
  const draft = new File(draftPath, { signal });
  try {
    yield* folder.open('r');
    // Until it has the old file's mode, nobody else may open it.
    yield* draft.open('wx', old === undefined ? 0o666 : 0o600);
    try {
      yield* fill(draft);
      if (old !== undefined) yield* inherit(draft, old);
      yield* sync(draft);
      yield* draft.close();
      throwIfAborted(signal);
      yield* viaNode(fs.renameSync, fs.rename, draftPath, toPath(target));
    } catch (error) {
      try {
        yield* unless(['ENOENT'], viaNode(fs.unlinkSync, fs.unlink, draftPath));
      } finally {
        yield* draft.close();
      }
      throw error;
    }
    yield* sync(folder);
  } finally {
    yield* folder.close();
  }
}
