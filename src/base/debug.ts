// Debug mode's switch and its warnings, for this thread.

const WARNING = 'NativeByteBufferWarning';

let debug = !['', '0', 'false'].includes(process.env.NBB_DEBUG ?? '');

export function isDebugging(): boolean {
  return debug;
}

export function setDebug(on: boolean): void {
  debug = on;
}

/** In debug mode, the caller's stack. */
export function trace(): string | undefined {
  return debug ? callerStack() : undefined;
}

/** Without this package's own frames. */
export function callerStack(): string {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit + 10);
  const { stack = '' } = new Error();
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  const ownFolder = __dirname.replace(/(?<=dist)[\\/]base$/, ''); // A bundle has no such end.
  const frames = stack.split('\n').slice(1);
  const theirs = frames.filter((frame) => !frame.includes(ownFolder));
  return (theirs.length > 0 ? theirs : frames).join('\n');
}

/** `sites` has a stack for each thing that happened, by a word that completes "It was". */
export function warn(code: string, message: string, sites: Record<string, string>): void {
  const detail = Object.entries(sites)
    .filter(([, stack]) => stack !== '')
    .map(([event, stack]) => `It was ${event}\n${stack}`)
    .join('\n');
  process.emitWarning(`${message}\n${detail}`, { type: WARNING, code });
}

/** For a thread that may never get to the next tick, for which `emitWarning` waits. */
export function warnAtOnce(code: string, message: string): void {
  process.emit('warning', Object.assign(new Error(message), { name: WARNING, code }));
}

const given = new Set<string>();

/** Once for each place in the code, which is the first frame of `stack`. */
export function warnOnce(code: string, message: string, event: string, stack: string): void {
  const key = message + String(stack.split('\n', 1));
  if (given.has(key)) return;
  given.add(key);
  warn(code, message, { [event]: stack });
}
