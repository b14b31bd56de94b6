import type { Case, CaseGroup, Contender } from '../case';
import { withPeer } from '../peers';
import { nbb } from '../subpaths';
import { speedup, timeRatio } from '../targets';
import { formatCount, formatSize, KiB } from '../units';

/** Where results go, so that the compiler cannot drop the work. */
const sink: { sum: number; bytes: Buffer } = { sum: 0, bytes: Buffer.alloc(0) };

function touch(bytes: Buffer) {
  bytes[0] = bytes[bytes.length - 1] = 1;
  sink.bytes = bytes;
}

/** @param count How many buffers there are between resets. */
const arena =
  (size: number, count: number): Contender =>
  () => {
    const ours = new (nbb().Arena)({ zero: false });
    const run = () => {
      for (let i = 0; i < count; i++) touch(ours.allocate(size));
      ours.reset();
    };
    return { batch: 10, run };
  };

const arenaCase = (name: string, size: number, atLeast: number): Case => ({
  name,
  title: `Arena with zero: false: 1,000 buffers of ${formatSize(size)}, and a reset`,
  contenders: {
    Arena: arena(size, 1000),
    'Arena, 10× the work': arena(size, 10_000),
    'Buffer.allocUnsafe': () => ({
      batch: 10,
      run() {
        for (let i = 0; i < 1000; i++) touch(Buffer.allocUnsafe(size));
      },
    }),
  },
  targets: [
    { ...speedup('Arena', 'Buffer.allocUnsafe'), atLeast },
    { ...timeRatio('Arena, 10× the work', 'Arena'), atMost: 15 },
  ],
});

function writeAndRead(
  cursor: { writeUInt32LE(value: number): unknown; readUInt32LE(): number },
  count: number,
  rewind: () => void,
) {
  for (let i = 0; i < count; i++) cursor.writeUInt32LE(i);
  rewind();
  let sum = 0;
  for (let i = 0; i < count; i++) sum += cursor.readUInt32LE();
  if (sum !== (count * (count - 1)) / 2) throw new Error('wrong sum');
}

const cursor =
  (count: number): Contender =>
  () => ({
    run() {
      const ours = new (nbb().ByteCursor)();
      writeAndRead(ours, count, () => ours.seek(0));
      ours.close();
    },
  });

function appendAndRead(
  list: { append(chunk: Buffer): unknown; readUInt32LE(offset: number): number },
  count: number,
) {
  const chunk = Buffer.alloc(KiB, 1);
  for (let i = 0; i < count; i++) list.append(chunk);
  for (let i = 0, seed = 1; i < count; i++) {
    seed = (seed * 48271) % 2147483647;
    sink.sum += list.readUInt32LE(seed % (count * KiB - 3));
  }
}

const list =
  (count: number): Contender =>
  () => ({
    run() {
      const ours = new (nbb().BufferList)();
      appendAndRead(ours, count);
      ours.close();
    },
  });

/** The same copies and reads with no list, to show what the size alone costs. */
const flat =
  (count: number): Contender =>
  () => {
    const bytes = Buffer.alloc(count * KiB);
    let length = 0;
    const list = {
      append: (chunk: Buffer) => {
        bytes.set(chunk, (length++ % count) * KiB);
      },
      readUInt32LE: (offset: number) => bytes.readUInt32LE(offset),
    };
    return {
      run: () => {
        appendAndRead(list, count);
      },
    };
  };

const cursorCase = (count: number): Case => ({
  name: 'cursor',
  title: `Cursor: write, then read, ${formatCount(count)} uint32`,
  contenders: {
    ByteCursor: cursor(count),
    'ByteCursor, 10× the work': cursor(count * 10),
    'smart-buffer': withPeer('smart-buffer', ({ SmartBuffer }) => ({
      run() {
        const peer = new SmartBuffer();
        writeAndRead(peer, count, () => (peer.readOffset = 0));
      },
    })),
  },
  targets: [
    { ...speedup('ByteCursor', 'smart-buffer'), atLeast: 4 },
    { ...timeRatio('ByteCursor, 10× the work', 'ByteCursor'), atMost: 15 },
  ],
});

const listCase = (count: number): Case => ({
  name: 'buffer-list',
  title: `List: ${formatCount(count)} chunks of 1 KiB, then as many random reads`,
  contenders: {
    BufferList: list(count),
    'BufferList, 10× the work': list(count * 10),
    'one reused Buffer': flat(count),
    'the same, 10× the work': flat(count * 10),
    bl: withPeer('bl', ({ BufferList }) => ({
      run: () => {
        appendAndRead(new BufferList(), count);
      },
    })),
  },
  targets: [
    { ...speedup('BufferList', 'bl'), atLeast: 10 },
    { ...timeRatio('BufferList, 10× the work', 'BufferList'), atMost: 15 },
  ],
});

export const cases: CaseGroup = ({ quick }): Case[] => [
  arenaCase('arena-256b', 256, 1),
  arenaCase('arena-4kib', 4 * KiB, 4),
  cursorCase(quick ? 200_000 : 2e6),
  listCase(quick ? 2000 : 20_000),
];
