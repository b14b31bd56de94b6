'use strict';

// HTTP/2 keeps a pointer with no request, and its session keeps it after the stream is gone.

const { WINDOW_MIB } = require('../../support/http2');
const { LOOPS, onBusyLoop } = require('../../support/isolated');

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

async function closeUnderFlowControl(kit, { viewedFirst, channels = true }) {
  if (!channels) {
    // As for a connection that is older than this package, or that no channel tells of.
    const { channel } = require('node:diagnostics_channel');
    Object.getPrototypeOf(channel('net.server.socket')).publish = () => {};
  }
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
    ['on a connection that no channel told of', { channels: false }],
  ])('a response that flow control delays is whole after a close %s', async (_, input) => {
    expect(await run(closeUnderFlowControl, input)).toEqual([1, [0x11]]);
  });
});

test('only an open connection causes holds, and not for synchronous work', async () => {
  const held = await onBusyLoop(async (kit) => {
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
    const exchange = await http2Exchange();
    const [synchronous, acrossTurn] = [await isHeld(() => {}), await isHeld(kit.turn)];
    const closed = new Promise((resolve) => exchange.stream.session.on('close', resolve));
    exchange.close();
    await closed;
    await kit.collect();
    return { loaded, synchronous, acrossTurn, afterwards: await isHeld(kit.turn) };
  });
  expect(held).toEqual({ loaded: false, synchronous: false, acrossTurn: true, afterwards: false });
});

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
