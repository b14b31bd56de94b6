'use strict';

const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');

const { mapFile } = require('native-byte-buffer/fs');
const { send } = require('native-byte-buffer/http');
const { fileOf } = require('../support/files');
const { PROTOCOLS, serve } = require('../support/http');
const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { onPosix } = require('../support/platform');

const { BufferList, BufferPool, KiB, MiB, NativeByteBuffer, pattern, stats, until, use } = kit;
const DIGITS = Buffer.from('0123456789');
/** More than the sockets' buffers take. */
const LARGE = pattern(24 * MiB);
const DATE = 'Tue, 15 Nov 1994 12:45:26 GMT';

function listOf(bytes, size) {
  const list = new BufferList();
  for (let at = 0; at < bytes.length; at += size) {
    const chunk = NativeByteBuffer.from(bytes.subarray(at, at + size));
    list.append(chunk);
    chunk.close();
  }
  return list;
}

const BODIES = {
  'a handle': (bytes) => NativeByteBuffer.from(bytes),
  'a list': (bytes) => listOf(bytes, 7001),
  'a mapping': (bytes) => mapFile(fileOf(bytes)),
  'a Buffer': (bytes) => bytes,
  'an ArrayBuffer': (bytes) => Uint8Array.from(bytes).buffer,
  'a DataView': (bytes) => new DataView(Uint8Array.from([1, ...bytes]).buffer, 1),
};

