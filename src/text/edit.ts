import { checkLimit } from '../base/check';
import { outOfRange } from '../base/errors';
import { checkOptions } from '../base/options';
import type { Bytes, NativeByteBuffer } from '../buffer/native-byte-buffer';
import { native } from '../native/binding';
import { type CaseOptions, ignoresCase, Input, onIntact, produce, type Text } from './input';
import { toNeedle } from './search';

/** A new vector in which every match of `needle` is replaced, or the first `limit` of them. */
export function replace(
  text: Text,
  needle: Text | number,
  replacement: Text,
  options?: CaseOptions & { limit?: number },
): NativeByteBuffer {
  const { limit = Infinity } = checkOptions(options, 'ignoreCase limit');
  const how = [ignoresCase(options), checkLimit('limit', limit, 0)] as const;
  const whole = new Input('text', text);
  const [old, fresh] = [toNeedle('needle', needle), new Input('replacement', replacement)];
  if (old.length === 0) throw outOfRange('the length of needle', 'at least 1', 0);
  return produce([whole, old, fresh], (...result) =>
    native.replace(...result, whole.source, old.source, fresh.source, ...how),
  );
}

function changeCase<T extends Bytes>(bytes: T, to: 'toLowerCase' | 'toUpperCase'): T {
  const input = new Input('bytes', bytes, { allowString: false });
  onIntact([input], () => {
    native[to](input.source);
  });
  return bytes;
}

/** Changes the ASCII letters in place, and returns its argument. */
export function toLowerCase<T extends Bytes>(bytes: T): T {
  return changeCase(bytes, 'toLowerCase');
}

/** Changes the ASCII letters in place, and returns its argument. */
export function toUpperCase<T extends Bytes>(bytes: T): T {
  return changeCase(bytes, 'toUpperCase');
}
