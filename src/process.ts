import { native } from './binding';
import { checkBoolean, checkFunction, checkLimit, checkObject } from './check';
import { type Leak, setDebug, setOnLeak } from './diagnostics';
import { setDetaching } from './handle';

export interface Stats {
  /** Storage that a handle, borrow, pin or view can reach. Co-owners count once. */
  liveBuffers: number;
  /** The capacity of that storage. */
  liveBytes: number;
  /** The most that `liveBytes` has been. */
  peakBytes: number;
  /** Closed storage that is kept because I/O may still be using it. */
  heldBytes: number;
  /** The free blocks of all pools. */
  pooledBytes: number;
  /** Released storage that is kept warm for reuse. */
  cachedBytes: number;
  /** Mapped files, which count neither as live bytes nor towards `maxBytes`. */
  mappedBytes: number;
  /** How many times storage was allocated, leased or adopted. */
  allocations: number;
  /** How many buffers were never closed. */
  leakedBuffers: number;
  /** Tokens that were neither received nor revoked. */
  tokens: number;
}

export interface Configuration {
  /** The most live, held and pooled bytes for the whole process. `Infinity` lifts the limit. */
  maxBytes?: number;
  /** Debug mode on this thread. `NBB_DEBUG=1` switches it on for all. */
  debug?: boolean;
  /**
   * With false, this thread's views from `bytes()`, `view()` and `borrow()` are as `toBuffer()`'s.
   * `NBB_DETACH=0` does that for all threads.
   */
  detach?: boolean;
  /** Called for each buffer of this thread that is collected unclosed. `null` removes it. */
  onLeak?: ((leak: Leak) => void) | null;
}

/** Native memory in the whole process. */
export function stats(): Stats {
  return { ...native.stats() };
}

/** Gives the warm cache back to the system. Each pool has a `trim()` of its own. */
export function trim(): void {
  native.trim();
}

/** Changes the settings that are given, and leaves the others. */
export function configure(options: Configuration): void {
  const { maxBytes, debug, detach, onLeak } = checkObject('options', options);
  if (maxBytes !== undefined) checkLimit('maxBytes', maxBytes, 0);
  if (debug !== undefined) checkBoolean('debug', debug);
  if (detach !== undefined) checkBoolean('detach', detach);
  if (onLeak !== undefined && onLeak !== null) checkFunction('onLeak', onLeak);

  if (maxBytes !== undefined) native.setMaxBytes(maxBytes === Infinity ? undefined : maxBytes);
  if (debug !== undefined) setDebug(debug);
  if (detach !== undefined) setDetaching(detach);
  if (onLeak !== undefined) setOnLeak(onLeak);
}
