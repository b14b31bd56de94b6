// Argument checks. Each returns the value that it checked, and coerces nothing.

import { constants } from 'node:buffer';
import { types } from 'node:util';

import { invalidType, outOfRange } from './errors';

export const MAX_LENGTH: number = Math.min(constants.MAX_LENGTH, Number.MAX_SAFE_INTEGER);

/** `limit` says where `max` comes from. */
export function checkInteger(
  name: string,
  value: unknown,
  min: number,
  max: number,
  limit?: string,
): number {
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const note = limit === undefined ? '' : ` (${limit})`;
  throw outOfRange(name, `an integer from ${min} to ${max}${note}`, value);
}

export function checkLength(name: string, value: unknown, min = 0): number {
  return checkInteger(name, value, min, MAX_LENGTH, 'buffer.constants.MAX_LENGTH');
}

/** An offset or a position that may lie past any end. */
export function checkIndex(name: string, value: unknown): number {
  return checkInteger(name, value, 0, Number.MAX_SAFE_INTEGER);
}

/** A limit that `Infinity` lifts, as a number that the addon can take. */
export function checkLimit(name: string, value: unknown, min: number): number {
  if (value === Infinity) return Number.MAX_SAFE_INTEGER;
  return checkInteger(name, value, min, Number.MAX_SAFE_INTEGER, 'or Infinity');
}

export function checkAlignment(value: unknown): number {
  const alignment = checkInteger('alignment', value, 1, 2 ** 21);
  if ((alignment & (alignment - 1)) === 0) return alignment;
  throw outOfRange('alignment', 'a power of two', alignment);
}

export function checkString(name: string, value: unknown): string {
  if (typeof value !== 'string') throw invalidType(name, 'a string', value);
  return value;
}

export function checkChoice<T extends string>(name: string, value: T, choices: readonly T[]): T {
  if (choices.includes(checkString(name, value) as T)) return value;
  throw outOfRange(name, `one of '${choices.join("', '")}'`, value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw invalidType(name, 'a boolean', value);
  return value;
}

export function checkFunction<T>(name: string, value: T): T {
  if (typeof value !== 'function') throw invalidType(name, 'a function', value);
  return value;
}

export function checkObject<T>(name: string, value: T): T {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalidType(name, 'an object', value);
  }
  return value;
}

/** Gives a copy, of an array or a typed array. */
export function checkList<T>(
  name: string,
  value: unknown,
  length: number,
  checkItem: (name: string, item: unknown) => T,
): T[] {
  if (!Array.isArray(value) && !types.isTypedArray(value))
    throw invalidType(name, 'an array', value);
  if (value.length !== length) throw outOfRange(`the length of ${name}`, `${length}`, value.length);
  return Array.from({ length }, (_, i) => checkItem(`${name}[${i}]`, value[i]));
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  const candidate: Partial<AbortSignal> | null = signal;
  if (typeof candidate?.aborted !== 'boolean' || typeof candidate.addEventListener !== 'function') {
    throw invalidType('signal', 'an AbortSignal', signal);
  }
  return signal as AbortSignal;
}

export function checkEncoding(value: unknown): BufferEncoding {
  const encoding = checkString('encoding', value);
  if (!Buffer.isEncoding(encoding)) throw outOfRange('encoding', "one of Buffer's", encoding);
  return encoding;
}
