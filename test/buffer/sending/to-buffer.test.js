'use strict';

// toBuffer(), its `until`, and `detach: false`.

const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');
const { Duplex, PassThrough } = require('node:stream');

const { http2Exchange } = require('../../support/http2');
const { isolated, onBusyLoop } = require('../../support/isolated');
const kit = require('../../support/kit');

const { Arena, BufferPool, FrameRing, MiB, NativeByteBuffer, distinct, stats, thrown, use } = kit;

const SIZE = 16 * MiB;
let pool;
beforeEach(() => {
  pool = use(new BufferPool({ blockSize: SIZE, maxBlocks: 1 }));
});

/** Lends a lease of 0x11, and closes it. */
function lend(until) {
  const lease = pool.acquire();
  const bytes = lease.toBuffer({ until }).fill(0x11);
  lease.close();
  return bytes;
}

/** As without `until`: the Buffer is whole, and the lease no longer counts. */
async function expectLeftToCollector(bytes) {
  await kit.until(() => pool.stats().inUse === 0);
  const next = pool.acquire();
  next.bytes().fill(0x22);
  next.close();
  expect([bytes.length, distinct(bytes)]).toEqual([SIZE, [0x11]]);
}

describe('toBuffer()', () => {
  test('counts towards maxBlocks until the close, and serves a waiter then', async () => {
    const lease = pool.acquire();
    const bytes = lease.toBuffer().fill(0x11);
    const waiter = pool.acquireAsync();
    expect(pool.stats()).toMatchObject({ inUse: 1, waiting: 1 });
    lease.close();
    (await waiter).close();
    await expectLeftToCollector(bytes);
  });

  test.each([
    ['without until', () => undefined],
    ['with until', () => ({ until: kit.turn() })],
  ])('%s is left behind by a resize, with the old bytes', async (_, options) => {
    const buffer = use(NativeByteBuffer.from('abc'));
    const bytes = buffer.toBuffer(options());
    buffer.bytes().write('A');
    buffer.clear().append('xy');
    expect([`${bytes}`, `${buffer.bytes()}`]).toEqual(['Abc', 'xy']);
    await kit.turn();
  });

  test('gives each caller an ArrayBuffer of its own', async () => {
    const buffer = use(NativeByteBuffer.from('abc'));
    const [first, second] = [buffer.toBuffer(), buffer.toBuffer()];
    const moved = await kit.movers['a byte stream'](first);
    expect([second, buffer.bytes(), Buffer.from(moved)].map(String)).toEqual(['abc', 'abc', 'abc']);
  });

  test.each([null, 1, { until: null }, { until: 1 }, { until: {} }, { until: () => {} }])(
    'refuses %p, and takes nothing',
    (options) => {
      const lease = pool.acquire();
      expect(thrown(() => lease.toBuffer(options)).code).toBe('ERR_INVALID_ARG_TYPE');
      lease.close();
      expect(stats().liveBuffers).toBe(0);
    },
  );
});

async function httpExchange() {
  const server = http.createServer();
  const request = http.get({ ...(await kit.listen(server)), agent: false }).on('error', () => {});
  const answered = new Promise((resolve) => request.on('response', resolve));
  const [, stream] = await once(server, 'request');
  server.close();
  const receive = async () => Buffer.concat(await (await answered).toArray());
  return { stream, receive, hangUp: () => request.destroy() };
}

async function overHttp2(event) {
  const { stream, receive, close } = await http2Exchange({ event });
  return { stream, receive: () => receive().finally(close), hangUp: close };
}

const STREAMS = {
  async 'a socket'() {
    const { socket, peer, receive } = await kit.stalledSocket();
    return { stream: socket.on('error', () => {}), receive, hangUp: () => peer.resetAndDestroy() };
  },
  'an HTTP response': httpExchange,
  async 'an HTTP request'() {
    const server = http.createServer();
    const stream = http.request({ ...(await kit.listen(server)), method: 'POST', agent: false });
    stream.on('error', () => {}).flushHeaders();
    const [request, response] = await once(server, 'request');
    server.close();
    const receive = () =>
      request
        .toArray()
        .then(Buffer.concat)
        .finally(() => response.end());
    return { stream, receive, hangUp: () => request.socket.resetAndDestroy() };
  },
  'an HTTP/2 stream': () => overHttp2('stream'),
  'an HTTP/2 response': () => overHttp2('request'),
  'a file stream'() {
    const file = kit.temporary();
    const stream = fs.createWriteStream(file).on('error', () => {});
    const receive = () => once(stream, 'close').then(() => fs.readFileSync(file));
    return { stream, receive, hangUp: () => stream.destroy(new Error('gone')) };
  },
};