describe.each(PROTOCOLS)('over %s', (protocol) => {
  test.each(Object.keys(BODIES))(
    '%s goes whole or in part, and may be closed at once',
    async (kind) => {
      let bytes;
      const server = await serve((_, response) => {
        const body = BODIES[kind](bytes);
        const sent = send(response, body, { type: 'image/png' });
        body.close?.();
        return sent;
      }, protocol);
      for (const size of [0, 1, 64 * KiB, 300_001]) {
        bytes = pattern(size);
        const { status, headers, body } = await server.ask();
        expect([status, body.equals(bytes)]).toEqual([200, true]);
        expect(headers).toMatchObject({ 'content-length': `${size}`, 'content-type': 'image/png' });
      }
      for (const [start, end] of [
        [0, 0],
        [7000, 7001],
        [7001, 14_001],
        [5, 299_999],
      ]) {
        const { status, body } = await server.ask({ headers: { range: `bytes=${start}-${end}` } });
        expect([status, body.equals(bytes.subarray(start, end + 1))]).toEqual([206, true]);
      }
      expect(await server.ask({ method: 'HEAD' })).toMatchObject({
        headers: { 'content-length': '300001' },
        body: Buffer.alloc(0),
      });
      expect(await server.settled(9)).toEqual(Array(9).fill('resolved'));
      expect(stats().openHandles).toBe(0);
    },
  );

  test.each([
    ['the lease', (lease) => lease],
    ['its view', (lease) => lease.bytes()],
  ])('a slow reader gets the bytes of %s, whoever has the pool next', async (_, bodyOf) => {
    const pool = use(new BufferPool({ blockSize: LARGE.length }));
    const server = await serve((_, response) => {
      const lease = pool.acquire();
      lease.borrow((bytes) => bytes.set(LARGE));
      const sent = send(response, bodyOf(lease));
      lease.close();
      return sent;
    }, protocol);
    const { body } = await server.stall();
    use(pool.acquire()).bytes().fill(0);
    expect(Buffer.concat(await body.toArray()).equals(LARGE)).toBe(true);
  });

  test('a client that has gone is no error, before, during or after a slow reader', async () => {
    const kept = use(NativeByteBuffer.from(LARGE));
    let arrived = 0;
    const server = await serve(async (request, response) => {
      arrived++;
      if (request.url === '/late') await once(response, 'close');
      await send(response, kept);
    }, protocol);
    const early = server.open({ path: '/late' });
    early.request.end();
    await until(() => arrived === 1);
    early.hangUp();
    const [leaving, staying] = [await server.stall(), await server.stall()];
    leaving.hangUp();
    expect(await server.settled(2)).toEqual(['resolved', 'resolved']);
    expect(Buffer.concat(await staying.body.toArray()).equals(LARGE)).toBe(true);
    expect((await server.ask()).body.equals(LARGE)).toBe(true);
    expect(await server.settled(2)).toEqual(['resolved', 'resolved']);
    expect(stats().openHandles).toBe(1);
  });

  test('many large answers wait at once, and one more still gets through', async () => {
    const kept = use(NativeByteBuffer.from(LARGE));
    const server = await serve((_, response) => send(response, kept), protocol);
    const waiting = await Promise.all(Array.from({ length: 16 }, () => server.stall()));
    expect(await server.ask({ headers: { range: 'bytes=-3' } })).toMatchObject({ status: 206 });
    for (const { hangUp } of waiting) hangUp();
    expect(await server.settled(17)).toEqual(Array(17).fill('resolved'));
  });

  test.each([204, 205, 304])('a %i of the caller has no body', async (status) => {
    const server = await serve((_, response) => {
      response.statusCode = status;
      return send(response, DIGITS, { etag: 'a' });
    }, protocol);
    for (let round = 0; round < 2; round++) {
      const answer = await server.ask();
      expect(answer).toMatchObject({ status, headers: { etag: '"a"' }, body: Buffer.alloc(0) });
      expect(answer.headers['content-length']).toBe(status === 205 ? '0' : undefined);
    }
  });

  test('a head that a hook has refused is taken back', async () => {
    const code = 'OF_THE_HOOK';
    const server = await serve((_, response) => {
      response.setHeader('Content-Type', 'own/type');
      response.writeHead = () => {
        delete response.writeHead;
        throw Object.assign(new Error('no'), { code });
      };
      return send(response, DIGITS, { etag: 'a' });
    }, protocol);
    const { status, headers, body } = await server.ask({ headers: { range: 'bytes=1-2' } });
    expect([status, body.length, headers['content-type']]).toEqual([500, 0, 'own/type']);
    expect([headers.etag, headers['content-range']]).toEqual([undefined, undefined]);
    // With no body, it is end() that throws. HTTP/2's cannot be called again.
    const empty = server.ask({ headers: { range: 'bytes=50-' } });
    if (protocol.includes('2')) await expect(empty).rejects.toThrow();
    else
      expect(await empty).toMatchObject({ status: 500, headers: { 'content-type': 'own/type' } });
    expect(await server.settled(2)).toMatchObject([{ code }, { code }]);
  });

  test('a response may be corked, or announce a trailer', async () => {
    const bytes = pattern(MiB);
    const server = await serve(({ url }, response) => {
      if (url === '/corked') response.cork();
      else response.setHeader('Trailer', 'X-Sum');
      return send(response, bytes);
    }, protocol);
    for (const path of ['/corked', '/trailer']) {
      expect((await server.ask({ path })).body.equals(bytes)).toBe(true);
    }
  });

  test('an answer that somebody has begun is destroyed, and one that is over is left', async () => {
    const server = await serve((request, response) => {
      if (request.url === '/over') response.end('over');
      else response.write('begun');
      return send(response, DIGITS);
    }, protocol);
    await expect(server.ask()).rejects.toThrow();
    expect(String((await server.ask({ path: '/over' })).body)).toBe('over');
    expect(await server.settled(2)).toMatchObject(Array(2).fill({ code: 'ERR_HTTP_HEADERS_SENT' }));
  });

  onPosix.test('a mapping that loses its file never looks whole', async () => {
    const [outcome, failure] = await isolated(async (kit, protocol) => {
      const { serve } = require('./http');
      const file = require('./files').fileOf(kit.pattern(24 * kit.MiB));
      const mapping = kit.use(require('native-byte-buffer/fs').mapFile(file));
      const { send } = require('native-byte-buffer/http');
      const server = await serve((_, response) => send(response, mapping), protocol);
      const { body } = await server.stall();
      require('node:fs').truncateSync(file, 24 * kit.MiB - 8 * kit.KiB);
      const read = await body.toArray().then(
        () => 'whole',
        () => 'cut short',
      );
      const [{ code }] = await server.settled();
      kit.closeResources();
      return [read, code];
    }, protocol);
    expect([outcome, failure]).toEqual(['cut short', 'ERR_NBB_TRUNCATED']);
  });
});

