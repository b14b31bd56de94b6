'use strict';

/** @import { Case, Contender } from './types' */

const fs = require('node:fs');
const { pipeline } = require('node:stream/promises');

const { speedup, timeRatio } = require('./targets');

const MiB = 2 ** 20;
const GiB = 2 ** 30;
const nbb = () => require('native-byte-buffer');
const nbbFs = () => require('native-byte-buffer/fs');

/**
 * A file in the scratch folder, which the first contender writes. It is then in the page cache.
 *
 * @param {number} size
 */
function cachedFile(size) {
  const file = `${size}.bin`;
  if (fs.existsSync(file)) return file;
  const block = Buffer.alloc(MiB, 'native-byte-buffer');
  for (let at = 0; at < size; at += MiB) fs.appendFileSync(file, block);
  const fd = fs.openSync(file, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
  return file;
}

/** The same 100,000 places in a 1 GiB file for every contender. */
function randomOffsets() {
  let seed = 1;
  return Int32Array.from(
    { length: 100_000 },
    () => (seed = (seed * 48271) % 2147483647) % (GiB - 64),
  );
}

/**
 * Uses all 64 bytes of a record.
 *
 * @param {DataView} data
 * @param {number} at
 */
function checksum(data, at) {
  let sum = 0;
  for (let i = 0; i < 64; i += 4) sum ^= data.getInt32(at + i, true);
  return sum;
}

/**
 * @param {Int32Array} offsets
 * @param {(offset: number) => number} read
 */
function readAll(offsets, read) {
  let sum = 0;
  for (let n = 0; n < offsets.length; n++) sum ^= read(offsets[n]);
  return sum;
}

/**
 * @param {(file: string) => (offset: number, into: Buffer) => void} open
 * @returns {Contender}
 */
const copyingOut = (open) => () => {
  const [copy, offsets, into] = [open(cachedFile(GiB)), randomOffsets(), Buffer.alloc(64)];
  const data = new DataView(into.buffer, into.byteOffset);
  return { run: () => readAll(offsets, (offset) => (copy(offset, into), checksum(data, 0))) };
};

/**
 * @param {import('native-byte-buffer/fs').MappedFile} mapped
 * @param {Int32Array} offsets
 */
function readMapped(mapped, offsets) {
  const data = mapped.view(DataView);
  return readAll(offsets, (offset) => checksum(data, offset));
}

/**
 * @param {(from: string, to: string) => Promise<void>} copy
 * @returns {Contender}
 */
const copying = (copy) => () => {
  const from = cachedFile(GiB);
  const rss = () => process.memoryUsage.rss() / MiB;
  /** @type {number[]} */
  const levels = [];
  return {
    async run() {
      await copy(from, 'copy.bin');
      levels.push(rss());
    },
    samples: 5,
    after: () => fs.rmSync('copy.bin'),
    figures: () => ({ 'MiB of drift': Math.max(...levels) - Math.min(...levels) }),
  };
};

/** @param {number} [highWaterMark] */
const streams = (highWaterMark) =>
  copying((from, to) =>
    pipeline(
      fs.createReadStream(from, { highWaterMark }),
      fs.createWriteStream(to, { highWaterMark }),
    ),
  );

/** @type {Case[]} */
module.exports = [
  {
    title: 'File: read a cached 64 MiB file',
    contenders: {
      'readFile into a pool'() {
        const [file, pool] = [
          cachedFile(64 * MiB),
          new (nbb().BufferPool)({ blockSize: 64 * MiB }),
        ];
        return { run: async () => (await nbbFs().readFile(file, { pool })).close() };
      },
      async 'one reused Buffer'() {
        const handle = await fs.promises.open(cachedFile(64 * MiB));
        const bytes = Buffer.allocUnsafeSlow(64 * MiB);
        return { run: () => handle.read(bytes, 0, bytes.length, 0) };
      },
      'fs.readFile'() {
        const file = cachedFile(64 * MiB);
        return { run: () => fs.promises.readFile(file) };
      },
    },
    targets: [{ ...timeRatio('readFile into a pool', 'one reused Buffer'), atMost: 1.25 }],
  },
  {
    title: 'File: 100,000 random reads of 64 bytes in a cached 1 GiB file',
    contenders: {
      mapping() {
        const [mapped, offsets] = [nbbFs().mapFile(cachedFile(GiB)), randomOffsets()];
        return { run: () => readMapped(mapped, offsets) };
      },
      'a new mapping each time'() {
        const [file, offsets] = [cachedFile(GiB), randomOffsets()];
        const run = () => {
          const mapped = nbbFs().mapFile(file);
          readMapped(mapped, offsets);
          mapped.close();
        };
        return { run };
      },
      'mapping, copied out': copyingOut((file) => {
        const mapped = nbbFs().mapFile(file);
        return (offset, into) => mapped.bytes().copy(into, 0, offset, offset + 64);
      }),
      'fs.readSync': copyingOut((file) => {
        const fd = fs.openSync(file, 'r');
        return (offset, into) => fs.readSync(fd, into, 0, 64, offset);
      }),
    },
    targets: [{ ...speedup('mapping', 'fs.readSync'), atLeast: 10 }],
  },
  {
    title: 'File: copy 1 GiB in chunks',
    contenders: {
      readChunks: copying(async (from, to) => {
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
      'fs streams': streams(),
      'fs streams of 1 MiB': streams(MiB),
    },
    targets: [
      { ...speedup('readChunks', 'fs streams'), atLeast: 1 },
      { ...speedup('readChunks', 'fs streams of 1 MiB'), atLeast: 1 },
    ],
  },
];
