'use strict';

// HTTP/2 keeps a pointer with no request, and its session keeps it after the stream is gone.

const { WINDOW_MIB } = require('../../support/http2');
const { before, isolated, LOOPS, onBusyLoop } = require('../../support/isolated');
const { REPORTS_STREAMS } = require('../../support/platform');

async function destroyBackedUp(kit, { how, event, hold = true }) {
  const { MiB } = kit;
  const { WINDOW_MIB } = require('./http2');
  const exchange = await require('./http2').http2Exchange({ window: WINDOW_MIB * MiB, event });
  let { stream } = exchange;
  const pool = new kit.BufferPool({ blockSize: 24 * MiB, zero: false, hold });
  const lease = (value) => {
    const buffer = pool.acquire();
    buffer.borrow((bytes) => void bytes.fill(value));
    return buffer;
  };
  exchange.stall();
  const buffer = lease(0x11);
  const sent = {
    writeTo: () => buffer.writeTo(stream).catch(() => {}),
    'an awaited borrow': () =>
      buffer.borrow((bytes) => new Promise((resolve) => stream.write(bytes, () => resolve()))),
    'toBuffer({ until })': () => void stream.end(buffer.toBuffer({ until: stream })),
    'toBuffer()': () => void stream.end(buffer.toBuffer()),
    'bytes()': () => void stream.end(buffer.bytes()),
  }[how]();
  buffer.close();
  await kit.until(() =>
    process._getActiveRequests().some((r) => r.constructor.name === 'WriteWrap'),
  );
  stream.destroy();
  await sent;
  stream = exchange.stream = undefined; // From Node 26 on, it keeps its last chunk.
  await kit.collect();
  await kit.collect();
  const next = lease(0x22);
  exchange.resume();
  await kit.until(() => exchange.received() > WINDOW_MIB * MiB);
  const wire = exchange.wire();
  next.close();
  await kit.collectUntil(() => kit.stats().liveBytes + kit.stats().heldBytes === 0);
  exchange.close();
  const count = (value) => wire.reduce((sum, byte) => sum + (byte === value), 0);
  return { own: Math.round(count(0x11) / MiB), foreign: wire.includes(Buffer.alloc(16, 0x22)) };
}

async function closeUnderFlowControl(kit, { viewedFirst }) {
  const pool = new kit.BufferPool({ blockSize: kit.MiB });
  const buffer = pool.acquire();
  if (viewedFirst) buffer.bytes();
  const exchange = await require('./http2').http2Exchange();
  exchange.stream.end(buffer.bytes().fill(0x11));
  if (viewedFirst) await exchange.ping();
  buffer.close();
  await kit.collect();
  pool.acquire().bytes().fill(0x22);
  const received = await exchange.receive();
  await kit.collectUntil(() => pool.stats().held === 0);
  exchange.close();
  return [received.length / kit.MiB, kit.distinct(received)];
}

describe.each(LOOPS)('on %s', (_, run) => {
  describe("a backed-up stream that is destroyed sends none of the next lease's bytes", () => {
    const RIGHT = { own: WINDOW_MIB, foreign: false };

    test.each(['writeTo', 'an awaited borrow', 'toBuffer({ until })', 'toBuffer()', 'bytes()'])(
      'after %s',
      async (how) => {
        expect(await run(destroyBackedUp, { how })).toEqual(RIGHT);
      },
    );

    test.each(['writeTo', 'an awaited borrow', 'toBuffer({ until })'])(
      'after %s on a response, from a pool with hold: false',
      async (how) => {
        expect(await run(destroyBackedUp, { how, event: 'request', hold: false })).toEqual(RIGHT);
      },
    );

    // This is also the proof that the scenario can fail.
    test('unless it got bytes() of a pool with hold: false', async () => {
      expect(await run(destroyBackedUp, { how: 'bytes()', hold: false })).toMatchObject({
        foreign: true,
      });
    });
  });

  test.each([
    ['in the same tick', {}],
    ['later, with a view that is older than the connection', { viewedFirst: true }],
  ])('a response that flow control delays is whole after a close %s', async (_, input) => {
    expect(await run(closeUnderFlowControl, input)).toEqual([1, [0x11]]);
  });
});

test.each([
  ['after', []],
  ['before', [before(() => void import('node:http2'))]],
])('with node:http2 loaded %s the package, only an open stream causes holds', async (_, flags) => {
  async function scenario(kit) {
    const { once } = require('node:events');
    const views = [];
    async function isHeld(use) {
      const before = kit.stats().heldBytes;
      const buffer = kit.NativeByteBuffer.alloc(8);
      await buffer.borrow((bytes) => (views.push(bytes), use()));
      buffer.close();
      return kit.stats().heldBytes > before;
    }
    const { http2Exchange } = require('./http2');
    const loaded = await isHeld(kit.turn);
    const { stream, request, close } = await http2Exchange();
    const [synchronous, open] = [await isHeld(() => {}), await isHeld(kit.turn)];
    await Promise.all([once(stream.end(), 'close'), once(request.resume(), 'close')]);
    await kit.collect();
    const idle = await isHeld(kit.turn);
    close();
    return { loaded, synchronous, open, idle };
  }
  const [loaded, idle] = [!REPORTS_STREAMS, !REPORTS_STREAMS];
  const held = await onBusyLoop(scenario, null, {}, flags);
  expect(held).toEqual({ loaded, synchronous: false, open: true, idle });
});