describe('the head', () => {
  const answerTo = async (request, prepare = () => {}, bytes = DIGITS) => {
    const server = await serve((_, response) => {
      prepare(response);
      return send(response, bytes, { type: 'text/plain', etag: '"v1"' });
    });
    const { status, headers, body } = await server.ask(request);
    return { status, ...headers, body: String(body) };
  };

  test.each([
    ['bytes=0-', 206, '0123456789', 'bytes 0-9/10'],
    ['bytes=-1', 206, '9', 'bytes 9-9/10'],
    ['bytes=-11', 206, '0123456789', 'bytes 0-9/10'],
    [`bytes=-${'9'.repeat(400)}`, 206, '0123456789', 'bytes 0-9/10'],
    ['bytes=8-99', 206, '89', 'bytes 8-9/10'],
    ['BYTES=1-2', 206, '12', 'bytes 1-2/10'],
    ['bytes=0-1, 2-3', 206, '0123', 'bytes 0-3/10'],
    ['bytes=1-1,50-', 206, '1', 'bytes 1-1/10'],
    ['bytes=10-', 416, '', 'bytes */10'],
    ['bytes=-0', 416, '', 'bytes */10'],
    ...['bytes=0-1,5-6', 'bytes=a-b', 'bytes=-', 'bytes', 'items=0-1', 'bytes=1.5-2'].map(
      (range) => [range, 200, '0123456789', undefined],
    ),
  ])('of a Range of %.20s is %i', async (range, status, body, contentRange) => {
    const answer = await answerTo({ headers: { range } });
    expect(answer).toMatchObject({ status, body, 'content-length': `${body.length}` });
    expect(answer['content-range']).toBe(contentRange);
  });

  test('of no bytes has no range to give', async () => {
    const ask = (range) => answerTo({ headers: { range } }, undefined, Buffer.alloc(0));
    expect(await ask('bytes=0-')).toMatchObject({ status: 416, 'content-range': 'bytes */0' });
    expect(await ask('bytes=-5')).toMatchObject({ status: 200, 'content-length': '0' });
  });

  const [EARLIER, LATER] = [DATE.replace(':26', ':25'), DATE.replace(':26', ':27')];
  test.each([
    [{ 'if-none-match': '"v1"' }, 304],
    [{ 'if-none-match': '"v0", W/"v1"', range: 'bytes=50-' }, 304],
    [{ 'if-none-match': '*', 'cache-control': 'no-cache' }, 304],
    [{ 'if-none-match': '"v0"', 'if-modified-since': LATER }, 200],
    [{ 'if-modified-since': DATE }, 304],
    [{ 'if-modified-since': EARLIER }, 200],
    [{ 'if-modified-since': 'never' }, 200],
    [{ 'if-match': '"v0", "v1"', 'if-unmodified-since': EARLIER }, 200],
    [{ 'if-match': '*' }, 200],
    [{ 'if-match': 'W/"v1"' }, 412],
    [{ 'if-match': '"v0"', 'if-none-match': '"v1"' }, 412],
    [{ 'if-unmodified-since': EARLIER }, 412],
    [{ 'if-unmodified-since': DATE }, 200],
    ...[
      ['"v1"', 206],
      [DATE, 206],
      ['W/"v1"', 200],
      ['"v0"', 200],
      [LATER, 200],
    ].map(([version, status]) => [{ range: 'bytes=1-2', 'if-range': version }, status]),
    [{ range: 'bytes=50-', 'if-range': '"v0"' }, 200],
  ])('for %j is %i', async (headers, status) => {
    const answer = await answerTo({ headers }, (response) =>
      response.setHeader('Last-Modified', DATE),
    );
    const body = { 200: '0123456789', 206: '12' }[status] ?? '';
    expect(answer).toMatchObject({ status, body, etag: '"v1"' });
    expect(answer['content-type']).toBe(body ? 'text/plain' : undefined);
  });

  test("keeps the caller's headers but for a length, and goes by them", async () => {
    const own = { 'content-type': 'a/b', etag: 'W/"own"', 'accept-ranges': 'none', 'x-own': '1' };
    const prepare = (response) => {
      for (const [name, value] of Object.entries(own)) response.setHeader(name, value);
      response.setHeader('Content-Length', 3);
    };
    const whole = await answerTo({ headers: { range: 'bytes=1-2' } }, prepare);
    expect(whole).toMatchObject({ status: 200, ...own, body: '0123456789' });
    const fresh = await answerTo({ headers: { 'if-none-match': '"own"' } }, prepare);
    expect(fresh).toMatchObject({ status: 304, etag: own.etag, 'x-own': '1' });
    expect(fresh).not.toHaveProperty('content-length');
    expect(await answerTo({ headers: { 'if-match': own.etag } }, prepare)).toMatchObject({
      status: 412,
    });
  });

  test('has no length beside a Transfer-Encoding', async () => {
    const answer = await answerTo({}, (response) =>
      response.setHeader('Transfer-Encoding', 'chunked'),
    );
    expect(answer).toMatchObject({ 'transfer-encoding': 'chunked', body: '0123456789' });
    expect(answer).not.toHaveProperty('content-length');
  });

  test('of anything but the 200 of a GET or a HEAD heeds no condition', async () => {
    const headers = { range: 'bytes=1-2', 'if-match': '"v0"', 'if-none-match': '"v1"' };
    const notFound = (response) => (response.statusCode = 404);
    for (const [answer, status] of [
      [await answerTo({ headers }, notFound), 404],
      [await answerTo({ headers, method: 'PUT' }), 200],
    ]) {
      expect(answer).toMatchObject({ status, body: '0123456789' });
      expect(answer).not.toHaveProperty('accept-ranges');
    }
  });

  test('of a HEAD heeds conditions, but no range', async () => {
    const head = (headers) => answerTo({ method: 'HEAD', headers });
    expect(await head({ 'if-none-match': '"v1"' })).toMatchObject({ status: 304 });
    expect(await head({ range: 'bytes=1-2' })).toMatchObject({
      status: 200,
      'content-length': '10',
    });
  });
});

