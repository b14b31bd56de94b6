// The inputs and outputs of the package's own I/O and codecs. Nothing here makes a view.

import { findHandle, NativeByteBuffer, ownerOf } from './buffer';
import { checkBoolean, checkSignal, MAX_LENGTH } from './check';
import { nbbError } from './errors';
import { plainBytes } from './plain-bytes';
import { blocksOf, type Blocks, type BufferPool } from './pool';

/** What an addon can pin. */
export type Operand = NativeByteBuffer | Uint8Array;

export function toOperand(name: string, value: unknown): Operand {
  const handle = findHandle(value);
  if (handle === undefined) return plainBytes(name, value);
  handle.id();
  return value as NativeByteBuffer;
}

/**
 * Runs `use` with bytes that stay as long as it takes, whatever the caller does to its own handle.
 * They are taken before this returns.
 */
export async function withPinned<T>(
  operand: Operand,
  use: (pinned: Operand) => Promise<T>,
): Promise<T> {
  const owner = operand instanceof NativeByteBuffer ? operand.subarray() : pinPlain(operand);
  try {
    return await use(owner ?? operand);
  } finally {
    owner?.close();
  }
}

/** An ordinary ArrayBuffer is only referenced, unless it can shrink and unmap its pages. */
function pinPlain(bytes: Uint8Array): NativeByteBuffer | undefined {
  const { resizable } = bytes.buffer as { resizable?: boolean };
  return resizable === true ? NativeByteBuffer.from(bytes) : ownerOf(bytes);
}

/** Where a result goes, and how to wait for it. */
export interface DestinationOptions {
  /** Puts the result in a block of this pool. A result larger than a block is `ERR_NBB_LIMIT`. */
  pool?: BufferPool;
  /** Waits in turn for a block instead of failing with `ERR_NBB_POOL_EXHAUSTED`. */
  wait?: boolean;
  signal?: AbortSignal;
}

/** Memory for a result. It is not zeroed: the caller fills all of it, or closes it. */
export class Destination {
  readonly signal: AbortSignal | undefined;
  readonly maxLength: number;
  readonly #blocks: Blocks | undefined;
  readonly #wait: boolean;
  readonly #allocate: (length: number) => NativeByteBuffer;

  /** `allocate` serves when the options name no pool. */
  constructor(
    { pool, wait = false, signal }: DestinationOptions,
    allocate: (length: number) => NativeByteBuffer,
  ) {
    this.#blocks = pool === undefined ? undefined : blocksOf('pool', pool);
    this.#wait = checkBoolean('wait', wait);
    this.#allocate = allocate;
    this.signal = checkSignal(signal);
    this.maxLength = this.#blocks?.blockSize ?? MAX_LENGTH;
  }

  /** Throws ERR_NBB_LIMIT if `length` bytes cannot fit. */
  check(what: string, length: number): void {
    if (length <= this.maxLength) return;
    const limit = this.#blocks ? "the pool's blockSize" : 'buffer.constants.MAX_LENGTH';
    throw nbbError(
      'ERR_NBB_LIMIT',
      `${what} needs at least ${length} bytes, and ${limit} is ${this.maxLength}`,
    );
  }

  takeNow(length: number): NativeByteBuffer {
    return this.#blocks?.acquire(length, false) ?? this.#allocate(length);
  }

  async take(length: number): Promise<NativeByteBuffer> {
    if (!this.#wait || this.#blocks === undefined) return this.takeNow(length);
    return this.#blocks.wait(length, false, this.signal);
  }
}
