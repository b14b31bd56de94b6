// Numbers. All of the text has to be the number: no white space, no unit and no separators.

import { checkInteger } from '../base/check';
import { outOfRange } from '../base/errors';
import { checkOptions } from '../base/options';
import { Input, malformed, type Text } from './input';

const MAX_DIGITS = 4096;

/** `start` matches as far as the text could still become a number, and `end` if it is one. */
function checked(text: Text, what: string, start: RegExp, end: RegExp): string {
  const input = new Input('text', text);
  checkInteger('the length of text', input.length, 0, MAX_DIGITS);
  const digits = input.copy().toString('latin1');
  const length = start.exec(digits)?.[0].length ?? 0;
  if (length < digits.length) throw malformed('invalid', `invalid ${what}`, length);
  if (!end.test(digits)) throw malformed('incomplete', `the ${what} is cut off`, length);
  return digits;
}

const integers: RegExp[] = [];

function integerIn(radix: number): RegExp {
  const digits = Array.from({ length: radix }, (_, value) => value.toString(radix)).join('');
  return new RegExp(`^[+-]?[${digits}]*`, 'i');
}

/** A sign, if any, and digits of `radix`, with no prefix. It has to be a safe integer. */
export function parseInteger(text: Text, options?: { radix?: number }): number {
  const { radix = 10 } = checkOptions(options, 'radix');
  const start = (integers[checkInteger('radix', radix, 2, 36)] ??= integerIn(radix));
  const digits = checked(text, 'integer', start, /\w$/);
  const value = Number.parseInt(digits, radix);
  if (!Number.isSafeInteger(value)) throw outOfRange('text', 'a safe integer', digits);
  return value;
}

/** A decimal number such as `-1.5e3`, `.5` or `2.`, rounded to the nearest double. */
export function parseNumber(text: Text): number {
  const start = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d*)?|\.)?/i;
  return Number(checked(text, 'number', start, /\d\.?$/));
}
