// What a program can tell the system about its files and its memory.

import { checkBoolean, checkChoice, checkIndex, checkInteger, checkLimit } from '../base/check';
import { orSystemError } from '../base/errors';
import { checkOptions } from '../base/options';
import { ADVICE, native } from '../native/binding';
import { type Blocking, runLater, runNow } from '../native/blocking-calls';
import { descriptorOf, File, type OpenFile } from './file';
import type { Advice, Range } from './mapped-file';

export interface ReserveSpaceOptions {
  offset?: number;
  /** Leaves the file's size as it is, for appends to come. */
  keepSize?: boolean;
}

/** Tells the system how an open file, or a range of it, will be read. */
export function adviseFile(file: OpenFile, advice: Advice, range?: Range): void {
  const fd = descriptorOf(file);
  const index = ADVICE.indexOf(checkChoice('advice', advice, ADVICE));
  const { offset = 0, length = Infinity } = checkOptions(range, 'offset length');
  checkIndex('offset', offset);
  // To the system, 0 would mean all the rest.
  if (checkLimit('length', length, 0) === 0) return;
  orSystemError(native.adviseFile(fd, offset, length === Infinity ? 0 : length, index), 'fadvise');
}

function* reserve(
  target: OpenFile,
  length: number,
  options: ReserveSpaceOptions | undefined,
  borrow?: 'fallocate',
): Blocking<void> {
  const { offset = 0, keepSize = false } = checkOptions(options, 'offset keepSize');
  checkInteger('length', length, 0, Number.MAX_SAFE_INTEGER - checkIndex('offset', offset));
  checkBoolean('keepSize', keepSize);
  const file = new File(descriptorOf(target), { offset, borrow });
  try {
    yield* file.reserve(length, keepSize);
  } finally {
    yield* file.close();
  }
}

/** Allocates disk space, so that writes to the range cannot run out of it. No byte is changed. */
export function reserveSpace(
  file: OpenFile,
  length: number,
  options?: ReserveSpaceOptions,
): Promise<void> {
  return runLater(reserve(file, length, options, 'fallocate'));
}

export function reserveSpaceSync(
  file: OpenFile,
  length: number,
  options?: ReserveSpaceOptions,
): void {
  runNow(reserve(file, length, options));
}

/**
 * Keeps all of the process's memory out of swap, each page from when it is first touched. `future`
 * includes what is mapped later. Unless `ulimit -l` is unlimited, the JavaScript heap may then fail
 * to grow, which ends the process.
 */
export function lockAllMemory(options?: { future?: boolean }): void {
  const { future = false } = checkOptions(options, 'future');
  orSystemError(native.lockAllMemory(checkBoolean('future', future)), 'mlockall');
}

/** Also ends the locks of every MappedFile. */
export function unlockAllMemory(): void {
  orSystemError(native.unlockAllMemory(), 'munlockall');
}
