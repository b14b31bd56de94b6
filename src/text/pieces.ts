// Parts of a text, with no copy.

import { outOfRange } from '../base/errors';
import { coOwnRange } from '../buffer/handle/co-owners';
import { type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import { native } from '../native/binding';
import { Input, onIntact, type Text } from './input';
import { toNeedle, toSet } from './search';

/** Of a handle, a co-owner that needs its own `close()`. Of anything else, a Buffer. */
export type Piece<T extends Text> = T extends NativeByteBuffer ? NativeByteBuffer : Buffer;

const WHITE_SPACE = Buffer.from(' \t\n\v\f\r');
const [LF, CR] = [Buffer.from('\n'), Buffer.from('\r')];

function cut<T extends Text>({ source, handle }: Input, start: number, end: number): Piece<T> {
  if (handle !== undefined) return wrap(coOwnRange(handle, start, end - start)) as Piece<T>;
  const { buffer, byteOffset } = source as Uint8Array;
  return Buffer.from(buffer, byteOffset + start, end - start) as Piece<T>;
}

function trimmed<T extends Text>(text: T, set: Text, front: boolean, back: boolean): Piece<T> {
  const [input, bytes] = [new Input('text', text), toSet(set)];
  const other = (start: number, last: boolean): number =>
    onIntact([input, bytes], () => native.findAny(...input.from(start), bytes.source, true, last));
  const first = front ? other(0, false) : 0;
  if (first < 0) return cut(input, 0, 0);
  return cut(input, first, back ? Math.max(other(first, true) + 1, first) : input.length);
}

/** Without the bytes of `set` at either end. By default that is ASCII white space. */
export function trim<T extends Text>(text: T, set: Text = WHITE_SPACE): Piece<T> {
  return trimmed(text, set, true, true);
}

export function trimStart<T extends Text>(text: T, set: Text = WHITE_SPACE): Piece<T> {
  return trimmed(text, set, true, false);
}

export function trimEnd<T extends Text>(text: T, set: Text = WHITE_SPACE): Piece<T> {
  return trimmed(text, set, false, true);
}

/** It owns nothing between steps, so the text is checked again for each, and it needs no closing. */
function piecesOf<T extends Text>(
  text: T,
  given: Uint8Array,
  asLines: boolean,
): Generator<Piece<T>, void, undefined> {
  const { handle, source } = new Input('text', text);
  return (function* () {
    for (let start = 0, separator = given; ;) {
      const input = new Input('text', handle ? text : source);
      const find = (needle: Uint8Array, from: number, to?: number): number =>
        onIntact([input], () => native.find(...input.from(from, to), needle, false, false));
      let end = find(separator, start);
      // Beside LF, a CR may be a line's own, as in a progress bar's log.
      if (asLines && start === 0 && end < 0) end = find((separator = CR), 0);
      if (end < 0) {
        const isEmptyLine = asLines && start === input.length;
        if (start <= input.length && !isEmptyLine) yield cut<T>(input, start, input.length);
        return;
      }
      const isCrLf = asLines && end > start && find(CR, end - 1, end) >= 0;
      yield cut<T>(input, start, isCrLf ? end - 1 : end);
      start = end + separator.length;
    }
  })();
}

/** The pieces between the separators, as `String.prototype.split` gives them, but one at a time. */
export function split<T extends Text>(
  text: T,
  separator: Text | number,
): Generator<Piece<T>, void, undefined> {
  const needle = toNeedle('separator', separator);
  if (needle.length === 0) throw outOfRange('the length of separator', 'at least 1', 0);
  return piecesOf(text, needle.copy(), false);
}

/**
 * The lines, without their LF or CRLF, or in a text that has no LF without their CR. No empty line
 * follows a last line break.
 */
export function lines<T extends Text>(text: T): Generator<Piece<T>, void, undefined> {
  return piecesOf(text, LF, true);
}
