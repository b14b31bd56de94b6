// Keys and ranges of them. Inside, a key is a string with one character to a byte: it cannot change,
// costs less than a Buffer, and JavaScript compares it in byte order.

import { checkBoolean, checkInteger, checkObject } from '../base/check';
import { outOfRange } from '../base/errors';
import { textOrSource } from '../buffer/handle/bytes-argument';
import type { Bytes } from '../buffer/native-byte-buffer';
import { native, type Source } from '../native/binding';

/** A string stands for its UTF-8. */
export type Key = Bytes | string;

/** Keys that meet all the conditions given. */
export interface KeyRange {
  gt?: Key;
  gte?: Key;
  lt?: Key;
  lte?: Key;
  prefix?: Key;
  /** From the greatest key down. */
  reverse?: boolean;
}

const MAX_KEY = 64 << 10;
const CONDITIONS = ['gt', 'gte', 'lt', 'lte', 'prefix', 'reverse'];

/** @internal As the addon takes it. */
export function toKey(key: unknown): Source | string {
  return typeof key === 'string' && key.length <= MAX_KEY / 3 ? key : bytesOf(key, 'key')[0];
}

function bytesOf(key: unknown, name: string): [Source, number] {
  const [source, length] = textOrSource(key, 'utf8', name);
  return [source, checkInteger(`the length of ${name}`, length, 0, MAX_KEY)];
}

function toBytewise(key: unknown, name: string): string {
  const [source, length] = bytesOf(key, name);
  const copy = Buffer.allocUnsafe(length);
  native.copy(source, 0, copy, 0, length);
  return copy.toString('latin1');
}

/** @internal */
export const fromBytewise = (key: string): Buffer => Buffer.from(key, 'latin1');

/** The least key above all that start with `prefix`, if there is one. */
function pastPrefix(prefix: string): string | undefined {
  let last = prefix.length - 1;
  while (last >= 0 && prefix.charCodeAt(last) === 0xff) last--;
  if (last < 0) return undefined;
  return prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1);
}

/** @internal From `low` up to but not including `high`. */
export interface Bounds {
  low: string;
  high: string | undefined;
  reverse: boolean;
}

/** @internal */
export function toBounds(range: KeyRange | undefined): Bounds {
  const {
    gt,
    gte,
    lt,
    lte,
    prefix,
    reverse = false,
  } = range === undefined ? {} : checkObject('options', range);
  // A misspelt bound would silently give the whole map.
  const stranger = Object.keys(range ?? {}).find((name) => !CONDITIONS.includes(name));
  if (stranger !== undefined) throw outOfRange('a condition', CONDITIONS.join(', '), stranger);

  // The key that follows another is that one and a NUL.
  const bound = (key: Key | undefined, name: string, suffix = ''): string | undefined =>
    key === undefined ? undefined : toBytewise(key, name) + suffix;
  const start = bound(prefix, 'prefix') ?? '';
  const sorted = (keys: (string | undefined)[]): string[] =>
    keys.filter((key) => key !== undefined).sort();
  return {
    low: sorted([bound(gt, 'gt', '\0'), bound(gte, 'gte'), start]).at(-1) ?? '',
    high: sorted([bound(lt, 'lt'), bound(lte, 'lte', '\0'), pastPrefix(start)]).at(0),
    reverse: checkBoolean('reverse', reverse),
  };
}
