// A handle in words. Nothing here throws, or makes a view that could cause a hold.

import type { Handle } from '../handle/handle';

const SHOWN_BYTES = 32;

const sizeOf = ({ length }: Handle): string => `${length} ${length === 1 ? 'byte' : 'bytes'}`;

/** For `console.log`, with the first bytes. */
export function show(handle: Handle): string {
  const { kind, length, closed } = handle;
  if (closed) return `<NativeByteBuffer ${kind}, closed>`;
  let hex: string;
  try {
    hex = handle.copy(Math.min(length, SHOWN_BYTES)).toString('hex').replace(/../g, ' $&');
  } catch {
    return `<NativeByteBuffer ${kind}, truncated>`;
  }
  const bytes = length === 0 ? '' : `:${hex}${length > SHOWN_BYTES ? ' ...' : ''}`;
  return `<NativeByteBuffer ${kind}, ${sizeOf(handle)}${bytes}>`;
}

/** For a template string or JSON, which may go to a client. It has none of the bytes. */
export function placeholderFor(handle: Handle | undefined): string {
  const state = handle === undefined || handle.closed ? 'closed' : sizeOf(handle);
  return `[NativeByteBuffer, ${state}: use toBuffer() for its bytes]`;
}

export function nameOf(handle: Handle): string {
  return `a buffer (${handle.kind}, ${sizeOf(handle)})`;
}
