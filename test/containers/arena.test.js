'use strict';

const fs = require('node:fs');
const { inspect } = require('node:util');

const { writeFile } = require('native-byte-buffer/fs');

const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { testClosable } = require('../support/members');

const { Arena, KiB, addressOf, configure, distinct, movers, stats, thrown, use } = kit;

afterEach(() => configure({ maxBytes: Infinity }));

testClosable(Arena, () => new Arena(), ['stats']);

test('cuts Buffers from one chunk, side by side and 8-byte aligned', () => {
  const arena = use(new Arena({ initialSize: KiB }));
  const { allocations } = stats();
  const [a, b, c] = [arena.allocate(3), arena.allocate(16), arena.allocate(5, 1)];
  expect([a, b, c].map((bytes) => Buffer.isBuffer(bytes) && bytes.length)).toEqual([3, 16, 5]);
  expect([b, c].map((bytes) => Number(addressOf(bytes) - addressOf(a)))).toEqual([8, 24]);
  expect(stats().allocations).toBe(allocations);
  expect(inspect(arena)).toBe('Arena { size: 1024, used: 29, chunks: 1, closed: false }');
});

test('honours every alignment, and no two buffers overlap', () => {
  const arena = use(new Arena({ initialSize: 100, increment: 5000 }));
  for (let round = 0; round < 2; round++) {
    const made = Array.from({ length: 66 }, (_, i) => {
      const alignment = 2 ** ((i * 7) % 22);
      const bytes = arena.allocate(1 + i * 13, alignment).fill(i);
      expect(Number(addressOf(bytes)) % alignment).toBe(0);
      return bytes;
    });
    expect(made.map(distinct)).toEqual(made.map((_, i) => [i]));
    arena.reset();
  }
});

test('grows by the increment, or by more for a larger buffer', () => {
  const arena = use(new Arena({ initialSize: 100, increment: 1000 }));
  const first = arena.allocate(96).fill(1);
  arena.allocate(8);
  expect(arena.stats()).toEqual({ size: 1100, used: 104, chunks: 2 });
  arena.allocate(5000);
  expect(arena.stats()).toEqual({ size: 6100, used: 5104, chunks: 3 });
  expect(stats().liveBytes).toBe(6100);
  expect(distinct(first)).toEqual([1]);
});

test.each(['reset', 'close'])(
  '%s() detaches all that it handed out, and releases at once',
  (end) => {
    const arena = use(new Arena({ initialSize: 100, increment: 100 }));
    const made = [60, 60, 500].map((length) => arena.allocate(length));
    made.push(made[0].subarray(8));
    arena[end]();
    expect(made.map((bytes) => bytes.length)).toEqual([0, 0, 0, 0]);
    const [size, chunks] = end === 'reset' ? [100, 1] : [0, 0];
    expect(arena.stats()).toEqual({ size, used: 0, chunks });
    expect(stats()).toMatchObject({ liveBytes: size, heldBytes: 0 });
  },
);

test('every resizeInterval resets, takes the size of the average use since the last time', () => {
  const arena = use(new Arena({ initialSize: 64, increment: 64, resizeInterval: 3 }));
  const sizes = [1000, 2000, 6000, 10, 20, 31, 0, 0, 0, 30].map((length) => {
    arena.allocate(length);
    arena.reset();
    return arena.stats().size;
  });
  expect(sizes).toEqual([64, 64, 3000, 3000, 3000, 21, 21, 21, 0, 0]);
});

test('a reset of an unused arena allocates nothing', () => {
  const arena = use(new Arena());
  const { allocations } = stats();
  arena.reset();
  expect(stats().allocations).toBe(allocations);
});

test.each([KiB, 256 * KiB])('gives zeros after a reset, with chunks of %d bytes', (size) => {
  const arena = use(new Arena({ initialSize: size, increment: size }));
  for (let round = 0; round < 3; round++) {
    for (let i = 0; i < 3; i++) {
      const whole = new Uint8Array(arena.allocate(size - 8).buffer);
      expect(distinct(whole)).toEqual([0]);
      whole.fill(0xaa);
    }
    arena.reset();
  }
});

test('with zero: false, a reset reuses the warm chunk as it is', async () => {
  const values = await isolated(({ Arena, distinct }) => {
    const arena = new Arena({ zero: false });
    arena.allocate(64).fill(0xaa);
    arena.reset();
    return distinct(arena.allocate(64));
  });
  expect(values).toEqual([0xaa]);
});

