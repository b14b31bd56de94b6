'use strict';

const fs = require('node:fs');
const http = require('node:http');

const { SortedBufferMap } = require('native-byte-buffer/collections');
const { mapFile, readChunks, readFile } = require('native-byte-buffer/fs');
const { imdecode } = require('native-byte-buffer/image');
const { collect, readFrames, toReadable } = require('native-byte-buffer/stream');
const { assertNoLeaks } = require('native-byte-buffer/testing');

const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { codeOf } = require('../support/members');
const { outsideWine } = require('../support/platform');
const { node, photo, project } = require('../support/project');

const { Arena, BufferList, BufferPool, ByteCursor, FrameRing, KiB, NativeByteBuffer } = kit;
const { pattern, stats, use } = kit;

const reportOf = (run) =>
  assertNoLeaks(run).then(
    () => 'no leak',
    ({ code, message }) => `${code} ${message}`,
  );

function file() {
  const name = kit.temporary();
  fs.writeFileSync(name, 'contents');
  return name;
}

async function firstOf(iterable) {
  for await (const item of iterable) return item;
}

test("gives the result of a run that closes all, and passes on a run's own error", async () => {
  const older = use(NativeByteBuffer.alloc(1));
  const run = async () => {
    const pool = use(new BufferPool({ blockSize: 8 }));
    for (let i = 0; i < 1000; i++) pool.acquire().move().intoBuffer();
    older.subarray().close();
    return 7;
  };
  expect(await assertNoLeaks(run)).toBe(7);
  const error = new Error('its own');
  await expect(assertNoLeaks(() => (use(older.clone()), Promise.reject(error)))).rejects.toBe(
    error,
  );
  expect(await codeOf(() => assertNoLeaks(Promise.resolve()))).toBe('ERR_INVALID_ARG_TYPE');
});

const twoChunks = () => new BufferList().append(pattern(20 * KiB)).append(pattern(20 * KiB));

test.each([
  ['a buffer (vector, 8 bytes)', () => NativeByteBuffer.alloc(8)],
  ['a buffer (pool, 8 bytes)', () => use(new BufferPool({ blockSize: 8 })).acquireAsync()],
  ['a buffer (vector, 8 bytes)', () => readFile(file())],
  ['a buffer (map, 8 bytes)', () => mapFile(file())],
  ['a buffer (vector, 8 bytes)', () => firstOf(readChunks(file()))],
  ['a buffer (vector, 2 bytes)', () => collect(new Blob(['ab']))],
  ['a buffer (vector, 1 byte)', () => firstOf(readFrames(new Blob(['ab']), { frameSize: 1 }))],
  ['a buffer (array, 9216 bytes)', async () => imdecode(await photo())],
  ['a BufferList', () => ((list) => ([...list], list))(twoChunks())],
  ['a BufferList', () => BufferList.collect(new Blob(['ab']).stream(), { maxBytes: 2 })],
  ['an Arena', () => ((arena) => (arena.allocate(9), arena))(new Arena({ initialSize: 8 }))],
  ['a ByteCursor', () => new ByteCursor().writeUInt8(1)],
  ['a FrameRing', () => new FrameRing({ frameSize: 1, frames: 2 })],
  ['a SortedBufferMap', () => new SortedBufferMap().set('a', 'b').set('c', 'd')],
  [
    'a stream',
    () => {
      const list = twoChunks();
      const stream = toReadable(list);
      list.close();
      return { close: () => stream.destroy() };
    },
  ],
])('%s is one leak, with its place (%#)', async (what, make) => {
  let left;
  const report = await reportOf(async function forgetful() {
    left = use(await make());
  });
  expect(report.split('\n').slice(0, 2)).toEqual([
    'ERR_NBB_LEAK 1 handle was left open:',
    `${what}, made`,
  ]);
  expect(report).toMatch(/forgetful .*assert-no-leaks\.test\.js:\d+/);
  expect(stats().openHandles).toBe(1);
  left.close();
  expect(stats().openHandles).toBe(0);
  expect(await reportOf(async () => (await make()).close())).toBe('no leak');
});

test('names each place once, however many were opened and closed in between', async () => {
  const report = await reportOf(() => {
    use(NativeByteBuffer.alloc(1));
    for (let i = 0; i < 300; i++) NativeByteBuffer.alloc(2).close();
    for (let i = 0; i < 3; i++) use(NativeByteBuffer.alloc(3));
  });
  expect(report.split('\n').filter((line) => !line.includes('  at '))).toEqual([
    'ERR_NBB_LEAK 4 handles were left open:',
    'a buffer (vector, 1 byte), made',
    '3 times a buffer (vector, 3 bytes), made',
  ]);
});

