import { WriteStream } from 'node:fs';
import type { ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';

import { onAbort } from '../../base/abort';
import { abortError, invalidType, throwIfAborted, withCode } from '../../base/errors';
import { signalOf } from '../../base/options';
import { MAX_PIECE } from '../handle/pieces';
import { closedEarly, type Fail, watch } from './failures';
import { closeLoans, type Loan } from './loan';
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

/**
 * Writes the bytes of `loan`, and closes it as soon as the stream cannot need it. It settles only after
 * that. `ends` is for an HTTP/1 response.
 */
function writeOne(
  stream: Writable,
  loan: Loan,
  signal: AbortSignal | undefined,
  ends = false,
): Promise<void> {
  const transport = transportOf(stream);
  const lend = transport?.isDirect() ?? false;
  const bytes = lend ? loan.view() : loan.copy();
  if (!lend) loan.close();

  return new Promise((resolve, reject) => {
    let isSettled = false;
    let stopWatching: (() => void) | undefined;
    const fail: Fail = (error) => {
      isSettled = true;
      stopListening();
      // A stream that lives on has counted the chunk. To empty it would stall it or break its framing.
      loan.close(transport?.hasLetGo() ? 'awaited' : 'abandon');
      reject(error);
    };
    const done = (error?: Error | null): void => {
      // The watch stays after a failure, for the 'error' event that follows.
      if (error && lend) {
        // Node destroys the stream just after this call, and only then has it let go.
        process.nextTick(fail, error);
        return;
      }
      if (error || transport?.isDestroyed()) {
        fail(error ?? closedEarly());
        return;
      }
      isSettled = true;
      stopWatching?.();
      stopListening();
      loan.close(transport?.isDirect() ? 'finished' : 'abandon');
      resolve();
    };
    const stopListening = onAbort(signal, (aborted) => {
      fail(abortError(aborted));
    });
    try {
      if (!ends) stopWatching = watch(stream, fail);
      if (!ends && lend) transport?.prepare?.(loan.length);
      // Nothing but its own callback may end a write that has the memory itself.
      if (lend) stream.write(bytes, done);
      else writeCopy(stream, bytes as Buffer, done, () => isSettled);
      if (!ends) return;
      stream.end();
      // What the system has taken whole is sure to call back, which spares a small answer the watch.
      const hasLeft = lend && stream.writableFinished && transport?.isDestroyed() === false;
      if (!hasLeft) stopWatching = watch(stream, fail);
    } catch (error) {
      stopWatching?.();
      fail(error as Error);
    }
  });
}

/** Every write starts in this call, so nothing else can come between them on the stream. */
async function writeBatch(
  stream: Writable,
  loans: Loan[],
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
function batchesFor(stream: Writable, loans: Loan[]): Loan[][] {
  if (!(stream instanceof WriteStream)) return [loans];
  const batches: Loan[][] = [[]];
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

async function writeAll(
  stream: Writable,
  loans: Loan[],
  signal: AbortSignal | undefined,
): Promise<void> {
  // A write closes its loan, and only then can tell whether the mapping had lost its file.
  const mappings = loans.filter(({ isMapped }) => isMapped).map((loan) => loan.slice());
  const checkMappings = (): void => {
    for (const mapping of mappings) mapping.checkIntact();
  };
  try {
    checkMappings();
    try {
      for (const batch of batchesFor(stream, loans)) {
        await writeBatch(stream, batch, signal);
      }
    } finally {
      checkMappings();
    }
  } finally {
    closeLoans([...loans, ...mappings]);
  }
}

/** The loan, if one write with no checks around it will do. */
function simpleOf(loans: Loan[]): Loan | undefined {
  const [first] = loans;
  return loans.length === 1 && first?.isMapped === false ? first : undefined;
}

/** Writes the loans in order, and closes them. It may throw, and then has begun no write. */
export function writeTo(
  stream: Writable,
  loans: Loan[],
  options?: { signal?: AbortSignal },
): Promise<void> {
  try {
    const signal = signalOf(options);
    const loan = simpleOf(loans);
    if (loan === undefined) return writeAll(stream, loans, signal);
    checkWritable(stream);
    throwIfAborted(signal);
    return writeOne(stream, loan, signal);
  } catch (error) {
    closeLoans(loans);
    throw error;
  }
}

/** As `writeTo`, and ends the response. One loan goes with the head and the end in one system call. */
export function writeAndEnd(response: ServerResponse, loans: Loan[]): Promise<void> {
  const loan = simpleOf(loans);
  if (loan === undefined) return writeTo(response, loans).then(() => void response.end());
  try {
    checkWritable(response);
    return writeOne(response, loan, undefined, true);
  } catch (error) {
    loan.close();
    throw error;
  }
}