describe.each(Object.keys(STREAMS))('until %s', (name) => {
  test('finishes, a lease counts; then it is detached', async () => {
    const { stream, receive } = await STREAMS[name]();
    const bytes = lend(stream);
    stream.end(bytes);
    expect(pool.tryAcquire()).toBeUndefined();
    const [received, next] = await Promise.all([receive(), pool.acquireAsync()]);
    next.close();
    expect([received.length, distinct(received), bytes.length]).toEqual([SIZE, [0x11], 0]);
    expect(stats().liveBytes).toBe(0);
  });

  test('finishes, every listener of that still sees the bytes', async () => {
    const { stream, receive } = await STREAMS[name]();
    const seen = [];
    const log = () => seen.push(bytes.length);
    stream.on('finish', log);
    const bytes = lend(stream);
    stream.on('finish', log).end(bytes);
    await Promise.all([receive(), kit.until(() => seen.length === 2)]);
    expect(seen).toEqual([SIZE, SIZE]);
  });

  test('is cut short, it is as without', async () => {
    const { stream, hangUp } = await STREAMS[name]();
    const bytes = lend(stream);
    stream.end(bytes);
    hangUp();
    await expectLeftToCollector(bytes);
  });

  test('loses its peer before it is given the bytes, it is as without', async () => {
    const { stream, hangUp } = await STREAMS[name]();
    const bytes = lend(stream.resume?.() ?? stream);
    hangUp();
    await expectLeftToCollector(bytes);
  });

  test.each(['finished', 'closed'])('that has %s already, it is as without', async (state) => {
    const { stream, receive, hangUp } = await STREAMS[name]();
    const closed = new Promise((resolve) => stream.on('close', resolve));
    await (state === 'finished' ? (stream.end(), receive()) : hangUp());
    await closed;
    await expectLeftToCollector(lend(stream));
  });
});

describe('until', () => {
  test('a promise rejects, it is as without', () =>
    expectLeftToCollector(lend(Promise.reject(new Error('mine')))));

  test('a stream that has ended and is still writing, it is as without', async () => {
    const stream = fs.createWriteStream(kit.temporary()).end('x');
    const bytes = lend(stream);
    await once(stream, 'close');
    await expectLeftToCollector(bytes);
  });

  test("a child's input finishes, it is detached", async () => {
    const child = require('node:child_process').spawn(process.execPath, [
      '-e',
      'console.log(fs.readFileSync(0).length)',
    ]);
    const bytes = lend(child.stdin);
    child.stdin.end(bytes);
    expect([`${await child.stdout.toArray()}`, bytes.length]).toEqual([`${SIZE}\n`, 0]);
  });

  test('a socket has heard its peer end, and is about to be ended, it is as without', async () => {
    const { socket, peer } = await kit.stalledSocket();
    peer.resume().end();
    const bytes = await new Promise((resolve) =>
      socket.resume().on('end', () => resolve(lend(socket))),
    );
    await expectLeftToCollector(bytes);
  });

  test('any other Writable finishes, it is as without', async () => {
    const stream = new PassThrough({ highWaterMark: 2 * SIZE });
    const bytes = lend(stream);
    expect(pool.stats().inUse).toBe(0);
    await once(stream.end(bytes), 'finish');
    await expectLeftToCollector(bytes);
  });

  test('a response on a connection that keeps its chunks finishes, it is as without', async () => {
    const connection = new Duplex({ read() {}, write: (chunk, encoding, done) => done() });
    const server = http.createServer();
    server.emit('connection', connection);
    connection.push('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    const [, response] = await once(server, 'request');
    const bytes = lend(response);
    await once(response.end(bytes), 'finish');
    await expectLeftToCollector(bytes);
    connection.destroy();
  });

  test('Node ends a socket because its peer has, it is as without', async () => {
    const { socket, peer } = await kit.stalledSocket();
    const bytes = lend(socket.resume());
    peer.resume().end();
    await once(socket, 'finish');
    await expectLeftToCollector(bytes);
  });

  test('the client of a pipelined response hangs up, it is as without', async () => {
    const responses = [];
    const server = http.createServer((request, response) => responses.push(response));
    const client = net.connect(await kit.listen(server));
    client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2));
    await kit.until(() => responses.length === 2);
    const bytes = lend(responses.pop());
    client.destroy();
    server.close();
    await expectLeftToCollector(bytes);
  });

  test('shares one listener of each kind, swallows no error, and leaves none behind', async () => {
    const { socket, receive } = await kit.stalledSocket();
    const count = () => socket.eventNames().reduce((n, name) => n + socket.listenerCount(name), 0);
    const [before, errors] = [count(), socket.listenerCount('error')];
    const buffer = use(NativeByteBuffer.from('abc'));
    for (let i = 0; i < 50; i++) socket.write(buffer.toBuffer({ until: socket }));
    expect([count(), socket.listenerCount('error')]).toEqual([before + 3, errors]);
    const [received] = await Promise.all([receive(), once(socket.end(), 'finish')]);
    expect([`${received}`, count()]).toEqual(['abc'.repeat(50), before]);
  });

  test('ends too early, other I/O that has the Buffer is still held', async () => {
    const outcome = await onBusyLoop(async (kit) => {
      const pool = new kit.BufferPool({ blockSize: 32 * kit.MiB });
      const { socket, receive } = await kit.stalledSocket();
      const lease = pool.acquire();
      socket.end(lease.toBuffer({ until: Promise.resolve() }).fill(0x11));
      lease.close();
      await kit.collect();
      pool.acquire().bytes().fill(0x22);
      return kit.distinct(await receive());
    });
    expect(outcome).toEqual([0x11]);
  });
});