describe('a mistake', () => {
  const closed = (thing) => (thing.close(), thing);
  test.each([
    [
      'a type with a line break',
      () => [DIGITS, { type: 'a\r\nSet-Cookie: b' }],
      'ERR_INVALID_CHAR',
    ],
    ['an etag with one', () => [DIGITS, { type: 'a/b', etag: '"a"\n' }], 'ERR_INVALID_CHAR'],
    ['an etag with half its quotes', () => [DIGITS, { etag: '"a' }], 'ERR_INVALID_CHAR'],
    ['a type that is no string', () => [DIGITS, { type: 1 }], 'ERR_INVALID_ARG_TYPE'],
    ['a string for options', () => [DIGITS, 'text/plain'], 'ERR_INVALID_ARG_TYPE'],
    ['a string for a body', () => ['text'], 'ERR_INVALID_ARG_TYPE'],
    ['a closed handle', () => [closed(NativeByteBuffer.alloc(1))], 'ERR_NBB_CLOSED'],
    ['a closed list', () => [closed(new BufferList())], 'ERR_NBB_CLOSED'],
  ])('such as %s leaves the response untouched', async (_, args, code) => {
    let names;
    const server = await serve((_, response) =>
      send(response, ...args()).finally(() => (names = response.getHeaderNames())),
    );
    expect(await server.ask()).toMatchObject({ status: 500, body: Buffer.alloc(0) });
    const [error] = await server.settled();
    const name = code === 'ERR_NBB_CLOSED' ? 'Error' : 'TypeError';
    expect([error.code, error.name, names]).toEqual([code, name, []]);
  });

  test.each([undefined, {}, process.stdout])('in the response is a TypeError', async (response) => {
    await expect(send(response, DIGITS)).rejects.toMatchObject({ code: 'ERR_INVALID_ARG_TYPE' });
  });

  test.each([
    ['a status that is none', (response) => (response.statusCode = undefined), 500],
    [
      'an end() that throws',
      (response) => (response.end = () => (delete response.end, JSON.parse(''))),
      expect.anything(),
    ],
  ])('such as %s is one rejection, and no more', async (_, spoil, status) => {
    const server = await serve((_, response) => (spoil(response), send(response, LARGE)));
    expect(await server.ask().then((answer) => answer.status, String)).toEqual(status);
    expect(await server.settled()).toMatchObject([{ name: expect.stringMatching(/Error$/) }]);
  });

  test('such as a head too large for HTTP/2 is not taken for a hang-up', async () => {
    const server = await serve((_, response) => {
      response.setHeader('X-Large', 'x'.repeat(100 * KiB));
      return send(response, LARGE);
    }, 'HTTP/2');
    await expect(server.ask()).rejects.toThrow();
    expect(await server.settled()).not.toEqual(['resolved']);
  });

  onPosix.test('such as a mapping that has lost its file is found before the head', async () => {
    const file = fileOf(pattern(64 * KiB));
    const mapping = use(mapFile(file));
    fs.truncateSync(file, 0);
    const server = await serve((_, response) => send(response, mapping));
    expect(await server.ask()).toMatchObject({ status: 500 });
  });
});

