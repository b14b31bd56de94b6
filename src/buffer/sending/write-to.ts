import { WriteStream } from 'node:fs';
import type { Writable } from 'node:stream';

import { onAbort } from '../../base/abort';
import { abortError, invalidType, throwIfAborted, withCode } from '../../base/errors';
import { signalOf } from '../../base/options';
import { coOwn } from '../handle/co-owners';
import { closeAll, gather, MAX_PIECE } from '../handle/pieces';
import type { Handle } from '../handle/handle';
import { closedEarly, type Fail, watch } from './failures';
import { awaitedConnection, http2StreamOf, isWritable, transportOf } from './transports';
import { writeCopy } from './write-copy';

function checkWritable(stream: Writable): void {
  if (!isWritable(stream)) throw invalidType('stream', 'a Writable', stream);
  if (http2StreamOf(stream)?.aborted) throw closedEarly();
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

/** Writes the bytes of `loan`, and closes it as soon as the stream cannot need it. */
function writeOne(stream: Writable, loan: Handle, signal: AbortSignal | undefined): Promise<void> {
  const transport = transportOf(stream);
  const lend = transport?.isDirect() ?? false;
  const bytes = lend ? loan.view('io').bytes : loan.copy(loan.length);
  if (!lend) loan.close();

  return new Promise((resolve, reject) => {
    let isSettled = false;
    const fail: Fail = (error) => {
      isSettled = true;
      stopListening();
      // A stream that lives on has counted the chunk. To empty it would stall it or break its framing.
      loan.close(transport?.hasLetGo() ? 'awaited' : 'abandon');
      reject(error);
    };
    const done = (error?: Error | null): void => {
      // The watch stays after a failure, for the 'error' event that follows.
      if (error || transport?.isDestroyed()) {
        fail(error ?? closedEarly());
        return;
      }
      isSettled = true;
      stopWatching();
      stopListening();
      loan.close(transport?.isDirect() ? 'finished' : 'abandon');
      resolve();
    };
    const stopWatching = watch(stream, fail);
    const stopListening = onAbort(signal, (aborted) => {
      fail(abortError(aborted));
    });
    try {
      // Nothing but its own callback may end a write that has the memory itself.
      if (lend) stream.write(bytes, done);
      else writeCopy(stream, bytes, done, () => isSettled);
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
  const checkMappings = (): void => {
    for (const mapping of mappings) mapping.check(true);
  };
  try {
    const signal = signalOf(options);
    mappings = gather(
      loans.filter(({ kind }) => kind === 'map'),
      (loan) => coOwn(loan),
    );
    checkMappings();
    try {
      for (const batch of batchesFor(stream, loans)) {
        await writeBatch(stream, batch, signal);
      }
    } finally {
      checkMappings();
    }
  } finally {
    // Also keeps them from being collected while the write is under way.
    closeAll([...loans, ...mappings]);
  }
}
