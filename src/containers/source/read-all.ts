// Reading a source to its end, within a limit.

import { nbbError } from '../../base/errors';
import { toSource } from '../../buffer/handle/bytes-argument';
import { findHandle } from '../../buffer/handle/find-handle';
import { whileIntact } from '../../buffer/handle/handle';
import type { Bytes } from '../../buffer/native-byte-buffer';
import { noteGarbage } from '../../buffer/holds/prompts';
import type { Source } from '../../native/binding';
import { readAlready } from './feed';
import { dropChunk, type SourceReader } from './source-reader';

export const CHUNK = 'a chunk of the source';

export interface Limit {
  bytes: number;
  /** Where it comes from. */
  name: string;
}

function checkWithin({ bytes, name }: Limit, length: number): void {
  if (length <= bytes) return;
  throw nbbError('ERR_NBB_LIMIT', `the source has more than the ${bytes} bytes of ${name}`);
}

/** For before anything is read or allocated. */
export function checkDeclared(reader: SourceReader, limit: Limit): void {
  reader.check();
  if (reader.owed === Infinity) throw readAlready();
  checkWithin(limit, reader.declared ?? reader.owed);
}

/** Gives `take` each chunk, also as the addon takes it. Strings need an `encoding`. */
export async function readAll(
  reader: SourceReader,
  limit: Limit,
  take: (chunk: Bytes, source: Source, length: number) => unknown,
  encoding?: BufferEncoding,
): Promise<void> {
  let total = 0;
  await reader.pump((given) => {
    try {
      const chunk = encoding && typeof given === 'string' ? Buffer.from(given, encoding) : given;
      const [source, length] = toSource(chunk, CHUNK);
      checkWithin(limit, (total += length));
      const handle = findHandle(chunk);
      whileIntact([handle], () => take(chunk as Bytes, source, length));
      if (handle === undefined) noteGarbage(length);
      return true;
    } finally {
      dropChunk(given);
    }
  });
  if (total < reader.owed) throw readAlready();
}
