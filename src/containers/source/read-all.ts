// Reading a source to its end, within a limit.

import { limitError } from '../../base/errors';
import { toSource } from '../../buffer/handle/bytes-argument';
import { findHandle } from '../../buffer/handle/find-handle';
import { whileIntact } from '../../buffer/handle/handle';
import type { Bytes } from '../../buffer/native-byte-buffer';
import { noteGarbage } from '../../buffer/holds/prompts';
import type { Arrival, Wait } from '../../buffer/placement/job';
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
  throw limitError('size', `the source has more than the ${bytes} bytes of ${name}`);
}

/** For before anything is read or allocated. */
export function checkDeclared(reader: SourceReader, limit: Limit): void {
  reader.check();
  if (reader.owed === Infinity) throw readAlready();
  checkWithin(limit, reader.declared ?? reader.owed);
}

/** Gives `take` each chunk, also as the addon takes it, once `arrival` has room. Strings need an `encoding`. */
export async function readAll(
  reader: SourceReader,
  limit: Limit,
  take: (chunk: Bytes, source: Source, length: number) => unknown,
  { encoding, arrival }: { encoding?: BufferEncoding; arrival?: Arrival | undefined } = {},
): Promise<void> {
  let total = 0;
  /** The chunk that waits, and what for. */
  let held: { chunk: unknown; room: Wait } | undefined;

  function put(given: unknown): boolean {
    try {
      const chunk = encoding && typeof given === 'string' ? Buffer.from(given, encoding) : given;
      const [source, length] = toSource(chunk, CHUNK);
      checkWithin(limit, total + length);
      const room = arrival?.makeRoom(total + length);
      if (room !== undefined) {
        held = { chunk: given, room };
        return false;
      }
      total += length;
      const handle = findHandle(chunk);
      whileIntact([handle], () => take(chunk as Bytes, source, length));
      if (handle === undefined) noteGarbage(length);
      return true;
    } finally {
      if (held === undefined) dropChunk(given);
    }
  }

  try {
    while (await reader.pump(put)) {
      while (held !== undefined) {
        const { chunk, room } = held;
        await reader.waitFor(room);
        held = undefined;
        put(chunk);
      }
    }
  } finally {
    dropChunk(held?.chunk);
  }
  if (total < reader.owed) throw readAlready();
}
