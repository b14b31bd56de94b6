import { checkEncoding } from '../base/check';
import { invalidType, withCode } from '../base/errors';
import { MAX_PIECE, slice } from './co-owners';
import type { Handle } from './handle';

/** Up to this, a copy costs less than a view. */
const MAX_COPIED = 32 << 10;

/** As Buffer treats the ends of a range. */
function clamp(name: string, value: unknown, max: number): number {
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  return Math.min(Math.max(Math.trunc(value) || 0, 0), max);
}

export function toString(
  handle: Handle,
  encoding: unknown = 'utf8',
  start: unknown = 0,
  end: unknown = Infinity,
): string {
  handle.id();
  const checked = checkEncoding(encoding);
  const from = clamp('start', start, handle.length);
  const length = Math.max(clamp('end', end, handle.length) - from, 0);
  if (length <= MAX_COPIED) return handle.copy(length, from).toString(checked);
  // Some versions of Node abort, or give an empty string, in place of their own error.
  if (length > 2 * MAX_PIECE - 1) {
    throw withCode(new Error(`${length} bytes are too many for a string`), 'ERR_STRING_TOO_LONG');
  }
  const part = slice(handle, from, length);
  try {
    const text = part.view('private').bytes.toString(checked);
    part.id(); // A mapping may have lost its file meanwhile.
    return text;
  } finally {
    part.close();
  }
}
