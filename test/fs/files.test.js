'use strict';

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const { pathToFileURL } = require('node:url');
const { getSystemErrorMap } = require('node:util');

const { readFile, writeFile } = require('native-byte-buffer/fs');

const { descriptors, expectContents, fileOf, pipeOf } = require('../support/files');
const kit = require('../support/kit');
const { IS_LINUX, onLinux, onPosix } = require('../support/platform');

const { BufferPool, KiB, MiB, NativeByteBuffer, pattern, stats, temporary } = kit;

let pool;
beforeEach(() => {
  pool = new BufferPool({ blockSize: MiB, maxBlocks: 1 });
});
afterEach(() => {
  expect(stats().liveBuffers).toBe(0);
  pool.close();
});

describe.each([
  ['a file', fileOf],
  ['a pipe', pipeOf],
])('readFile() of %s', (_, make) => {
  test.each([0, 1, 16 * KiB, 16 * KiB + 1, MiB])('reads all %i bytes', async (length) => {
    const bytes = pattern(length);
    expectContents(await readFile(make(bytes)), 'vector', bytes);
    expectContents(await readFile(make(bytes), { pool }), 'pool', bytes);
  });

  test('refuses one byte more than a block', async () => {
    await expect(readFile(make(pattern(MiB + 1)), { pool })).rejects.toMatchObject({
      code: 'ERR_NBB_LIMIT',
    });
  });
});

describe('readFile()', () => {
  onLinux.test('reads a file that reports size 0 but has contents', async () => {
    expect(fs.statSync('/proc/version').size).toBe(0);
    expectContents(await readFile('/proc/version'), 'vector', fs.readFileSync('/proc/version'));
  });

  test('takes a URL or a Buffer as the path', async () => {
    const file = fileOf('abc');
    for (const path of [pathToFileURL(file), Buffer.from(file)]) {
      expectContents(await readFile(path), 'vector', Buffer.from('abc'));
    }
  });

  test("leaves none of an earlier buffer's bytes for growth to show", async () => {
    const earlier = NativeByteBuffer.from(Buffer.alloc(256 * KiB, 0xaa));
    earlier.close();
    const buffer = await readFile(pipeOf(Buffer.alloc(200 * KiB)));
    expect(kit.distinct(buffer.resize(buffer.capacity).bytes())).toEqual([0]);
    buffer.close();
  });

  onPosix.test('can be aborted while a pipe that never ends trickles', async () => {
    const file = temporary();
    execFileSync('mkfifo', [file]);
    const fd = fs.openSync(file, 'r+');
    const trickle = setInterval(() => fs.writeSync(fd, 'x'), 20);
    await expect(readFile(file, { signal: AbortSignal.timeout(100) })).rejects.toMatchObject({
      name: 'AbortError',
    });
    clearInterval(trickle);
    fs.closeSync(fd);
  });

  test('waits for a block only with wait: true', async () => {
    const file = fileOf('abc');
    const lease = pool.acquire();
    await expect(readFile(file, { pool })).rejects.toMatchObject({
      code: 'ERR_NBB_POOL_EXHAUSTED',
    });
    const before = descriptors();
    const controller = new AbortController();
    const aborted = readFile(file, { pool, wait: true, signal: controller.signal });
    const patient = readFile(file, { pool, wait: true });
    await kit.until(() => pool.stats().waiting === 2);
    expect(descriptors()).toBe(before);
    controller.abort();
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
    lease.close();
    expectContents(await patient, 'pool', Buffer.from('abc'));
  });
});

describe('writeFile()', () => {
  test.each([
    ['a handle', (buffer) => buffer],
    ['a view of a handle', (buffer) => buffer.bytes()],
  ])('writes %s that is closed and reused at once', async (_, operand) => {
    const file = fileOf(pattern(2 * MiB));
    const buffer = NativeByteBuffer.from(pattern(MiB));
    const written = writeFile(file, operand(buffer));
    buffer.close();
    NativeByteBuffer.from(Buffer.alloc(MiB, 0x22)).close();
    await written;
    expect(fs.readFileSync(file).equals(pattern(MiB))).toBe(true);
  });

  test.each([
    [Uint16Array.of(0x0101, 0x0202).subarray(1), [2, 2]],
    [new ArrayBuffer(2), [0, 0]],
    [Buffer.alloc(0), []],
  ])('writes %p', async (data, bytes) => {
    const file = temporary();
    await writeFile(file, data);
    expect(fs.readFileSync(file)).toEqual(Buffer.from(bytes));
  });

  test('writes all of a resizable ArrayBuffer that shrinks meanwhile', async () => {
    const [file, data] = [temporary(), new ArrayBuffer(MiB, { maxByteLength: MiB })];
    const written = writeFile(file, data);
    data.resize(0);
    await written;
    expect(fs.statSync(file).size).toBe(MiB);
  });

  test('leaves the file alone when an argument is wrong', async () => {
    const file = fileOf('old');
    const closed = NativeByteBuffer.alloc(1);
    closed.close();
    for (const [args, code] of [
      [['text'], 'ERR_INVALID_ARG_TYPE'],
      [[closed], 'ERR_NBB_CLOSED'],
      [[Buffer.of(1), { signal: AbortSignal.abort() }], 'ABORT_ERR'],
      [[Buffer.of(1), { atomic: 1 }], 'ERR_INVALID_ARG_TYPE'],
      [[Buffer.of(1), { atomic: true, offset: 0 }], 'ERR_INVALID_ARG_TYPE'],
      [[Buffer.of(1), { offset: -1 }], 'ERR_OUT_OF_RANGE'],
    ]) {
      await expect(writeFile(file, ...args)).rejects.toMatchObject({ code });
    }
    expect(fs.readFileSync(file, 'utf8')).toBe('old');
  });
});

test('a file larger than one transfer goes out and comes back whole', async () => {
  const [file, bytes] = [temporary(), pattern(64 * MiB + 5)];
  await writeFile(file, bytes);
  expectContents(await readFile(file), 'vector', bytes);
});

test.each([
  ['ENOENT', 'open', require('node:path').resolve('/no/such/file'), readFile],
  ['EISDIR', 'read', os.tmpdir(), readFile],
  ...(IS_LINUX ? [['ENOSPC', 'write', '/dev/full', (path) => writeFile(path, Buffer.of(1))]] : []),
])(
  "%s has the shape of Node's errors, and leaves no descriptor open",
  async (code, syscall, path, call) => {
    const before = descriptors();
    const [errno] = [...getSystemErrorMap()].find(([, [name]]) => name === code);
    await expect(call(path)).rejects.toMatchObject({ code, errno, syscall, path });
    expect(descriptors()).toBe(before);
  },
);