// As gRPC's clients make theirs. Nothing but the stream itself shows that such a session is there.
test.each([0, 1000])(
  'an unreferenced session on an older socket sends its own bytes, among %i handles',
  async (handles) => {
    const values = await isolated(async (kit, handles) => {
      const { once } = require('node:events');
      const worker = kit.spawn(async (kit, _, port) => {
        const { once } = require('node:events');
        const server = require('node:http2').createServer();
        port.postMessage(await kit.listen(server));
        const [stream] = await once(server, 'stream');
        await once(port, 'message');
        port.postMessage(kit.distinct(Buffer.concat(await stream.toArray())));
      });
      const socket = require('node:net').connect((await once(worker, 'message'))[0]);
      await once(socket, 'connect');
      const ports = Array.from({ length: handles }, () => new MessageChannel().port1);
      for (const each of ports) each.on('message', () => {});
      const session = require('node:http2').connect('http://a', { createConnection: () => socket });
      session.unref();
      await once(session, 'connect');

      const pool = new kit.BufferPool({ blockSize: kit.MiB });
      const lease = pool.acquire();
      const request = session.request({ ':method': 'POST' }).end(lease.bytes().fill(0x11));
      await kit.turn();
      lease.close();
      await kit.collect();
      pool.acquire().bytes().fill(0x22);
      worker.postMessage('read');
      const [values] = await once(worker, 'message');
      for (const each of [request, session]) each.on('error', () => {}).destroy();
      for (const each of ports) each.close();
      await worker.terminate();
      return values;
    }, handles);
    expect(values).toEqual([0x11]);
  },
);

test.each(['a socket', 'a pair of streams'])(
  'a response over %s is whole when its handler is the first to load the package',
  (carrier) => {
    async function scenario(carrier) {
      const { once } = require('node:events');
      const http2 = require('node:http2');
      const { Duplex } = require('node:stream');
      const server = http2.createServer();
      const ends = [1, 0].map(
        (other) =>
          new Duplex({
            read() {},
            write: (chunk, _, done) => setImmediate(() => (ends[other].push(chunk), done())),
          }),
      );
      if (carrier === 'a socket') await once(server.listen(0, '127.0.0.1'), 'listening');
      else server.emit('connection', ends[0]);
      const options = server.listening ? {} : { createConnection: () => ends[1] };
      const session = http2.connect(`http://127.0.0.1:${server.address()?.port ?? 1}`, options);
      const request = session.request();
      const [stream] = await once(server, 'stream');
      for (const socket of process._getActiveHandles()) socket.unref?.();
      const alive = setInterval(() => {}, 1000);

      const pool = new (require('native-byte-buffer').BufferPool)({ blockSize: 1 << 20 });
      const lease = pool.acquire();
      stream.respond();
      stream.end(lease.bytes().fill(0x11));
      lease.close();
      await new Promise((resolve) => setTimeout(resolve, 20));
      pool.acquire().bytes().fill(0x22);
      const body = Buffer.concat(await request.toArray());
      clearInterval(alive);
      console.log(body.length, body.includes(0x22));
      process.exit();
    }
    const { node, root } = require('../../support/project');
    const { stdout, stderr } = node(['-e', `(${scenario})('${carrier}')`], { cwd: root });
    expect(stdout || stderr).toBe('1048576 false\n');
  },
);

test("a TLS client's delayed request is whole after a close, in a process with many handles", async () => {
  const values = await onBusyLoop(async (kit) => {
    const { once } = require('node:events');
    // A shared key needs no certificate.
    const psk = Buffer.alloc(32, 1);
    const tls = { ciphers: 'PSK', maxVersion: 'TLSv1.2' };
    const worker = kit.spawn(
      async (kit, { psk, tls }, port) => {
        const { once } = require('node:events');
        const server = require('node:http2').createSecureServer({ ...tls, pskCallback: () => psk });
        port.postMessage(await kit.listen(server));
        const [stream] = await once(server, 'stream');
        await once(port, 'message');
        port.postMessage(kit.distinct(Buffer.concat(await stream.toArray())));
      },
      { psk, tls },
    );
    const [{ host, port }] = await once(worker, 'message');
    const http2 = require('node:http2');
    const ports = Array.from({ length: 2000 }, () => new MessageChannel().port1);
    for (const each of ports) each.on('message', () => {});
    const pool = new kit.BufferPool({ blockSize: kit.MiB });
    await pool.acquire().borrow(kit.turn);

    const session = http2.connect(`https://${host}:${port}`, {
      ...tls,
      pskCallback: () => ({ psk, identity: 'test' }),
      checkServerIdentity: () => undefined,
    });
    await once(session, 'connect');
    const lease = pool.acquire();
    const request = session.request({ ':method': 'POST' }).end(lease.bytes().fill(0x11));
    await kit.turn();
    lease.close();
    await kit.turn();
    pool.acquire().bytes().fill(0x22);
    worker.postMessage('read');
    const [values] = await once(worker, 'message');
    for (const each of [request, session]) each.on('error', () => {}).destroy();
    for (const each of ports) each.close();
    await worker.terminate();
    return values;
  });
  expect(values).toEqual([0x11]);
});
