import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';

import type { MappedFile } from 'native-byte-buffer/fs';

import type { Case, CaseGroup, Contender, Input } from '../case';
import { nbb, nbbFs } from '../subpaths';
import { speedup, timeRatio } from '../targets';
import { formatSize, GiB, MiB } from '../units';

const fileOf = (size: number) => `${size}.bin`;

/** Writing a file leaves it in the page cache, and the sync keeps its write-back out of the timing. */
const cachedFile = (size: number): Input => ({
  file: fileOf(size),
  async write(path) {
    const block = Buffer.alloc(MiB, 'native-byte-buffer');
    const handle = await fs.promises.open(path, 'w');
    try {
      for (let at = 0; at < size; at += MiB) await handle.appendFile(block);
      await handle.sync();
    } finally {
      await handle.close();
    }
  },
});

/** The same 100,000 places in a file for every contender. */
function randomOffsets(size: number) {
  let seed = 1;
  return Int32Array.from(
    { length: 100_000 },
    () => (seed = (seed * 48271) % 2147483647) % (size - 64),
  );
}

/** Uses all 64 bytes of a record. */
function checksum(data: DataView, at: number) {
  let sum = 0;
  for (let i = 0; i < 64; i += 4) sum ^= data.getInt32(at + i, true);
  return sum;
}

function readAll(offsets: Int32Array, read: (offset: number) => number) {
  let sum = 0;
  for (let n = 0; n < offsets.length; n++) sum ^= read(offsets[n]);
  return sum;
}

const copyingOut =
  (size: number, open: (file: string) => (offset: number, into: Buffer) => void): Contender =>
  () => {
    const [copy, offsets, into] = [open(fileOf(size)), randomOffsets(size), Buffer.alloc(64)];
    const data = new DataView(into.buffer, into.byteOffset);
    return { run: () => readAll(offsets, (offset) => (copy(offset, into), checksum(data, 0))) };
  };

function readMapped(mapped: MappedFile, offsets: Int32Array) {
  const data = mapped.view(DataView);
  return readAll(offsets, (offset) => checksum(data, offset));
}

const copying =
  (size: number, copy: (from: string, to: string) => Promise<void>): Contender =>
  () => {
    const from = fileOf(size);
    const rss = () => process.memoryUsage.rss() / MiB;
    const levels: number[] = [];
    return {
      async run() {
        await copy(from, 'copy.bin');
        levels.push(rss());
      },
      samples: 5,
      after: () => {
        fs.rmSync('copy.bin');
      },
      figures: () => ({ 'MiB of drift': Math.max(...levels) - Math.min(...levels) }),
    };
  };

const streams = (size: number, highWaterMark?: number) =>
  copying(size, (from, to) =>
    pipeline(
      fs.createReadStream(from, { highWaterMark }),
      fs.createWriteStream(to, { highWaterMark }),
    ),
  );

const readCase = (size: number): Case => ({
  name: 'file-read',
  title: `File: read a cached ${formatSize(size)} file`,
  inputs: [cachedFile(size)],
  contenders: {
    'readFile into a pool'() {
      const [file, pool] = [fileOf(size), new (nbb().BufferPool)({ blockSize: size })];
      return {
        run: async () => {
          (await nbbFs().readFile(file, { pool })).close();
        },
      };
    },
    async 'one reused Buffer'() {
      const handle = await fs.promises.open(fileOf(size));
      const bytes = Buffer.allocUnsafeSlow(size);
      return { run: () => handle.read(bytes, 0, bytes.length, 0) };
    },
    'fs.readFile'() {
      const file = fileOf(size);
      return { run: () => fs.promises.readFile(file) };
    },
  },
  targets: [{ ...timeRatio('readFile into a pool', 'one reused Buffer'), atMost: 1.25 }],
});

const randomReadCase = (size: number): Case => ({
  name: 'file-random',
  title: `File: 100,000 random reads of 64 bytes in a cached ${formatSize(size)} file`,
  inputs: [cachedFile(size)],
  contenders: {
    mapping() {
      const [mapped, offsets] = [nbbFs().mapFile(fileOf(size)), randomOffsets(size)];
      return { run: () => readMapped(mapped, offsets) };
    },
    'a new mapping each time'() {
      const [file, offsets] = [fileOf(size), randomOffsets(size)];
      const run = () => {
        const mapped = nbbFs().mapFile(file);
        readMapped(mapped, offsets);
        mapped.close();
      };
      return { run };
    },
    'mapping, copied out': copyingOut(size, (file) => {
      const mapped = nbbFs().mapFile(file);
      return (offset, into) => mapped.bytes().copy(into, 0, offset, offset + 64);
    }),
    'fs.readSync': copyingOut(size, (file) => {
      const fd = fs.openSync(file, 'r');
      return (offset, into) => fs.readSync(fd, into, 0, 64, offset);
    }),
  },
  targets: [{ ...speedup('mapping', 'fs.readSync'), atLeast: 10 }],
});

const copyCase = (size: number): Case => ({
  name: 'file-copy',
  title: `File: copy ${formatSize(size)} in chunks`,
  inputs: [cachedFile(size)],
  contenders: {
    readChunks: copying(size, async (from, to) => {
      const { readChunks, writeFile } = nbbFs();
      const pool = new (nbb().BufferPool)({ blockSize: MiB, maxBlocks: 2 });
      const output = await fs.promises.open(to, 'w');
      let writing;
      for await (const chunk of readChunks(from, { pool })) {
        await writing; // One chunk is written while the next is read, as in a stream.
        writing = writeFile(output, chunk);
        chunk.close();
      }
      await writing;
      await output.close();
      pool.close();
    }),
    'fs streams': streams(size),
    'fs streams of 1 MiB': streams(size, MiB),
  },
  targets: [
    { ...speedup('readChunks', 'fs streams'), atLeast: 1 },
    { ...speedup('readChunks', 'fs streams of 1 MiB'), atLeast: 1 },
  ],
});

export const cases: CaseGroup = ({ quick }): Case[] => {
  const [small, large] = quick ? [8 * MiB, 32 * MiB] : [64 * MiB, GiB];
  return [readCase(small), randomReadCase(large), copyCase(large)];
};
