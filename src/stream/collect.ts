import { checkLimit } from '../base/check';
import { checkOptions } from '../base/options';
import { allocVector } from '../buffer/handle/allocate';
import type { Handle } from '../buffer/handle/handle';
import { type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import { Destination, type Placement } from '../buffer/placement/destination';
import { checkDeclared, type Limit, readAll } from '../containers/source/read-all';
import { SourceReader } from '../containers/source/source-reader';
import { native } from '../native/binding';
import type { ByteSource } from './byte-source';

export interface CollectOptions extends Placement {
  /** Past this it rejects with `ERR_NBB_LIMIT`. A pool's `blockSize` is a limit too. */
  maxBytes?: number;
}

async function fill(body: Handle, reader: SourceReader, limit: Limit): Promise<void> {
  const { declared = 0 } = reader;
  let { capacity } = body;
  await readAll(reader, limit, (_chunk, source, length) => {
    const needed = body.length + length;
    // A vector doubles, so it has at most twice what has come. It need not pass the end.
    const end = needed <= declared ? declared : limit.bytes;
    if (needed > capacity && end < 2 * capacity) {
      body.reshape((id, arrayBuffer, hold) => native.reserve(id, arrayBuffer, hold, end));
    }
    body.reshape((id, arrayBuffer, hold) => native.append(id, arrayBuffer, hold, source));
    if (needed > capacity) ({ capacity } = body);
  });
}

/**
 * Reads `source` to its end, into a lease of `pool` or else a vector. A failure stops the source,
 * but the rest of an HTTP request is thrown away, so that it can be answered.
 *
 * @example
 * using body = await collect(request, { pool, wait: true });
 */
export async function collect(
  source: ByteSource,
  options?: CollectOptions,
): Promise<NativeByteBuffer> {
  const checked = checkOptions(options, 'maxBytes pool wait signal');
  const { maxBytes = Infinity } = checked;
  const most = checkLimit('maxBytes', maxBytes, 0);
  const destination = new Destination(checked, () => allocVector(0, false));
  const limit: Limit =
    most <= destination.maxLength
      ? { bytes: most, name: 'maxBytes' }
      : { bytes: destination.maxLength, name: destination.limitName };

  const reader = new SourceReader(source, destination.signal);
  let body: Handle | undefined;
  try {
    checkDeclared(reader, limit);
    body = destination.tryTake(0) ?? (await reader.waitFor(destination, 0));
    await fill(body, reader, limit);
  } catch (error) {
    body?.close();
    throw error;
  } finally {
    await reader.close();
  }
  return wrap(body);
}
