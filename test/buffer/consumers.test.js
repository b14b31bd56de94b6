'use strict';

// Our buffers in other people's native code.

const crypto = require('node:crypto');
const http = require('node:http');
const { promisify } = require('node:util');
const zlib = require('node:zlib');

const koffi = require('koffi');
const sharp = require('sharp');

const { kinds } = require('../support/kinds');
const { addressOf, listen, pattern } = require('../support/kit');
const { outsideWine } = require('../support/platform');

const BYTES = pattern(300 * 200 * 3);
const libc = koffi.load(
  { darwin: 'libSystem.dylib', win32: 'ucrtbase.dll' }[process.platform] ?? 'libc.so.6',
);
const memchr = libc.func('uintptr_t memchr(const void*, int, size_t)');
const memset = libc.func('uintptr_t memset(void*, int, size_t)');

describe.each(kinds)('%s', (_, __, make) => {
  let buffer;
  beforeEach(() => {
    buffer = make(BYTES.length);
    buffer.bytes().set(BYTES);
  });
  afterEach(() => buffer.close());

  /** Closes the buffer while `use` is at work. */
  function lend(use) {
    const result = buffer.borrow(use);
    buffer.close();
    return result;
  }

  test('goes through sharp', async () => {
    const raw = { width: 300, height: 200, channels: 3 };
    const png = await lend((bytes) => sharp(bytes, { raw }).png().toBuffer());
    expect(BYTES.equals(await sharp(png).raw().toBuffer())).toBe(true);
  });

  test('goes through zlib', async () => {
    expect(BYTES.equals(zlib.gunzipSync(await lend(promisify(zlib.gzip))))).toBe(true);
  });

  test('is read and written by crypto', async () => {
    const hash = (bytes) => crypto.createHash('sha256').update(bytes).digest('hex');
    expect(hash(buffer.bytes())).toBe(hash(BYTES));
    await buffer.borrow(promisify(crypto.randomFill));
    expect(new Set(buffer.bytes()).size).toBe(256);
  });

  outsideWine.test('is the body of an HTTP response', async () => {
    const server = http.createServer(async (request, response) => {
      await buffer.writeTo(response);
      response.end();
    });
    const { host, port } = await listen(server);
    const body = await (await fetch(`http://${host}:${port}`)).arrayBuffer();
    server.close();
    server.closeAllConnections();
    expect(BYTES.equals(Buffer.from(body))).toBe(true);
  });

  test('reaches a C function through koffi, at its own address', async () => {
    expect(BigInt(memchr(buffer.bytes(), 5, buffer.length))).toBe(addressOf(buffer) + 4n);
    await buffer.borrow((bytes) => promisify(memset.async)(bytes, 9, 2));
    expect([...buffer.bytes().subarray(0, 3)]).toEqual([9, 9, 3]);
  });
});