test('a buffer of no bytes works, also in an arena with no chunk', () => {
  const arena = use(new Arena({ initialSize: 0 }));
  expect(Buffer.concat([arena.allocate(0).fill(1)])).toHaveLength(0);
  expect(arena.stats()).toEqual({ size: 0, used: 0, chunks: 0 });
  expect(arena.allocate(1)).toHaveLength(1);
});

test('a borrow refuses a reset, and puts a close off until the last one ends', async () => {
  const arena = new Arena();
  const bytes = arena.allocate(8);
  let finish;
  const borrowed = arena.borrow(() => new Promise((resolve) => (finish = resolve)));
  expect(arena.borrow(() => thrown(() => arena.reset()).code)).toBe('ERR_NBB_BUSY');
  arena.close();
  expect([arena.closed, bytes.length]).toEqual([true, 8]);
  finish('result');
  expect(await borrowed).toBe('result');
  expect([bytes.length, stats().liveBuffers]).toEqual([0, 0]);
});

test('a borrow that throws or rejects ends all the same', async () => {
  const arena = use(new Arena());
  expect(() => arena.borrow(() => JSON.parse('{'))).toThrow('JSON');
  await expect(arena.borrow(() => Promise.reject(new Error('no')))).rejects.toThrow('no');
  const bytes = arena.allocate(8);
  arena.reset();
  expect(bytes).toHaveLength(0);
});

test.each(Object.keys(movers))('a chunk that %s moved away keeps its bytes', async (how) => {
  const arena = use(new Arena());
  const moved = await movers[how](arena.allocate(64).fill(0x11));
  expect(arena.allocate(64).fill(0x22)).toHaveLength(64);
  arena.reset();
  arena.allocate(128).fill(0x33);
  expect(distinct(moved.subarray(0, 64))).toEqual([0x11]);
});

test("the package's own I/O pins a buffer across a reset", async () => {
  const arena = use(new Arena());
  const file = kit.temporary();
  arena.allocate(100);
  const written = writeFile(file, arena.allocate(KiB).fill(0x11));
  arena.reset();
  arena.allocate(2 * KiB).fill(0x22);
  await written;
  expect(fs.readFileSync(file).equals(Buffer.alloc(KiB, 0x11))).toBe(true);
});

test('a buffer keeps its chunk when the arena is dropped, and then that is a leak', async () => {
  const values = await isolated(async ({ Arena, collect, collectUntil, distinct, stats }) => {
    const kept = [new Arena().allocate(64).fill(0x11)];
    await collect();
    const other = new Arena();
    other.allocate(64).fill(0x22);
    other.close();
    const seen = distinct(kept.pop());
    await collectUntil(() => stats().leakedBuffers === 1 && stats().liveBytes === 0);
    return seen;
  });
  expect(values).toEqual([0x11]);
});

test('past maxBytes, an allocation changes nothing and a reset still works', () => {
  const arena = use(new Arena({ initialSize: KiB, increment: KiB }));
  const bytes = arena.allocate(1000).fill(1);
  configure({ maxBytes: 100 });
  expect(thrown(() => arena.allocate(100)).code).toBe('ERR_NBB_LIMIT');
  expect(arena.allocate(24)).toHaveLength(24);
  expect(distinct(bytes)).toEqual([1]);
  arena.reset();
  expect(arena.stats()).toEqual({ size: 0, used: 0, chunks: 0 });
  configure({ maxBytes: Infinity });
  expect(arena.allocate(100)).toHaveLength(100);
});

test.each([
  [-1, 'ERR_OUT_OF_RANGE'],
  [1.5, 'ERR_OUT_OF_RANGE'],
  [NaN, 'ERR_OUT_OF_RANGE'],
  [2 ** 53, 'ERR_OUT_OF_RANGE'],
  ['8', 'ERR_INVALID_ARG_TYPE'],
])('refuses the number %p', (value, code) => {
  const arena = use(new Arena());
  const calls = ['initialSize', 'increment', 'resizeInterval']
    .map((name) => () => new Arena({ [name]: value }))
    .concat([() => arena.allocate(value), () => arena.allocate(1, value)]);
  for (const call of calls) expect(thrown(call).code).toBe(code);
});

test.each([0, 3, 2 ** 22])('refuses the alignment %d', (alignment) => {
  expect(thrown(() => use(new Arena()).allocate(1, alignment)).code).toBe('ERR_OUT_OF_RANGE');
});
