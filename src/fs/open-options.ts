// The options that node:fs has for opening a file, with the same meanings.

import { constants } from 'node:fs';

import { checkChoice, checkInteger } from '../base/check';
import { outOfRange } from '../base/errors';

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = constants;

const FLAGS = 'r rs sr r+ rs+ sr+ w wx xw w+ wx+ xw+ a ax xa as sa a+ ax+ xa+ as+ sa+'.split(' ');

/** The flags of open(2), or undefined if none is given. */
export function checkFlag(flag: string | number | null | undefined): number | undefined {
  if (flag === undefined || flag === null || flag === '') return undefined;
  if (typeof flag === 'number') return checkInteger('flag', flag, 0, 2 ** 31 - 1);
  checkChoice('flag', flag, FLAGS);
  const given = (letter: string, bits: number): number => (flag.includes(letter) ? bits : 0);
  return (
    (given('+', O_RDWR) || (flag.includes('r') ? O_RDONLY : O_WRONLY)) |
    given('w', O_CREAT | O_TRUNC) |
    given('a', O_CREAT | O_APPEND) |
    given('x', O_EXCL) |
    given('s', O_SYNC)
  );
}

/** The permissions of a new file, before the umask. */
export function checkMode(mode: string | number | null | undefined): number {
  if (typeof mode !== 'string') return checkInteger('mode', mode ?? 0o666, 0, 2 ** 32 - 1);
  if (/^[0-7]{1,10}$/.test(mode)) return parseInt(mode, 8);
  throw outOfRange('mode', 'an integer or octal digits', mode);
}
