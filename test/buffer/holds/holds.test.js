'use strict';

// Closing while I/O is in flight. libuv's threads are blocked or the peer is stalled, so the I/O is
// sure to happen after the close and the reuse.

const { LOOPS, isolated } = require('../../support/isolated');

// Each closes a buffer of 0x11 under I/O, then fills a new one with 0x22.
async function closeUnderFileIo(kit, { call, source, borrow }) {
  const fs = require('node:fs');
  const pool = new kit.BufferPool({ blockSize: kit.MiB, maxBlocks: 2, hold: source !== 'unheld' });
  const make = () => (source === 'vector' ? kit.NativeByteBuffer.alloc(kit.MiB) : pool.acquire());
  const file = kit.temporary();
  fs.writeFileSync(file, Buffer.alloc(kit.MiB, 0x33));
  const fd = fs.openSync(file, 'r+');
  const start = (bytes) =>
    new Promise((resolve) => {
      fs[call](fd, bytes.fill(0x11), 0, kit.MiB, 0, () => resolve(kit.distinct(bytes)));
    });

  const unblock = kit.blockThreadPool();
  const buffer = make();
  const io = borrow ? buffer.borrow(start) : start(buffer.bytes());
  buffer.close();
  await kit.collect();
  const next = make();
  next.bytes().fill(0x22);
  await unblock();
  const seen = await io;
  return { seen, file: kit.distinct(fs.readFileSync(file)), next: kit.distinct(next.bytes()) };
}

async function closeUnderSocketWrite(kit, { how, source }) {
  const size = 32 * kit.MiB;
  const pool = new kit.BufferPool({ blockSize: size, hold: source !== 'unheld' });
  const make = () => (source === 'vector' ? kit.NativeByteBuffer.alloc(size) : pool.acquire());
  const { socket, receive } = await kit.stalledSocket();
  const buffer = make();
  buffer.bytes().fill(0x11);
  if (how === 'in a later tick') await kit.turn();
  if (how === 'in an awaited borrow') {
    buffer.borrow((bytes) => new Promise((resolve) => socket.end(bytes, resolve)));
  } else if (how === 'in a borrow that returns at once') {
    buffer.borrow((bytes) => socket.end(bytes));
  } else {
    socket.end(buffer.bytes());
  }
  const kept =
    how === 'and then moves the view' && (await kit.movers['a byte stream'](buffer.bytes())).length;
  if (how === 'and then clears the vector') buffer.clear().resize(size).bytes().fill(0x22);
  buffer.close();
  await kit.collect();
  make().bytes().fill(0x22);
  const received = await receive();
  return { values: kit.distinct(received), whole: received.length === size, kept };
}

async function resetUnderIo(kit, { call, borrow }) {
  const fs = require('node:fs');
  const size = 16 * kit.MiB;
  const arena = new kit.Arena({ initialSize: size, zero: false });
  const file = kit.temporary();
  fs.writeFileSync(file, Buffer.alloc(size, 0x33));
  const fd = fs.openSync(file, 'r+');
  const { socket, receive } = await kit.stalledSocket();
  const bytes = arena.allocate(size).fill(0x11);
  const start = () =>
    new Promise((resolve) => {
      if (call === 'send') socket.end(bytes, resolve);
      else fs[call](fd, bytes, 0, size, 0, () => socket.end(resolve));
    }).then(() => bytes.length === size);

  const unblock = kit.blockThreadPool();
  const io = borrow ? arena.borrow(start) : start();
  arena[borrow ? 'close' : 'reset']();
  await kit.collect();
  const next = (borrow ? new kit.Arena({ initialSize: size }) : arena).allocate(size).fill(0x22);
  await unblock();
  const [sent, attached] = await Promise.all([receive(), io]);
  const [inFile, inNext] = [fs.readFileSync(file), next].map(kit.distinct);
  return { sent: kit.distinct(sent), attached, inFile, inNext };
}

