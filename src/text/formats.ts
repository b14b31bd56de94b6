import { checkChoice } from '../base/check';
import type { NativeByteBuffer } from '../buffer/native-byte-buffer';
import { native } from '../native/binding';
import { Input, produce, type Text } from './input';

/** In the order of `Format` in cpp/text/formats.h. */
const FORMATS = ['base64', 'base64url', 'hex', 'url', 'quoted-printable'] as const;

export type Format = (typeof FORMATS)[number];

function recode(text: Text, format: Format, decoding: boolean): NativeByteBuffer {
  const input = new Input('source', text);
  const index = FORMATS.indexOf(checkChoice('format', format, FORMATS));
  return produce([input], (...result) => native.recode(...result, input.source, index, decoding));
}

/** A new vector with the bytes written as ASCII. */
export function encode(source: Text, format: Format): NativeByteBuffer {
  return recode(source, format, false);
}

/** A new vector with the bytes that `source` stands for. A mistake is `ERR_NBB_ENCODING`. */
export function decode(source: Text, format: Format): NativeByteBuffer {
  return recode(source, format, true);
}
