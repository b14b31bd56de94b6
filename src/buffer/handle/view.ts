import { invalidType } from '../../base/errors';
import type { Stamp } from '../holds/proofs';

/** `Uint8Array`, `Float64Array` and their like, or `DataView`. */
export interface TypedArrayConstructor<T extends ArrayBufferView> {
  new (buffer: ArrayBuffer): T;
  readonly BYTES_PER_ELEMENT?: number;
}

/** @internal The element size of a typed array's constructor from any realm, and 1 for DataView. */
export function elementSize(Type: TypedArrayConstructor<ArrayBufferView>): number {
  if (typeof Type === 'function' && (Type as unknown) !== Buffer) {
    if (Type.BYTES_PER_ELEMENT !== undefined) return Type.BYTES_PER_ELEMENT;
    const { prototype } = Type as { prototype?: { [Symbol.toStringTag]?: unknown } };
    if (prototype?.[Symbol.toStringTag] === 'DataView') return 1;
  }
  throw invalidType('Type', "a typed array's constructor or DataView", Type);
}

/** @internal One ArrayBuffer that a handle has lent out, and the typed arrays over it. */
export class View {
  readonly bytes: Buffer;
  readonly arrayBuffer: ArrayBuffer;
  /** Whether its handle detaches it. If not, it is the garbage collector's. */
  readonly detaches: boolean;
  /** Undefined if no I/O ever sees it. */
  readonly stamp: Stamp | undefined;
  #typed: Map<unknown, ArrayBufferView> | undefined;

  constructor(bytes: Buffer, detaches: boolean, stamp: Stamp | undefined) {
    this.bytes = bytes;
    this.arrayBuffer = bytes.buffer as ArrayBuffer;
    this.detaches = detaches;
    this.stamp = stamp;
  }

  as<T extends ArrayBufferView>(Type: TypedArrayConstructor<T>): T {
    this.#typed ??= new Map();
    const typed = this.#typed.get(Type) ?? new Type(this.arrayBuffer);
    this.#typed.set(Type, typed);
    return typed as T;
  }
}
