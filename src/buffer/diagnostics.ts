// Leak reports and debug mode, for this thread.

import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';

import { KINDS, native } from '../native/binding';

/** A buffer that was collected without a `close()`. Its memory has been reclaimed. */
export interface Leak {
  kind: 'vector' | 'array' | 'pool' | 'map' | 'external';
  length: number;
  /** Where it was made. Only in debug mode. */
  stack?: string;
}

const leaks = channel('native-byte-buffer:leak');
let debug = !['', '0', 'false'].includes(process.env.NBB_DEBUG ?? '');
let listener: ((leak: unknown) => void) | undefined;

/** @internal */
export function setDebug(on: boolean): void {
  debug = on;
}

/** @internal */
export function setOnLeak(onLeak: ((leak: Leak) => void) | null): void {
  if (listener !== undefined) unsubscribe(leaks.name, listener);
  listener = undefined;
  if (onLeak === null) return;
  listener = (leak) => {
    onLeak(leak as Leak);
  };
  subscribe(leaks.name, listener);
}

/** @internal In debug mode, the caller's stack without this package's own frames. */
export function trace(): string | undefined {
  if (!debug) return undefined;
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit + 10);
  const { stack = '' } = new Error();
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  const ownFolder = __dirname.replace(/(?<=dist)[\\/]buffer$/, ''); // A bundle has no such end.
  const frames = stack.split('\n').slice(1);
  const theirs = frames.filter((frame) => !frame.includes(ownFolder));
  return (theirs.length > 0 ? theirs : frames).join('\n');
}

function warn(code: string, message: string, sites: Record<string, string>): void {
  const detail = Object.entries(sites)
    .filter(([, stack]) => stack !== '')
    .map(([event, stack]) => `It was ${event}\n${stack}`)
    .join('\n');
  process.emitWarning(`${message}\n${detail}`, { type: 'NativeByteBufferWarning', code });
}

const warnedAt = new Set<string>();

/** @internal Once for each place in the code, which is the first frame of `closed`. */
export function warnOfEarlyClose(closed: string): void {
  const [place = ''] = closed.split('\n', 1);
  if (warnedAt.has(place)) return;
  warnedAt.add(place);
  warn(
    'NBB_CLOSE_DURING_IO',
    'a view was detached while I/O may have it. Give that I/O toBuffer(), or await it first.',
    { closed },
  );
}

native.listen(
  (index, length, made) => {
    const kind = KINDS[index];
    if (leaks.hasSubscribers) {
      leaks.publish({ kind, length, ...(made === '' ? {} : { stack: made }) } satisfies Leak);
    } else if (made !== '') {
      warn('NBB_LEAK', `a buffer (${kind}, ${length} bytes) was never closed`, { made });
    }
  },
  (offset, made, closed) => {
    warn(
      'NBB_WRITE_AFTER_CLOSE',
      `released memory was written to, first at byte ${offset}. Await the I/O inside borrow().`,
      { made, closed },
    );
  },
);