test.each([
  ['a handle', () => NativeByteBuffer.from(DIGITS)],
  ['a list', () => listOf(DIGITS, 4)],
])('%s is given back if a hook drops the connection as the head goes out', async (_, make) => {
  const body = make();
  const server = await serve((request, response) => {
    response.writeHead = (...args) => {
      delete response.writeHead;
      request.socket.destroy();
      return response.writeHead(...args);
    };
    return send(response, body);
  });
  await expect(server.ask()).rejects.toThrow();
  expect(await server.settled()).toEqual(['resolved']);
  body.close();
  expect(stats().openHandles).toBe(0);
});

describe('pipelined requests', () => {
  async function pipeline(bytes, count, prepare = () => {}) {
    const kept = use(NativeByteBuffer.from(bytes));
    const server = await serve((request, response) => (prepare(request), send(response, kept)));
    const socket = net.connect(server).on('error', () => {});
    const get = (more = '') => `GET / HTTP/1.1\r\nHost: test\r\n${more}\r\n`;
    socket.write(get().repeat(count - 1) + get('Connection: close\r\n'));
    return { server, socket };
  }

  test('are answered in order', async () => {
    const { server, socket } = await pipeline(DIGITS, 20);
    const answers = String(Buffer.concat(await socket.toArray()));
    expect(answers.match(/\r\n\r\n0123456789/g)).toHaveLength(20);
    expect(await server.settled(20)).toEqual(Array(20).fill('resolved'));
  });

  test.each([
    ['', undefined],
    // As when a `for await` over a request is left early.
    [', though they have lost their sockets', (request) => (request.socket = null)],
  ])('all resolve when their slow reader hangs up%s', async (_, prepare) => {
    const { server, socket } = await pipeline(LARGE, 5, prepare);
    await once(socket, 'readable');
    socket.destroy();
    expect(await server.settled(5)).toEqual(Array(5).fill('resolved'));
  });
});