describe.each(LOOPS)('on %s', (_, run) => {
  describe.each(['pool', 'vector'])('closing a %s buffer', (source) => {
    test('during a borrowed fs.read lets the read complete', async () => {
      const outcome = await run(closeUnderFileIo, { source, call: 'read', borrow: true });
      expect(outcome).toEqual({ seen: [0x33], file: [0x33], next: [0x22] });
    });

    test("during a bare fs.read overwrites no other buffer's bytes", async () => {
      const outcome = await run(closeUnderFileIo, { source, call: 'read' });
      expect(outcome).toEqual({ seen: [], file: [0x33], next: [0x22] });
    });

    test.each([true, false])(
      'during fs.write (borrowed: %p) writes its own bytes',
      async (borrow) => {
        const outcome = await run(closeUnderFileIo, { source, call: 'write', borrow });
        expect(outcome).toMatchObject({ file: [0x11], next: [0x22] });
      },
    );

    test.each([
      'in the same tick',
      'in a later tick',
      'in an awaited borrow',
      'in a borrow that returns at once',
      'and then moves the view',
      ...(source === 'vector' ? ['and then clears the vector'] : []),
    ])('sends its own bytes when a program writes to a stalled socket %s', async (how) => {
      const outcome = await run(closeUnderSocketWrite, { source, how });
      expect(outcome).toMatchObject({ values: [0x11], whole: true });
    });
  });

  describe.each([
    ['resetting an arena', false],
    ['closing a borrowed arena', true],
  ])('%s', (_, borrow) => {
    test.each([
      ['read', [], [0x33]],
      ['write', [], [0x11]],
      ['send', [0x11], [0x33]],
    ])("during a %s touches no other buffer's bytes", async (call, sent, inFile) => {
      const outcome = await run(resetUnderIo, { call, borrow });
      expect(outcome).toEqual({ sent, inFile, inNext: [0x22], attached: borrow });
    });
  });

  // This is also the proof that the scenarios above can fail.
  test('with hold: false, the same mistakes reach the next lease', async () => {
    const source = 'unheld';
    expect((await run(closeUnderFileIo, { source, call: 'read' })).next).toEqual([0x33]);
    expect((await run(closeUnderFileIo, { source, call: 'write' })).file).toEqual([0x22]);
    expect((await run(closeUnderSocketWrite, { source })).values).toContain(0x22);
  });

  test('closing during a borrowed gzip lets it complete', async () => {
    const same = await run(async ({ MiB, NativeByteBuffer, blockThreadPool, pattern }) => {
      const zlib = require('node:zlib');
      const unblock = blockThreadPool();
      const buffer = NativeByteBuffer.from(pattern(MiB));
      const zipped = buffer.borrow(require('node:util').promisify(zlib.gzip));
      buffer.close();
      NativeByteBuffer.alloc(MiB).bytes().fill(0x22);
      await unblock();
      return zlib.gunzipSync(await zipped).equals(pattern(MiB));
    });
    expect(same).toBe(true);
  });

  test("res.end(buf.bytes()); buf.close() never sends another request's bytes", async () => {
    const foreign = await run(async ({ BufferPool, MiB, distinct, listen }) => {
      const http = require('node:http');
      const pool = new BufferPool({ blockSize: 8 * MiB, zero: false });
      const server = http.createServer((request, response) => {
        const lease = pool.acquire();
        response.end(lease.bytes().fill(Number(request.url.slice(1))));
        lease.close();
      });
      const address = await listen(server);
      const get = (id) =>
        new Promise((resolve) => http.get({ ...address, path: `/${id}`, agent: false }, resolve));
      const responses = await Promise.all(Array.from({ length: 16 }, (_, id) => get(id)));
      const bodies = await Promise.all(responses.map((response) => response.toArray()));
      server.close();
      return bodies.map((chunks) => distinct(Buffer.concat(chunks)));
    });
    expect(foreign).toEqual(Array.from({ length: 16 }, (_, id) => [id]));
  });
});

