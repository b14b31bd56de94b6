import { fstatSync } from 'node:fs';
import { clearTimeout, setTimeout } from 'node:timers';

import { checkBoolean, checkIndex, checkLimit, checkSignal } from '../base/check';
import '../base/dispose';
import { invalidType, orSystemError, throwIfAborted } from '../base/errors';
import { checkOptions } from '../base/options';
import { native } from '../native/binding';
import { WaitQueue } from '../native/wait-queue';
import { descriptorOf, KeptFile, type OpenFile } from './file';
import type { Range } from './mapped-file';

export interface LockOptions extends Range {
  /** Shared locks allow each other. An exclusive one, the default, allows none. */
  shared?: boolean;
}

/** A lock's `length` is Infinity when it reaches to the end, however far the file grows. */
type LockExtent = Required<LockOptions>;

export interface LockInfo extends LockExtent {
  /** Known only for a classic lock of `fcntl` or `lockf`. */
  pid?: number;
}

const MAX_PAUSE_MS = 16;

function toExtent({ shared = false, offset = 0, length = Infinity }: LockOptions): LockExtent {
  checkLimit('length', length, 1);
  return { shared: checkBoolean('shared', shared), offset: checkIndex('offset', offset), length };
}

function toNative({ offset, length, shared }: LockExtent): [number, number, boolean] {
  return [offset, length === Infinity ? 0 : length, shared];
}

/** An open lock is never left to the collector, which would end it unseen. */
const held = new Set<FileLock>();

/**
 * Those who wait for the same lock stand in one queue, and only the first asks the system. Asking
 * again and again takes no thread, where a call that blocks would take one and ignore an abort.
 */
const queues = new Map<string, WaitQueue>();
let timer: NodeJS.Timeout | undefined;

function retry(pause = 1): void {
  clearTimeout(timer);
  for (const queue of queues.values()) queue.serve();
  if (queues.size > 0) timer = setTimeout(retry, pause, Math.min(pause * 2, MAX_PAUSE_MS));
}

function queueFor(key: string): WaitQueue {
  const onLength = (length: number): void => {
    if (length > 0) return;
    queues.delete(key);
    if (queues.size === 0) clearTimeout(timer);
  };
  if (queues.size === 0) timer = setTimeout(retry, 1);
  const queue = queues.get(key) ?? new WaitQueue(onLength, { servedOnRelease: false });
  queues.set(key, queue);
  return queue;
}

const CONSTRUCTING = Symbol('constructing');
let attempt: (file: KeptFile, extent: LockExtent) => FileLock | undefined;

/**
 * An advisory lock on a file. It conflicts with other locks of `fcntl`, also on the same descriptor,
 * but not with those of `flock`. Only `close()` or its thread's end releases it.
 */
export class FileLock implements Disposable, Readonly<LockExtent> {
  readonly shared: boolean;
  readonly offset: number;
  readonly length: number;
  readonly #file: KeptFile;

  static {
    attempt = (file, extent) =>
      file.tryLock(...toNative(extent)) ? new FileLock(CONSTRUCTING, file, extent) : undefined;
  }

  private constructor(key: unknown, file: KeptFile, extent: LockExtent) {
    if (key !== CONSTRUCTING) throw invalidType('a FileLock', 'made by lockFile()', key);
    ({ shared: this.shared, offset: this.offset, length: this.length } = extent);
    this.#file = file;
    held.add(this);
  }

  static #check(lock: unknown): FileLock {
    if (typeof lock === 'object' && lock !== null && #file in lock) return lock;
    throw invalidType('this', 'a FileLock', lock);
  }

  get closed(): boolean {
    return !held.has(FileLock.#check(this));
  }

  /** Closing twice is fine. */
  close(): void {
    if (!held.delete(FileLock.#check(this))) return;
    this.#file.close();
    retry();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** The lock, or undefined if another conflicts with it. */
export function tryLockFile(file: OpenFile, options?: LockOptions): FileLock | undefined {
  const extent = toExtent(checkOptions(options, 'shared offset length'));
  const own = new KeptFile(descriptorOf(file), true, 'open');
  let lock: FileLock | undefined;
  try {
    return (lock = attempt(own, extent));
  } finally {
    if (lock === undefined) own.close();
  }
}

/**
 * Waits for a lock. The file must be open for reading to share a lock, and otherwise for writing.
 *
 * @example
 * using lock = await lockFile(handle, { signal: AbortSignal.timeout(5000) });
 */
export async function lockFile(
  file: OpenFile,
  options?: LockOptions & { signal?: AbortSignal },
): Promise<FileLock> {
  const extent = toExtent(checkOptions(options, 'shared offset length signal'));
  const signal = checkSignal(options?.signal);
  throwIfAborted(signal);
  const own = new KeptFile(descriptorOf(file), true, 'open');
  try {
    const { dev, ino } = fstatSync(descriptorOf(file), { bigint: true });
    const queue = queueFor([dev, ino, ...toNative(extent)].join());
    return await queue.wait(() => attempt(own, extent), signal);
  } catch (error) {
    own.close();
    throw error;
  }
}

/** One lock that is now in the way of the one described, if there is any. */
export function findConflictingLock(file: OpenFile, options?: LockOptions): LockInfo | undefined {
  const found = native.findConflict(
    descriptorOf(file),
    ...toNative(toExtent(checkOptions(options, 'shared offset length'))),
  );
  if (typeof found === 'number') {
    orSystemError(found, 'fcntl');
    return undefined;
  }
  const { shared, offset, length, pid } = found;
  return { shared, offset, length: length === 0 ? Infinity : length, ...(pid > 0 && { pid }) };
}
