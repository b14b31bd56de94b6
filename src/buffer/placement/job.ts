// What a call needs of a job. src/containers/budget/ has the rest.

import { invalidType, type Signal } from '../../base/errors';
import type { Scope } from '../../base/scope';
import type { Handle } from '../handle/handle';
import type { NativeByteBuffer } from '../native-byte-buffer';

/**
 * One request's part of a `MemoryBudget`. It owns the results of the calls that it is given to. To
 * close it aborts those calls, and closes what is still open.
 */
export interface Job extends Scope {
  /** Its open results, and what its calls have reserved. */
  readonly usedBytes: number;
  /** A buffer that is zeroed unless `zero` is false. It waits for room unless `wait` is false. */
  alloc(
    length: number,
    options?: { zero?: boolean; wait?: boolean; signal?: AbortSignal },
  ): Promise<NativeByteBuffer>;
}

/** @internal Bytes that a job was granted. */
export interface Room {
  allocate(length: number, zero: boolean): Handle;
  /** For before something else uses what is left of it. */
  clear(): void;
  /** For new memory that something else has made. */
  count(handle: Handle): void;
  /** Adds all of it to the capacity of what `allocate` gave. */
  enlarge(handle: Handle): void;
  /** Gives back the rest. */
  release(): void;
}

/** @internal */
export interface Terms {
  /** The part that the job's other calls may hope for, once the room is released. */
  borrowed?: number;
}

/** @internal */
export type Wait = (signal: Signal | undefined) => Promise<void>;

/** @internal The memory of a body while it arrives. */
export interface Arrival {
  /** Makes the capacity at least `needed`. Where it has to wait, it gives a way to, and is to be asked again. */
  makeRoom(needed: number): Wait | undefined;
  /** A body that is whole gives back its spare room at once. */
  end(isWhole: boolean): void;
}

/** @internal Each way to reserve throws ERR_NBB_LIMIT for more than is `left`. */
export interface JobMemory {
  /** Aborts when the job is closed, too. */
  readonly signal: Signal;
  /** What `maxJobBytes` allows now, and once the job's calls have given back what they only borrow. */
  readonly left: number;
  readonly leftLater: number;
  /** The most that is worth asking for, beside what has outlived its jobs. */
  readonly withinReach: number;
  /**
   * Has the job's other calls make way for `bytes`, of which `least` are needed. Gives a way to wait
   * for one of them where that may help, after which it is to be asked again.
   */
  makeWay(bytes: number, least: number): Wait | undefined;
  checkOpen(): void;
  /** Undefined where `reserve` may have to wait. */
  tryReserve(bytes: number, terms?: Terms): Room | undefined;
  reserveNow(bytes: number, terms?: Terms): Room;
  reserve(bytes: number, signal: Signal | undefined, terms?: Terms): Promise<Room>;
  /** `body` is empty and from `allocate`. `declared` may be false, and `limit` is not. */
  arrive(body: Handle, declared: number | undefined, limit: number, wait: boolean): Arrival;
  /** Gives back the capacity that what `allocate` gave does not use. */
  fit(handle: Handle): void;
}

/** @internal */
export interface JobLink {
  memory: JobMemory;
  /** Has the job close `result`. */
  own(result: NativeByteBuffer): void;
}

let findJob: (value: unknown) => JobLink | undefined = () => undefined;

/** @internal */
export function findJobsWith(find: typeof findJob): void {
  findJob = find;
}

/** @internal The state behind a Job that came as the argument `name`. */
export function linkOf(name: string, job: unknown): JobLink {
  const link = findJob(job);
  if (link === undefined) throw invalidType(name, 'a Job of a MemoryBudget', job);
  return link;
}
