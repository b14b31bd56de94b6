import { checkBoolean, checkChoice, checkIndex, checkInteger } from '../base/check';
import { outOfRange } from '../base/errors';
import { checkOptions } from '../base/options';
import { native } from '../native/binding';
import { type CaseOptions, ignoresCase, Input, onIntact, type Text } from './input';

export interface SearchOptions extends CaseOptions {
  /** The first offset at which a match may start, or for `lastIndexOf` the last. */
  from?: number;
}

/** In the order of `Escape` in cpp/text/search.h. */
const ESCAPES = ['backslash', 'double', 'none'] as const;
const MAX_PATTERN = 4096;

/** @internal A number is one byte. */
export function toNeedle(name: string, value: unknown): Input {
  const isByte = typeof value === 'number';
  return new Input(name, isByte ? Uint8Array.of(checkInteger(name, value, 0, 255)) : value);
}

function find(text: Text, needle: Text | number, last: boolean, options?: SearchOptions): number {
  const { from = last ? Number.MAX_SAFE_INTEGER : 0 } = checkOptions(options, 'from ignoreCase');
  const ignoreCase = ignoresCase(options);
  const [haystack, sought] = [new Input('text', text), toNeedle('needle', needle)];
  const at = Math.min(checkIndex('from', from), haystack.length);
  const part = last ? haystack.from(0, at + sought.length) : haystack.from(at);
  return onIntact([haystack, sought], () => native.find(...part, sought.source, ignoreCase, last));
}

/** The offset of the first match, or -1. A number is one byte. */
export function indexOf(text: Text, needle: Text | number, options?: SearchOptions): number {
  return find(text, needle, false, options);
}

/** The offset of the last match, or -1. */
export function lastIndexOf(text: Text, needle: Text | number, options?: SearchOptions): number {
  return find(text, needle, true, options);
}

/** The offset of the first byte that is any of the bytes of `set`, or -1. */
export function indexOfAny(text: Text, set: Text, options?: { from?: number }): number {
  const { from = 0 } = checkOptions(options, 'from');
  const [haystack, bytes] = [new Input('text', text), toSet(set)];
  const part = haystack.from(checkIndex('from', from));
  return onIntact([haystack, bytes], () => native.findAny(...part, bytes.source, false, false));
}

/** @internal A character of several bytes would put each in the set, and match parts of others. */
export function toSet(set: unknown): Input {
  const input = new Input('set', set);
  if (typeof set !== 'string' || set.length === input.length) return input;
  throw outOfRange('set', 'ASCII, or given as bytes', set);
}

function hasAt(end: 'start' | 'end', text: Text, affix: Text, options?: CaseOptions): boolean {
  const ignoreCase = ignoresCase(checkOptions(options, 'ignoreCase'));
  const [whole, wanted] = [new Input('text', text), new Input('affix', affix)];
  const start = end === 'start' ? 0 : Math.max(whole.length - wanted.length, 0);
  const part = whole.from(start, start + wanted.length);
  return (
    onIntact([whole, wanted], () => native.compare(...part, wanted.source, ignoreCase, false)) === 0
  );
}

export function startsWith(text: Text, prefix: Text, options?: CaseOptions): boolean {
  return hasAt('start', text, prefix, options);
}

export function endsWith(text: Text, suffix: Text, options?: CaseOptions): boolean {
  return hasAt('end', text, suffix, options);
}

/** -1, 0 or 1, in byte order. With `natural`, runs of digits compare by value: v8 before v12. */
export function compare(a: Text, b: Text, options?: CaseOptions & { natural?: boolean }): number {
  const { natural = false } = checkOptions(options, 'ignoreCase natural');
  const how = [ignoresCase(options), checkBoolean('natural', natural)] as const;
  const [first, second] = [new Input('a', a), new Input('b', b)];
  return onIntact([first, second], () => native.compare(...first.from(0), second.source, ...how));
}

/**
 * Whether all of `text` matches. `*` is any bytes, `?` is one byte, and a backslash makes the next
 * byte plain. The pattern has at most 4096 bytes.
 */
export function matchWildcard(text: Text, pattern: Text, options?: CaseOptions): boolean {
  const ignoreCase = ignoresCase(checkOptions(options, 'ignoreCase'));
  const [whole, wanted] = [new Input('text', text), new Input('pattern', pattern)];
  checkInteger('the length of pattern', wanted.length, 0, MAX_PATTERN);
  return onIntact([whole, wanted], () =>
    native.matchWildcard(whole.source, wanted.source, ignoreCase),
  );
}

/**
 * The offset after the quote that closes the `"`, `'` or backtick at `from`. Within the string, a
 * quote is escaped by a backslash, by doubling it as in CSV and SQL, or not at all.
 */
export function endOfQuoted(
  text: Text,
  options?: { from?: number; escape?: (typeof ESCAPES)[number] },
): number {
  const { from = 0, escape = 'backslash' } = checkOptions(options, 'from escape');
  const how = ESCAPES.indexOf(checkChoice('escape', escape, ESCAPES));
  const input = new Input('text', text);
  return onIntact([input], () => native.endOfQuoted(input.source, checkIndex('from', from), how));
}