describe('with detach: false', () => {
  beforeEach(() => kit.configure({ detach: false }));
  afterEach(() => kit.configure({ detach: true }));

  test('no view is detached by a close, a resize or the end of a borrow', async () => {
    const buffer = NativeByteBuffer.from('abcd');
    const views = [buffer.bytes(), buffer.view(Uint8Array), buffer.borrow((bytes) => bytes)];
    views.push(await buffer.borrow(async (bytes) => bytes));
    expect(buffer.reserve(1).bytes()).toBe(views[0]);
    views.push(buffer.clear().append('wxyz').bytes());
    kit.configure({ detach: true });
    buffer.close();
    await kit.collect();
    expect(views.map((view) => `${Buffer.from(view)}`)).toEqual([...Array(4).fill('abcd'), 'wxyz']);
  });

  test('a lease stops counting at the close', async () => {
    const lease = pool.acquire();
    const bytes = lease.bytes().fill(0x11);
    lease.close();
    await expectLeftToCollector(bytes);
  });

  test('a buffer that gave out no view returns at once, also after writeTo', async () => {
    const stream = fs.createWriteStream(kit.temporary());
    const lease = pool.acquire();
    await lease.writeTo(stream);
    lease.close();
    expect(pool.stats()).toMatchObject({ inUse: 0, free: 1 });
    await once(stream.end(), 'close');
  });

  test('arenas and rings still detach', () => {
    const [arena, ring] = [use(new Arena()), use(new FrameRing({ frameSize: 8, frames: 1 }))];
    const views = [arena.allocate(8)];
    arena.reset();
    ring.write((slot) => void views.push(slot));
    const [frame] = ring.recent(1);
    views.push(
      frame.bytes(),
      frame.borrow((bytes) => bytes),
    );
    frame.close();
    expect(views.map((view) => view.length)).toEqual([0, 0, 0, 0]);
  });

  test('a value that is not a boolean changes nothing', () => {
    expect(thrown(() => kit.configure({ detach: 1 })).code).toBe('ERR_INVALID_ARG_TYPE');
    const lease = pool.acquire(8);
    const bytes = lease.bytes();
    lease.close();
    expect(bytes).toHaveLength(8);
  });
});

test.each([
  ['by default', {}, false, [0, 0]],
  ['with configure()', {}, true, [8, 0]],
  ['with NBB_DETACH=0', { NBB_DETACH: '0' }, false, [8, 8]],
])('a view of this thread and of a worker, after a close %s', async (_, env, call, lengths) => {
  const scenario = async (kit, call) => {
    if (call) kit.configure({ detach: false });
    const work = ({ NativeByteBuffer }, _, port) => {
      const buffer = NativeByteBuffer.alloc(8);
      const bytes = buffer.bytes();
      buffer.close();
      port?.postMessage(bytes.length);
      return bytes.length;
    };
    return [work(kit), ...(await kit.outcomeOf(kit.spawn(work)))];
  };
  expect(await isolated(scenario, call, env)).toEqual(lengths);
});

test('on a busy loop, the block of a response is back when that has left', async () => {
  const outcome = await onBusyLoop(async (kit) => {
    const http = require('node:http');
    const pool = new kit.BufferPool({ blockSize: 8 * kit.MiB });
    const kept = [];
    const server = http.createServer((request, response) => {
      const lease = pool.acquire();
      response.end(kept[kept.push(lease.toBuffer({ until: response })) - 1]);
      lease.close();
    });
    const address = await kit.listen(server);
    for (let i = 0; i < 5; i++) {
      const request = http.get({ ...address, agent: false });
      await (await require('node:events').once(request, 'response'))[0].toArray();
      await kit.until(() => pool.stats().free === 1);
    }
    server.close();
    return [kept.map(({ length }) => length), pool.stats().held];
  });
  expect(outcome).toEqual([[0, 0, 0, 0, 0], 0]);
});
