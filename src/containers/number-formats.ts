// The ways to lay a number out in bytes, by Buffer's names. ByteCursor and BufferList make their
// typed methods from this one table.

import { checkInteger } from '../base/check';
import { invalidType, outOfRange } from '../base/errors';

/** @internal */
export interface Format<T = number | bigint> {
  readonly size: number;
  /** Throws unless the format can hold `value`. */
  readonly check: (value: unknown) => T;
  readonly get: (view: DataView, at: number) => T;
  readonly set: (view: DataView, at: number, value: never) => void;
}

type Order = 'LE' | 'BE';
type Integer = 'Int' | 'UInt' | 'Uint';

export type NumberName = `${Integer}8` | `${`${Integer}${16 | 32}` | 'Float' | 'Double'}${Order}`;
export type BigIntName = `Big${Integer}64${Order}`;
/** These take their size as an argument. */
export type SizedName = `${Integer}${Order}`;

type Access<T> = [
  get: (view: DataView, at: number) => T,
  set: (view: DataView, at: number, value: T) => void,
];

function integer(size: number, signed: boolean, ...[get, set]: Access<number>): Format<number> {
  const min = signed ? -(2 ** (8 * size - 1)) : 0;
  const max = min + 2 ** (8 * size) - 1;
  return { size, check: (value) => checkInteger('value', value, min, max), get, set };
}

function bigInteger(signed: boolean, ...[get, set]: Access<bigint>): Format<bigint> {
  const min = signed ? -(2n ** 63n) : 0n;
  const max = min + 2n ** 64n - 1n;
  const check = (value: unknown): bigint => {
    if (typeof value !== 'bigint') throw invalidType('value', 'a bigint', value);
    if (value < min || value > max) throw outOfRange('value', `from ${min}n to ${max}n`, value);
    return value;
  };
  return { size: 8, check, get, set };
}

function float(size: number, ...[get, set]: Access<number>): Format<number> {
  const check = (value: unknown): number => {
    if (typeof value !== 'number') throw invalidType('value', 'a number', value);
    return value;
  };
  return { size, check, get, set };
}

/** An integer of 1 to 6 bytes. Past 32 bits, shifts would not do. */
function sized(size: number, signed: boolean, le: boolean): Format<number> {
  const range = 2 ** (8 * size);
  const place = (at: number, significance: number): number =>
    at + (le ? significance : size - 1 - significance);
  const get = (view: DataView, at: number): number => {
    let value = 0;
    for (let i = size - 1; i >= 0; i--) value = value * 256 + view.getUint8(place(at, i));
    return signed && value >= range / 2 ? value - range : value;
  };
  return integer(size, signed, get, (view, at, value) => {
    for (let i = 0, rest = value; i < size; i++, rest = Math.floor(rest / 256)) {
      view.setUint8(place(at, i), rest);
    }
  });
}

/* eslint-disable @typescript-eslint/no-confusing-void-expression -- one line for each format */
// prettier-ignore
const inOrder = (order: Order, le = order === 'LE'): [string, Format][] => [
  [`Int16${order}`, integer(2, true, (v, at) => v.getInt16(at, le), (v, at, x) => v.setInt16(at, x, le))],
  [`UInt16${order}`, integer(2, false, (v, at) => v.getUint16(at, le), (v, at, x) => v.setUint16(at, x, le))],
  [`Int32${order}`, integer(4, true, (v, at) => v.getInt32(at, le), (v, at, x) => v.setInt32(at, x, le))],
  [`UInt32${order}`, integer(4, false, (v, at) => v.getUint32(at, le), (v, at, x) => v.setUint32(at, x, le))],
  [`BigInt64${order}`, bigInteger(true, (v, at) => v.getBigInt64(at, le), (v, at, x) => v.setBigInt64(at, x, le))],
  [`BigUInt64${order}`, bigInteger(false, (v, at) => v.getBigUint64(at, le), (v, at, x) => v.setBigUint64(at, x, le))],
  [`Float${order}`, float(4, (v, at) => v.getFloat32(at, le), (v, at, x) => v.setFloat32(at, x, le))],
  [`Double${order}`, float(8, (v, at) => v.getFloat64(at, le), (v, at, x) => v.setFloat64(at, x, le))],
];

// prettier-ignore
const FIXED: [string, Format][] = [
  ['Int8', integer(1, true, (v, at) => v.getInt8(at), (v, at, x) => v.setInt8(at, x))],
  ['UInt8', integer(1, false, (v, at) => v.getUint8(at), (v, at, x) => v.setUint8(at, x))],
  ...inOrder('LE'),
  ...inOrder('BE'),
];
/* eslint-enable @typescript-eslint/no-confusing-void-expression */

/** @internal */
export type Method = (this: unknown, ...args: unknown[]) => unknown;

/**
 * @internal
 * Gives `prototype` a method for each format, named `verb` and then the format's name. One that takes
 * a size has it as the argument at `sizeIndex`, and passes the others to the method for that size.
 */
export function defineNumbers(
  prototype: object,
  verb: 'read' | 'write',
  make: (format: Format) => Method,
  sizeIndex: number,
): void {
  const define = (name: string, method: Method): void => {
    Object.defineProperty(method, 'name', { value: verb + name });
    for (const spelling of [name, name.replace('UInt', 'Uint')]) {
      const descriptor = { value: method, writable: true, configurable: true };
      Object.defineProperty(prototype, verb + spelling, descriptor);
    }
  };
  for (const [name, format] of FIXED) define(name, make(format));
  for (const name of ['IntLE', 'IntBE', 'UIntLE', 'UIntBE']) {
    const [signed, le] = [name.startsWith('Int'), name.endsWith('LE')];
    const methods = [1, 2, 3, 4, 5, 6].map((size) => make(sized(size, signed, le)));
    define(name, function (...args) {
      const [size] = args.splice(sizeIndex, 1);
      return methods[checkInteger('byteLength', size, 1, 6) - 1]?.apply(this, args);
    });
  }
}