test("a list's chunk is the caller's once it is removed, and not before", async () => {
  const list = use(twoChunks());
  expect(await reportOf(() => [...list].length)).toBe('no leak');
  expect(await reportOf(() => use(list.remove([...list][0])))).toMatch(/1 handle.*\na buffer/);
  expect(stats().openHandles).toBe(2);
});

test('checks that overlap have their own leaks, and an outer one has those within it', async () => {
  const slowly = (leaks) => async () => {
    await kit.turn();
    if (leaks) use(NativeByteBuffer.alloc(1));
    await kit.turn();
  };
  const leak = expect.stringMatching(/^ERR_NBB_LEAK 1 handle/);
  expect(await Promise.all([slowly(false), slowly(true)].map(reportOf))).toEqual(['no leak', leak]);
  expect(await reportOf(() => reportOf(slowly(true)))).toEqual(leak);
});

outsideWine.test('finds what a server that was started earlier leaks', async () => {
  const server = http.createServer((_, response) => {
    response.setHeader('Connection', 'close').end(use(NativeByteBuffer.from('hi')).toString());
  });
  const { host, port } = await kit.listen(use(server));
  expect(await reportOf(async () => (await fetch(`http://${host}:${port}`)).text())).toMatch(
    /1 handle was left open:\na buffer \(vector, 2 bytes\)/,
  );
});

test('works under node:test, with no flag', () => {
  const cwd = project({
    'leaks.test.mjs': `
      import { test } from 'node:test';
      import { NativeByteBuffer } from 'native-byte-buffer';
      import { assertNoLeaks } from 'native-byte-buffer/testing';
      test('tidy', () => assertNoLeaks(() => NativeByteBuffer.alloc(8).close()));
      test('untidy', () => assertNoLeaks(() => void NativeByteBuffer.alloc(8)));`,
  });
  const { status, stdout } = node(['--test', '--test-reporter=tap', 'leaks.test.mjs'], { cwd });
  expect(status).toBe(1);
  expect(stdout).toMatch(/^ok 1 - tidy[^]*^not ok 2 - untidy[^]*made\n.*leaks\.test\.mjs:6:/m);
});

test('openHandles is of one thread', async () => {
  use(NativeByteBuffer.alloc(1));
  const worker = kit.spawn(({ NativeByteBuffer, stats }, _, parent) => {
    const buffers = [NativeByteBuffer.alloc(1), NativeByteBuffer.alloc(1)];
    parent.postMessage(stats().openHandles);
    for (const buffer of buffers) buffer.close();
  });
  expect([await kit.outcomeOf(worker), stats().openHandles]).toEqual([[2], 1]);
});

test.each([
  ['list', { kind: 'vector', length: 40 * KiB }],
  ['arena', { kind: 'array', length: 24 }],
  ['stream', { kind: 'vector', length: 40 * KiB }],
  ['ring', { kind: 'pool', length: 6 }],
  ['map', { kind: 'array', length: expect.any(Number) }],
])('five of a forgotten %s are five leaks when they are collected', async (name, leak) => {
  const outcome = await isolated(async (kit, name) => {
    const leaks = [];
    kit.configure({ debug: true, onLeak: (leak) => leaks.push(leak) });
    const chunk = kit.pattern(20 * kit.KiB);
    const twoChunks = () => new kit.BufferList().append(chunk).append(chunk);
    const forget = {
      list: () => [...twoChunks()],
      arena: () => new kit.Arena({ initialSize: 8, increment: 16 }).allocate(9),
      stream(list = twoChunks()) {
        require('native-byte-buffer/stream').toReadable(list);
        list.close();
      },
      ring: () => new kit.FrameRing({ frameSize: 2, frames: 3 }),
      map: () =>
        new (require('native-byte-buffer/collections').SortedBufferMap)()
          .set('a', 'b')
          .set('c', 'd'),
    }[name];
    (() => {
      for (let i = 0; i < 5; i++) forget();
    })();
    await kit.collectUntil(() => kit.stats().openHandles === 0);
    return { leaks, ...kit.stats() };
  }, name);
  const leaks = Array(5).fill({ ...leak, stack: expect.stringContaining(name) });
  expect(outcome).toMatchObject({ leaks, leakedBuffers: 5, liveBytes: 0 });
});

test('a ring that came from a token is no leak when it is collected', async () => {
  const ring = use(new FrameRing({ frameSize: 1, frames: 1 }));
  const { leakedBuffers } = stats();
  (() => void FrameRing.receive(ring.share()))();
  await kit.collectUntil(() => stats().openHandles === 1);
  expect(stats().leakedBuffers).toBe(leakedBuffers);
});
