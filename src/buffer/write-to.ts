import { WriteStream } from 'node:fs';
import type { Writable } from 'node:stream';

import { onAbort } from '../base/abort';
import { abortError, invalidType, throwIfAborted, prematureClose, withCode } from '../base/errors';
import { signalOf } from '../base/options';
import { closeAll, gather, inspectMappings, MAX_PIECE, slice } from './co-owners';
import type { Handle } from './handle';
import { awaitedConnection, isWritable, transportOf } from './transports';

type Fail = (error: Error) => void;

const watched = new WeakMap<Writable, { writes: Set<Fail>; unwatch(): void }>();

const closedEarly = (): Error => prematureClose('the stream closed before the bytes were written');

/**
 * Calls `fail` if the stream errs or closes, since it may then never call back. All the writes to
 * one stream share two listeners. Returns a function that stops watching.
 */
function watch(stream: Writable, fail: Fail): () => void {
  let entry = watched.get(stream);
  if (entry === undefined) {
    const writes = new Set<Fail>();
    const unwatch = (): void => {
      stream.off('error', onError).off('close', onClose);
      watched.delete(stream);
    };
    const onError = (error: Error): void => {
      unwatch();
      for (const write of writes) write(error);
      writes.clear();
    };
    const onClose = (): void => {
      onError(closedEarly());
    };
    stream.on('error', onError).on('close', onClose);
    watched.set(stream, (entry = { writes, unwatch }));
  }
  const current = entry;
  current.writes.add(fail);
  return () => {
    if (current.writes.delete(fail) && current.writes.size === 0) current.unwatch();
  };
}

function checkWritable(stream: Writable): void {
  if (!isWritable(stream)) throw invalidType('stream', 'a Writable', stream);
  // Writing would make the stream emit an error, which its owner may not be listening for.
  if (stream.writableEnded) {
    throw withCode(
      new Error('cannot write to a stream that has ended'),
      'ERR_STREAM_WRITE_AFTER_END',
    );
  }
  if (stream.destroyed || awaitedConnection(stream)?.destroyed) {
    throw withCode(new Error('cannot write to a destroyed stream'), 'ERR_STREAM_DESTROYED');
  }
  // Without autoDestroy, a stream that has failed would queue the chunk for ever.
  if (stream.errored) throw stream.errored;
}

const draining = new WeakMap<Writable, (() => void)[]>();

/** One listener for good: such middleware redirects on('drain') but not the removal of it. */
function onDrain(stream: Writable, done: () => void): void {
  const waiting = draining.get(stream) ?? [];
  if (!draining.has(stream)) {
    draining.set(stream, waiting);
    const resumeAll = (): void => {
      for (const resume of waiting.splice(0)) resume();
    };
    stream.on('drain', resumeAll);
    stream.on('finish', resumeAll); // No 'drain' follows an end().
  }
  waiting.push(done);
}

function write(stream: Writable, bytes: Buffer, done: (error?: Error | null) => void): void {
  // Middleware such as `compression` puts in a write(chunk, encoding) that takes no callback.
  const takesCallback = !Object.hasOwn(stream, 'write') || ![1, 2].includes(stream.write.length);
  if (takesCallback) stream.write(bytes, done);
  else if (stream.write(bytes)) done();
  else onDrain(stream, done);
}

/** Writes the bytes of `loan`, and closes it as soon as the stream cannot need it. */
function writeOne(stream: Writable, loan: Handle, signal: AbortSignal | undefined): Promise<void> {
  const transport = transportOf(stream);
  const lend = transport?.isDirect() ?? false;
  const bytes = lend ? loan.view('io').bytes : loan.copy(loan.length);
  if (!lend) loan.close();

  return new Promise((resolve, reject) => {
    const fail: Fail = (error) => {
      stopListening();
      loan.close(transport?.keepsPointer === false && transport.isDirect() ? 'awaited' : 'abandon');
      reject(error);
    };
    const watches = [stream, awaitedConnection(stream)].map((each) => each && watch(each, fail));
    const stopWatching = (): void => {
      for (const stop of watches) stop?.();
    };
    const stopListening = onAbort(signal, (aborted) => {
      // The stream lives on, and has counted the chunk. Emptying it would stall it or break its framing.
      loan.close('abandon');
      fail(abortError(aborted));
    });
    try {
      write(stream, bytes, (error) => {
        // The watch stays after a failure, for the 'error' event that follows.
        if (error || transport?.isDestroyed()) {
          fail(error ?? closedEarly());
          return;
        }
        stopWatching();
        stopListening();
        loan.close(transport?.isDirect() ? 'finished' : 'abandon');
        resolve();
      });
    } catch (error) {
      stopWatching();
      fail(error as Error);
    }
  });
}

/** Every write starts in this call, so nothing else can come between them on the stream. */
async function writeBatch(
  stream: Writable,
  loans: Handle[],
  signal: AbortSignal | undefined,
): Promise<void> {
  checkWritable(stream);
  throwIfAborted(signal);
  const writes: Promise<void>[] = [];
  const corked: Partial<Writable> = loans.length > 1 ? stream : {};
  corked.cork?.();
  try {
    for (const loan of loans) {
      // A write can run the stream's own code, and that may do anything.
      if (writes.length > 0) checkWritable(stream);
      throwIfAborted(signal);
      writes.push(writeOne(stream, loan, signal));
    }
  } finally {
    corked.uncork?.();
    // No loan may be closed under a write, so a failure waits for the others.
    await Promise.allSettled(writes);
  }
  await Promise.all(writes);
}

/** A file stream joins what is queued, and past 2 GiB its count wraps and it writes that again. */
function batchesFor(stream: Writable, loans: Handle[]): Handle[][] {
  if (!(stream instanceof WriteStream)) return [loans];
  const batches: Handle[][] = [[]];
  let queued = 0;
  for (const loan of loans) {
    queued += loan.length;
    if (queued > MAX_PIECE) {
      batches.push([]);
      queued = loan.length;
    }
    batches.at(-1)?.push(loan);
  }
  return batches;
}

/** Writes the loans in order, and closes them. None is empty, or as long as fs.write refuses. */
export async function writeTo(
  stream: Writable,
  loans: Handle[],
  options: { signal?: AbortSignal } | undefined,
): Promise<void> {
  // A write closes its loan, and only then can tell whether the mapping had lost its file.
  let mappings: Handle[] = [];
  try {
    const signal = signalOf(options);
    mappings = gather(
      loans.filter(({ kind }) => kind === 'map'),
      (loan) => slice(loan, 0, loan.length),
    );
    inspectMappings(mappings);
    try {
      for (const batch of batchesFor(stream, loans)) {
        await writeBatch(stream, batch, signal);
      }
    } finally {
      inspectMappings(mappings);
    }
  } finally {
    // Also keeps them from being collected while the write is under way.
    closeAll([...loans, ...mappings]);
  }
}
