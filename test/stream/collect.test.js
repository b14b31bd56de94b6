'use strict';

const { getEventListeners, once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const http2 = require('node:http2');
const net = require('node:net');
const { PassThrough, Readable } = require('node:stream');
const { gzipSync } = require('node:zlib');

const { readChunks } = require('native-byte-buffer/fs');
const stream = require('native-byte-buffer/stream');

const kit = require('../support/kit');
const { codeOf } = require('../support/members');
const { outsideWine } = require('../support/platform');
const { sources, watchListeners } = require('../support/sources');

const { BufferList, BufferPool, KiB, MiB, NativeByteBuffer, pattern, stats, until, use } = kit;

const collect = async (source, options) => use(await stream.collect(source, options));
const onePlace = (blockSize = KiB) => use(new BufferPool({ blockSize, maxBlocks: 1 }));

describe.each(sources)('%s', (_, make) => {
  describe.each(['vector', 'pool'])('into a %s', (kind) => {
    let feed, controller, options;
    beforeEach(() => {
      [feed, controller] = [make(), new AbortController()];
      options = {
        signal: controller.signal,
        ...(kind === 'pool' ? { pool: onePlace() } : { maxBytes: KiB }),
      };
    });
    const expectLetGo = () => {
      expect(feed.isLetGo()).toBe(true);
      expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    };

    test.each([[[]], [[0, 0]], [[1]], [[100, 0, 1, 923]]])('joins chunks of %j', async (sizes) => {
      const whole = pattern(sizes.reduce((sum, size) => sum + size, 0));
      const collected = collect(feed.source, options);
      sizes.reduce((at, size) => (feed.give(whole.subarray(at, at + size)), at + size), 0);
      feed.end();
      const body = await collected;
      expect([body.kind, body.equals(whole), stats().openHandles]).toEqual([kind, true, 1]);
      expectLetGo();
    });

    const detached = () => {
      const bytes = new Uint8Array(8);
      structuredClone(bytes, { transfer: [bytes.buffer] });
      return bytes;
    };
    test.each([
      ['fails', () => feed.fail(Object.assign(new Error(), { code: 'EIO' })), 'EIO'],
      ['is aborted', () => controller.abort(), 'ABORT_ERR'],
      ['passes the limit', () => feed.give(pattern(KiB - 7)), 'ERR_NBB_LIMIT'],
      ['gives a string', () => feed.give('text'), 'ERR_INVALID_ARG_TYPE'],
      ['gives an array', () => feed.give([1, 2]), 'ERR_INVALID_ARG_TYPE'],
      ['gives a detached view', () => feed.give(detached()), 'ERR_NBB_CLOSED'],
    ])('keeps nothing of one that %s', async (_, act, code) => {
      const collected = codeOf(() => collect(feed.source, options));
      feed.give(pattern(8));
      await kit.turn();
      expect(stats().liveBytes).toBeGreaterThan(0);
      act();
      expect(await collected).toBe(code);
      expect(stats()).toMatchObject({ liveBytes: 0, openHandles: 0 });
      expectLetGo();
    });

    test('is stopped by a signal that has aborted already', async () => {
      controller.abort();
      expect(await codeOf(() => collect(feed.source, options))).toBe('ABORT_ERR');
      expectLetGo();
    });
  });

  test('is stopped when the pool is exhausted, unless it may wait', async () => {
    const pool = onePlace();
    const [lease, refused, waiting] = [pool.acquire(), make(), make()];
    expect(await codeOf(() => collect(refused.source, { pool }))).toBe('ERR_NBB_POOL_EXHAUSTED');
    expect(refused.isLetGo()).toBe(true);

    const collected = collect(waiting.source, { pool, wait: true });
    waiting.give(pattern(9));
    waiting.end();
    await kit.turn();
    expect(pool.stats().waiting).toBe(1);
    lease.close();
    expect((await collected).equals(pattern(9))).toBe(true);
  });

  test.each([
    ['an abort', (controller) => controller.abort(), 'ABORT_ERR'],
    ["the pool's close", (_, pool) => pool.close(), 'ERR_NBB_CLOSED'],
  ])('leaves the queue for a block on %s', async (_, act, code) => {
    const [pool, feed, controller] = [onePlace(), make(), new AbortController()];
    use(pool.acquire());
    const { signal } = controller;
    const collected = codeOf(() => collect(feed.source, { pool, wait: true, signal }));
    act(controller, pool);
    expect([await collected, pool.stats().waiting, feed.isLetGo()]).toEqual([code, 0, true]);
  });
});

test('takes a Blob, a Request, a file stream, and messages with no body', async () => {
  const [bytes, file] = [pattern(MiB), kit.temporary()];
  fs.writeFileSync(file, bytes);
  const request = new Request('http://localhost/', { method: 'POST', body: bytes });
  for (const source of [new Blob([bytes, '']), request, fs.createReadStream(file)]) {
    expect((await collect(source, { maxBytes: MiB })).equals(bytes)).toBe(true);
  }
  for (const source of [new Response(null), new Request('http://localhost/'), new Blob([])]) {
    expect((await collect(source, { maxBytes: 0 })).length).toBe(0);
  }
  expect(await codeOf(() => collect(request))).toBe('ERR_INVALID_STATE');
});

test('takes over the handles that a source gives, also those that it does not reach', async () => {
  const file = kit.temporary();
  fs.writeFileSync(file, pattern(10 * KiB));
  const body = await collect(readChunks(file, { pool: onePlace() }));
  expect(body.equals(pattern(10 * KiB))).toBe(true);
  body.close();

  const queued = new PassThrough({ objectMode: true });
  for (let i = 0; i < 5; i++) queued.write(NativeByteBuffer.alloc(8));
  for (const source of [queued, readChunks(file)]) {
    expect(await codeOf(() => collect(source, { maxBytes: 9 }))).toBe('ERR_NBB_LIMIT');
  }
  expect(stats().openHandles).toBe(0);
});

test('copies a chunk before its source can use that memory again', async () => {
  async function* reusing(scratch = Buffer.alloc(2)) {
    for (const text of ['ab', 'cd', 'ef']) yield scratch.fill(text);
  }
  expect((await collect(reusing())).toString()).toBe('abcdef');
});

test('a million chunks of one byte move the vector only when it doubles', async () => {
  const [whole, { allocations }] = [pattern(kit.rounds(1e6)), stats()];
  let at = 0;
  const source = new Readable({
    objectMode: true,
    read: () => source.push(at < whole.length ? whole.subarray(at, ++at) : null),
  });
  expect((await collect(source)).equals(whole)).toBe(true);
  expect(stats().allocations - allocations).toBeLessThan(25);
});

test('goes on when a pipe of its source ends, and stops one of readable-stream', async () => {
  const [source, other] = [new PassThrough(), new PassThrough()];
  source.pipe(other);
  const collected = collect(source);
  source.write('a');
  await kit.turn();
  source.unpipe(other).end('b');
  expect((await collected).toString()).toBe('ab');

  const foreign = new (require('readable-stream').PassThrough)();
  const signal = AbortSignal.abort();
  expect([await codeOf(() => collect(foreign, { signal })), foreign.destroyed]).toEqual([
    'ABORT_ERR',
    true,
  ]);
});

test('does not wait for a generator whose cleanup stalls, or hear of one that fails', async () => {
  for (const cleanUp of [() => new Promise(() => {}), () => Promise.reject(new Error())]) {
    const source = (async function* () {
      try {
        yield pattern(9);
      } finally {
        await cleanUp();
      }
    })();
    expect(await codeOf(() => collect(source, { maxBytes: 8 }))).toBe('ERR_NBB_LIMIT');
  }
});

test('a missing file is its error, and no uncaught one after an abort', async () => {
  const open = () => fs.createReadStream(kit.temporary());
  expect(await codeOf(() => collect(open()))).toBe('ENOENT');
  const source = open();
  const added = watchListeners(source);
  expect(await codeOf(() => collect(source, { signal: AbortSignal.abort() }))).toBe('ABORT_ERR');
  await until(() => source.closed && added() <= 0);
});

test.each([
  [[Buffer.alloc(1)], 'ERR_INVALID_ARG_TYPE'],
  [['text'], 'ERR_INVALID_ARG_TYPE'],
  [[null], 'ERR_INVALID_ARG_TYPE'],
  [[new Blob([]), { maxBytes: -1 }], 'ERR_OUT_OF_RANGE'],
  [[new Blob([]), { maxBytes: '1mb' }], 'ERR_INVALID_ARG_TYPE'],
  [[new Blob([]), { pool: {} }], 'ERR_INVALID_ARG_TYPE'],
])('refuses the arguments %p', async (args, code) => {
  expect(await codeOf(() => collect(...args))).toBe(code);
});

describe('over HTTP', () => {
  /** Sends the head of a request, and resolves when that has arrived. */
  async function arrive(header) {
    const server = use(http.createServer());
    const client = net.connect(await kit.listen(server)).on('error', () => {});
    use({ close: () => client.destroy() });
    client.write(`POST / HTTP/1.1\r\nHost: a\r\n${header}\r\n\r\n`);
    const [request, response] = await once(server, 'request');
    return { client, request, response, server };
  }

  describe.each([
    ['collect', stream.collect],
    ['BufferList.collect', BufferList.collect],
  ])('%s', (_, read) => {
    const [body, limit] = [pattern(4 * MiB), { maxBytes: MiB }];

    test.each([
      ['Content-Length: 4194304', [], [body]],
      ['Transfer-Encoding: chunked', ['400000\r\n', body], ['\r\n0\r\n\r\n']],
    ])('refuses a body with %s, and the next request is served', async (header, first, rest) => {
      const { client, request, response, server } = await arrive(header);
      const added = watchListeners(request);
      for (const part of first) client.write(part);
      expect(await codeOf(() => read(request, limit))).toBe('ERR_NBB_LIMIT');
      expect(added()).toBe(0);
      response.writeHead(413).end();

      server.on('request', (_, next) => next.end('served'));
      for (const part of rest) client.write(part);
      client.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
      expect((await client.toArray()).join('')).toMatch(/^HTTP\/1.1 413 [^]* 200 OK[^]*served$/);
    });

    test('rejects when the client hangs up, then or before', async () => {
      const { client, request } = await arrive('Content-Length: 100');
      const collected = codeOf(() => read(request, limit));
      client.write('part', () => client.destroy());
      expect(await collected).toBe('ECONNRESET');
      expect(await codeOf(() => read(request, limit))).toBe('ECONNRESET');
    });

    test('refuses a body that was read already, or thrown away', async () => {
      for (const take of [
        ({ request }) => request.toArray(),
        ({ response }) => once(response.end(), 'close'),
      ]) {
        const exchange = await arrive('Content-Length: 4');
        exchange.client.write('body');
        await take(exchange);
        expect(await codeOf(() => read(exchange.request, limit))).toBe('ERR_INVALID_STATE');
      }
    });

    test.each([
      ['Content-Length: 8', 'bodybody', 3],
      ['Content-Length: 8', 'bodybody', 8],
      ['Transfer-Encoding: chunked', '8\r\nbodybody\r\n0\r\n\r\n', 3],
    ])('refuses a body with %s that was read from (%#)', async (header, sent, taken) => {
      const { client, request } = await arrive(header);
      client.write(sent);
      await until(() => request.complete);
      request.read(taken);
      expect(await codeOf(() => read(request, limit))).toBe('ERR_INVALID_STATE');
    });

    test('takes a body of a declared length whose start was read and put back', async () => {
      const { client, request } = await arrive('Content-Length: 8');
      client.write('bodybody');
      await until(() => request.complete);
      request.unshift(request.read(3));
      expect(use(await read(request, limit)).length).toBe(8);
    });

    test.each(['before', 'after'])("reads past a 'readable' listener from %s", async (when) => {
      const { client, request } = await arrive(`Content-Length: ${MiB}`);
      const listen = () => request.on('readable', () => {});
      if (when === 'before') listen();
      const collected = read(request, limit);
      if (when === 'after') listen();
      client.write(pattern(MiB));
      const whole = use(await collected);
      expect(whole.equals?.(pattern(MiB)) ?? whole.compare(pattern(MiB)) === 0).toBe(true);
    });

    test("throws a refused body away past a 'readable' listener", async () => {
      const { client, request } = await arrive('Content-Length: 4194304');
      request.on('readable', () => {});
      expect(await codeOf(() => read(request, limit))).toBe('ERR_NBB_LIMIT');
      client.write(body);
      await until(() => request.readableEnded);
    });

    test.each([
      ["busboy's limit", { fileSize: 100 * KiB }, { maxBytes: 2 * MiB }],
      ['maxBytes', {}, { maxBytes: 100 * KiB }],
    ])('refuses a part past %s, and the next part arrives', async (_, limits, options) => {
      const headers = { 'content-type': 'multipart/form-data; boundary=b' };
      const parser = require('busboy')({ headers, limits });
      const outcomes = [];
      parser.on('file', (_, part) => {
        const lengthOf = (collected) => use(collected).length;
        outcomes.push(read(part, options).then(lengthOf, ({ code }) => code));
      });
      const head = '--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n';
      const large = Array.from({ length: 16 }, () => pattern(64 * KiB));
      const form = Readable.from([head, ...large, `\r\n${head}next\r\n--b--\r\n`]);
      await once(form.pipe(parser), 'close');
      expect(await Promise.all(outcomes)).toEqual(['ERR_NBB_LIMIT', 4]);
    });

    describe.each(['stream', 'request'])('an HTTP/2 %s', (event) => {
      test.each([
        ['is cancelled', ({ controller }) => controller.abort()],
        [
          'is cancelled after its answer',
          ({ controller, source, response, request }) => {
            if (response.end) response.end();
            else source.respond({}, { endStream: true });
            request.on('response', () => controller.abort());
          },
        ],
        ['loses its session', ({ session }) => session.destroy()],
      ])('that %s is never taken for a whole one', async (_, cut) => {
        const server = use(http2.createServer());
        const { host, port } = await kit.listen(server);
        const [session, controller] = [
          http2.connect(`http://${host}:${port}`),
          new AbortController(),
        ];
        const { signal } = controller;
        const request = session.request({ ':method': 'POST' }, { signal }).on('error', () => {});
        request.write('part');
        const [source, response] = await once(server, event);
        const collected = codeOf(() => read(source, limit));
        await until(() => stats().liveBytes > 0);
        cut({ controller, session, source, response, request });
        expect(await collected).toBe('ERR_STREAM_PREMATURE_CLOSE');
        session.destroy();
      });
    });
  });

  test('a declared length gets no more memory than twice what has come, and none past it', async () => {
    const { client, request } = await arrive(`Content-Length: ${3 * MiB + 1}`);
    const collected = collect(request);
    client.write(pattern(10 * KiB));
    await until(() => stats().liveBytes > 0);
    expect(stats().liveBytes).toBeLessThanOrEqual(20 * KiB);
    client.write(Buffer.alloc(3 * MiB + 1 - 10 * KiB));
    expect(await collected).toMatchObject({ length: 3 * MiB + 1, capacity: 3 * MiB + 1 });
  });

  test('an answer during the wait for a block costs none of the body', async () => {
    const [pool, { client, request, response }] = [onePlace(), await arrive('Content-Length: 4')];
    const lease = pool.acquire();
    const collected = collect(request, { pool, wait: true });
    client.write('body');
    await once(response.writeHead(202).end(), 'close');
    lease.close();
    expect((await collected).toString()).toBe('body');
  });

  test('a refused HTTP/2 stream may be reset with an error, and nobody listening', async () => {
    const server = use(http2.createServer());
    const { host, port } = await kit.listen(server);
    const session = http2.connect(`http://${host}:${port}`);
    const request = session.request({ ':method': 'POST' }).on('error', () => {});
    request.write('too much');
    const [source] = await once(server, 'stream');
    expect(await codeOf(() => collect(source, { maxBytes: 1 }))).toBe('ERR_NBB_LIMIT');
    request.destroy(new Error());
    await until(() => source.destroyed && source.listenerCount('error') === 0);
    session.destroy();
  });

  test('a client that hangs up leaves the queue for a block', async () => {
    const [pool, { client, request }] = [onePlace(), await arrive('Content-Length: 100')];
    use(pool.acquire());
    const collected = codeOf(() => collect(request, { pool, wait: true }));
    client.destroy();
    expect([await collected, pool.stats().waiting]).toEqual(['ECONNRESET', 0]);
  });

  outsideWine.test("a response's length counts only where it is that of the bytes", async () => {
    const zipped = gzipSync('a');
    const server = http.createServer(({ url }, response) => {
      if (url === '/gzip') response.setHeader('Content-Encoding', 'gzip');
      response.setHeader('Content-Length', zipped.length).setHeader('Connection', 'close');
      response.end(zipped);
    });
    const { host, port } = await kit.listen(use(server));
    const [url, limit] = [`http://${host}:${port}`, { maxBytes: 1 }];
    expect(await codeOf(async () => collect(await fetch(url), limit))).toBe('ERR_NBB_LIMIT');
    expect((await collect(await fetch(`${url}/gzip`), limit)).toString()).toBe('a');
    const [head] = await once(http.request(url, { method: 'HEAD' }).end(), 'response');
    expect((await collect(head, limit)).length).toBe(0);
  });

  test("a Request's endless body is cancelled in the end", async () => {
    let cancelled = false;
    const body = new ReadableStream({
      pull: (source) => source.enqueue(new Uint8Array(1)),
      cancel: () => void (cancelled = true),
    });
    const request = new Request('http://localhost/', { method: 'POST', body, duplex: 'half' });
    expect(await codeOf(() => collect(request, { maxBytes: 8 }))).toBe('ERR_NBB_LIMIT');
    await until(() => cancelled);
  });
});