describe('a hold', () => {
  test('counts towards maxBytes but not maxBlocks, and ends when the loop is idle', async () => {
    const outcome = await isolated(async (kit) => {
      const pool = new kit.BufferPool({ blockSize: 1024, maxBlocks: 1 });
      const lease = pool.acquire();
      const view = lease.bytes();
      const unblock = kit.blockThreadPool();
      await kit.turn();
      lease.close();
      const held = [pool.stats().held, kit.stats().heldBytes, kit.stats().liveBytes];
      kit.configure({ maxBytes: 1024 });
      const refusal = kit.thrown(() => pool.acquire()).message;
      kit.configure({ maxBytes: Infinity });
      pool.acquire().close();
      await unblock();
      return { held, refusal, after: pool.stats(), view: view.length };
    });
    expect(outcome).toMatchObject({
      held: [1, 1024, 0],
      refusal: expect.stringContaining('1 KiB is held'),
      after: { held: 0, free: 1 },
    });
  });

  test('ends at idle with no further call into the package', async () => {
    const releases = await isolated(async (kit) => {
      const { exported, ticket } = kit.probe.exportCounted('vector', 1024);
      const buffer = kit.NativeByteBuffer.adopt(exported);
      globalThis.kept = buffer.bytes();
      const unblock = kit.blockThreadPool();
      await kit.turn();
      buffer.close();
      await kit.collect();
      const during = kit.probe.releases(ticket);
      await unblock();
      await kit.until(() => kit.probe.releases(ticket) > 0);
      return [during, kit.probe.releases(ticket)];
    });
    expect(releases).toEqual([0, 1]);
  });

  test('ends on a busy loop when the detached ArrayBuffer is collected', async () => {
    const held = await isolated(async (kit) => {
      const buffer = kit.NativeByteBuffer.alloc(1024);
      buffer.borrow(() => {});
      (() => void buffer.bytes())();
      const unblock = kit.blockThreadPool();
      await kit.turn();
      buffer.close();
      const before = kit.stats().heldBytes;
      await kit.collectUntil(() => kit.stats().heldBytes === 0);
      await unblock();
      return before;
    });
    expect(held).toBe(1024);
  });

  test('is not needed with no view, with a view of this tick, or on an idle loop', async () => {
    const held = await isolated(async ({ NativeByteBuffer, blockThreadPool, stats, turn }) => {
      const heldAfter = (buffer) => (buffer.close(), stats().heldBytes);
      const viewed = (buffer) => (buffer.bytes(), buffer);
      const [early, unviewed] = [viewed(NativeByteBuffer.alloc(8)), NativeByteBuffer.alloc(8)];
      await turn();
      const idle = heldAfter(early);
      const unblock = blockThreadPool();
      require('node:util').inspect(unviewed);
      await turn();
      const busy = [heldAfter(unviewed), heldAfter(viewed(NativeByteBuffer.alloc(8)))];
      await unblock();
      return [idle, ...busy];
    });
    expect(held).toEqual([0, 0, 0]);
  });

  test('that is collected ends with no turn of the loop, as new ones come or room is needed', async () => {
    const held = await isolated(async ({ BufferPool, blockWithUnlistedWork, configure, gc }) => {
      const pool = new BufferPool({ blockSize: 1024, maxBlocks: 1 });
      const unblock = blockWithUnlistedWork();
      const views = [];
      async function hold(count) {
        for (let i = 0; i < count; i++) {
          const lease = pool.acquire();
          await lease.borrow(async (bytes) => views.push(bytes));
          lease.close();
        }
        const { held } = pool.stats();
        views.length = 0;
        gc();
        return held;
      }
      const counts = [await hold(100), await hold(30)];
      pool.trim();
      configure({ maxBytes: 30 * 1024 });
      counts.push(await hold(1));
      await unblock();
      return counts;
    });
    // The engine may keep the latest view alive a little longer.
    expect(held.map((count) => Math.floor(count / 10))).toEqual([10, 3, 0]);
  });

  test('presses on the collector, so memory stays bounded on a loop that is never idle', async () => {
    const peak = await isolated(
      async ({ BufferPool, MiB, blockWithUnlistedWork, stats, touch, turn }) => {
        const pool = new BufferPool({ blockSize: 8 * MiB, maxBlocks: 1, zero: false });
        const unblock = blockWithUnlistedWork();
        let most = 0;
        for (let i = 0; i < 1000; i++) {
          const lease = pool.acquire();
          touch(lease.bytes());
          await turn();
          lease.close();
          most = Math.max(most, stats().heldBytes);
        }
        await unblock();
        return most / MiB;
      },
    );
    expect(peak).toBeGreaterThan(0);
    expect(peak).toBeLessThan(1000);
  });
});
