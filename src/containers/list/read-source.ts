import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';

import { onAbort } from '../../base/abort';
import { checkLimit, checkSignal } from '../../base/check';
import { abortError, invalidType, nbbError } from '../../base/errors';
import { requireOptions } from '../../base/options';
import { plainBytes } from '../../buffer/bytes-argument';
import { findHandle } from '../../buffer/find-handle';
import type { Bytes } from '../../buffer/native-byte-buffer';

/** Gives each chunk of `source` to `take`, up to `maxBytes` in all. A handle is closed afterwards. */
export async function readSource(
  source: Readable | AsyncIterable<Bytes | string>,
  options: { maxBytes: number; signal?: AbortSignal },
  take: (chunk: Bytes) => unknown,
): Promise<void> {
  const stream = source as Partial<Readable & ReadableStream> | null | undefined;
  if (typeof stream?.[Symbol.asyncIterator] !== 'function') {
    throw invalidType('source', 'a Readable or an async iterable', source);
  }
  const maxBytes = checkLimit('maxBytes', requireOptions(options, 'maxBytes signal').maxBytes, 0);
  const signal = checkSignal(options.signal);

  let total = 0;
  const add = (chunk: unknown): void => {
    const bytes =
      typeof chunk === 'string' ? Buffer.from(chunk, stream.readableEncoding ?? 'utf8') : chunk;
    total += (findHandle(bytes) ?? plainBytes('a chunk of the source', bytes)).length;
    if (total > maxBytes) {
      throw nbbError('ERR_NBB_LIMIT', `the source has more than the ${maxBytes} of maxBytes`);
    }
    take(bytes as Bytes);
  };
  const sink = new Writable({
    objectMode: true,
    write(chunk, _encoding, done) {
      let failure: Error | undefined;
      try {
        add(chunk);
      } catch (error) {
        failure = error as Error;
      }
      findHandle(chunk)?.close();
      done(failure);
    },
  });

  // Only as a Readable is a web stream cancelled while it stalls.
  const isWeb = typeof stream.getReader === 'function';
  const from = isWeb ? Readable.fromWeb(source as ReadableStream, { objectMode: true }) : source;
  await new Promise((resolve, reject) => {
    void pipeline(from, sink, { signal })
      .then(resolve, reject)
      .finally(() => {
        stopListening();
      });
    // pipeline() would wait for a generator that stalls.
    const abort = (aborted: AbortSignal): void => {
      reject(abortError(aborted));
    };
    const stopListening = onAbort(signal, abort);
    if (signal?.aborted) abort(signal);
  });
}
