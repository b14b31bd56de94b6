// Where a write to a path lands. A name need not be UTF-8, so paths are worked on as strings with one
// character to a byte.

import fs from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep, toNamespacedPath } from 'node:path';

import { errnoOf, nbbError, systemError } from '../base/errors';
import { IS_WINDOWS } from '../base/platform';
import type { Blocking } from '../native/blocking-calls';
import { unless, viaNode } from './file';

const MAX_LINKS = 40;
const BYTEWISE = 'latin1';

const toBytewise = (path: string | Buffer): string => Buffer.from(path).toString(BYTEWISE);

/** For a message. */
export const toName = (bytewise: string): string => String(Buffer.from(bytewise, BYTEWISE));

/** Windows takes a long path only in a form that Node gives to strings alone. */
export function toPath(bytewise: string): Buffer {
  return IS_WINDOWS
    ? Buffer.from(toNamespacedPath(toName(bytewise)))
    : Buffer.from(bytewise, BYTEWISE);
}

/** Undefined if there is no such file. */
export function statOf(path: string | Buffer): Blocking<fs.BigIntStats | undefined> {
  const stat = (of: string | Buffer, as: { bigint: true }): fs.BigIntStats => fs.statSync(of, as);
  return unless(['ENOENT'], viaNode(stat, fs.stat, path, { bigint: true }));
}

/** A link in /proc leads to an open file itself, and its text may be a name that the file has lost. */
function* checkNamed(link: string, text: string, path: string | Buffer): Blocking<void> {
  const [real, named] = [yield* statOf(toPath(link)), yield* statOf(toPath(text))];
  if (!real?.isFile() || (real.dev === named?.dev && real.ino === named.ino)) return;
  const reason = `'${String(path)}' leads to one that has none`;
  throw nbbError('ERR_NBB_UNSUPPORTED', `an atomic write needs a file with a name, and ${reason}`);
}

/** How Windows says that a volume knows no links, as some RAM disks and encrypted ones do. */
const CANNOT_TELL = IS_WINDOWS ? ['UNKNOWN', 'EISDIR'] : [];

/** Undefined where Windows cannot tell. It also refuses on some shares, and during a rename. */
function systemsNameFor(bytewise: string): Blocking<string | undefined> {
  const realpath = (of: Buffer, as: BufferEncoding): string => fs.realpathSync.native(of, as);
  const asking = viaNode(realpath, fs.realpath.native, toPath(bytewise), BYTEWISE);
  return unless(IS_WINDOWS ? [...CANNOT_TELL, 'EPERM', 'EBADF'] : [], asking);
}

/** With `follow`, also through a last link, which may lead to no file yet. */
export function* realPathOf(path: string | Buffer, follow: boolean): Blocking<string> {
  const readlink = (of: Buffer, as: BufferEncoding): string => fs.readlinkSync(of, as);
  let next = toBytewise(path);
  for (let links = 0; links < MAX_LINKS; links++) {
    if (next === '' || next.endsWith('/') || next.endsWith(sep)) {
      throw systemError(errnoOf(next === '' ? 'ENOENT' : 'EISDIR'), 'open', String(path));
    }
    const folder =
      (yield* systemsNameFor(dirname(next))) ?? toBytewise(resolve(toName(dirname(next))));
    const here = join(folder, basename(next));
    if (!follow) return here;
    if (process.platform !== 'linux') {
      // A file has many spellings there, and saves to it must agree on one.
      const real = yield* unless(['ENOENT'], systemsNameFor(here));
      // In another folder, it is a link's target, or a file that another save has just replaced.
      if (real !== undefined && dirname(real) === folder) return real;
    }
    const link = yield* unless(
      ['ENOENT', 'EINVAL', ...CANNOT_TELL],
      viaNode(readlink, fs.readlink, toPath(here), BYTEWISE),
    );
    if (link === undefined) return here;
    // Not join(), which would take a `..` for granted after a link.
    next = isAbsolute(link) ? link : `${folder}/${link}`;
    if (folder.startsWith('/proc/')) yield* checkNamed(here, next, path);
  }
  throw systemError(errnoOf('ELOOP'), 'open', String(path));
}
