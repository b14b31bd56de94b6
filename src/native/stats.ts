export interface Stats {
  /** Storage that a handle, borrow, pin or view can reach. Co-owners count once. */
  liveBuffers: number;
  /** The capacity of that storage. */
  liveBytes: number;
  /** The most that `liveBytes` has been. */
  peakBytes: number;
  /** Closed storage that is kept because I/O may still be using it. */
  heldBytes: number;
  /** Closed storage that waits for the collector: held, or kept by a view such as `toBuffer()`'s. */
  uncollectedBytes: number;
  /** The free blocks of all pools. */
  pooledBytes: number;
  /** Released storage that is kept warm for reuse. */
  cachedBytes: number;
  /** Mapped files, which count neither as live bytes nor towards `maxBytes`. */
  mappedBytes: number;
  /** How many times storage was allocated, leased or adopted. */
  allocations: number;
  /** How many buffers were never closed. A container counts as one. */
  leakedBuffers: number;
  /** On this thread alone, with those of calls that are under way. A container counts as one. */
  openHandles: number;
  /** Tokens that were neither received nor revoked. */
  tokens: number;
}
