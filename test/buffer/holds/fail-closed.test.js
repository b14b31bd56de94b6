'use strict';

// Node's list of requests misleads, or the runtime is not known. That may cost a hold, never bytes.

const { before, isolated, onBusyLoop } = require('../../support/isolated');

/** Closes a lease under I/O that writes into it, and gives what the next lease has afterwards. */
async function closeUnder(kit, { io, crowd = 0, throws = 0, list }) {
  const [crypto, fs] = [require('node:crypto'), require('node:fs')];
  const { promisify } = require('node:util');
  const real = process._getActiveRequests;
  const dated = (idOf) => () =>
    real().map((request, i) => ({ constructor: request.constructor, getAsyncId: () => idOf(i) }));
  const lists = {
    'has ids of 0': dated(() => 0),
    'numbers them from 1': dated((i) => i + 1),
    'omits file requests': () => real().filter((each) => !/^FSReq/.test(each.constructor.name)),
    'lists each twice': () => [...real(), ...real()],
    'gives no array': () => 1,
    throws: () => kit.thrown(() => {}),
  };
  if (list) process._getActiveRequests = lists[list];
  const stop = await kit.stallWrites(crowd);
  const pool = new kit.BufferPool({ blockSize: 1024 });
  const file = kit.temporary();
  fs.writeFileSync(file, Buffer.alloc(1024, 0x33));
  const fd = fs.openSync(file, 'r');

  const unblock = kit.blockThreadPool();
  kit.gc(); // So that none comes by itself, and takes them.
  for (let i = 0; i < throws; i++) kit.thrown(() => fs.close(null, () => {}));
  const lease = pool.acquire();
  const view = lease.bytes();
  const done =
    io === 'fs.read'
      ? promisify(fs.read)(fd, view, 0, 1024, 0)
      : promisify(crypto.randomFill)(view);
  await kit.turn();
  lease.close();
  const later = [];
  // Also before any collection, which takes the requests that never started.
  for (const wait of [kit.turn, kit.turn, kit.collect, kit.collect]) {
    await wait();
    later.push(pool.acquire());
  }
  await Promise.all([unblock(), done]);
  stop();
  return kit.distinct(Buffer.concat(later.map((next) => next.bytes())));
}

const UNTOUCHED = [0];

describe.each(['fs.read', 'randomFill'])('the next lease is untouched by %s', (io) => {
  test.each([0, 140])('after calls that threw, beside %i stalled writes', async (crowd) => {
    for (const throws of [1, 3]) {
      expect(await isolated(closeUnder, { io, crowd, throws })).toEqual(UNTOUCHED);
    }
  });

  test.each([
    'has ids of 0',
    'numbers them from 1',
    'omits file requests',
    'lists each twice',
    'gives no array',
    'throws',
  ])("where Node's list %s", async (list) => {
    expect(await onBusyLoop(closeUnder, { io, list })).toEqual(UNTOUCHED);
  });
});

test('unlisted work is not hidden when it takes the place of as much as has never started', async () => {
  const next = await onBusyLoop(async (kit) => {
    const [crypto, fs] = [require('node:crypto'), require('node:fs')];
    const pool = new kit.BufferPool({ blockSize: 1024 });
    // The last thread is free for the first job only.
    const unblock = kit.pendingReads(Buffer.alloc(1), Buffer.alloc(1));
    kit.gc();
    kit.thrown(() => fs.close(null, () => {}));
    const first = kit.unlistedWork();
    const unblockLast = kit.keepBusy();
    const lease = pool.acquire();
    const view = lease.bytes();
    await first;
    const filled = new Promise((resolve) => crypto.randomFill(view, resolve));
    await kit.turn();
    lease.close();
    await kit.turn();
    const next = pool.acquire();
    await Promise.all([unblock(), unblockLast(), filled]);
    return kit.distinct(next.bytes());
  });
  expect(next).toEqual([0]);
});

test('nor by a request that never started, and that an async hook keeps', async () => {
  const next = await isolated(async (kit) => {
    const [crypto, fs] = [require('node:crypto'), require('node:fs')];
    const unblock = kit.blockThreadPool();
    const open = new Map();
    const init = (id, type, trigger, resource) =>
      void (type === 'FSREQCALLBACK' && open.set(id, resource));
    const hook = require('node:async_hooks').createHook({ init, destroy: (id) => open.delete(id) });
    hook.enable();
    kit.thrown(() => fs.close(null, () => {}));
    const pool = new kit.BufferPool({ blockSize: 1024 });
    const lease = pool.acquire();
    const filled = new Promise((resolve) => crypto.randomFill(lease.bytes(), resolve));
    await kit.turn();
    lease.close();
    await kit.collect();
    const next = pool.acquire();
    await Promise.all([unblock(), filled]);
    return kit.distinct(next.bytes());
  });
  expect(next).toEqual([0]);
});

describe('on a Node that is not known', () => {
  const flags = [
    before(() => Object.defineProperty(process.versions, 'node', { value: '99.0.0' })),
  ];

  test('the next lease is untouched', async () => {
    expect(await onBusyLoop(closeUnder, { io: 'fs.read' }, {}, flags)).toEqual(UNTOUCHED);
  });

  test('a view is held until it is collected, unless nothing at all began in its life', async () => {
    async function scenario(kit) {
      let asked = 0;
      process._getActiveRequests = () => (asked++, []);
      const heldAfter = async (use) => {
        const buffer = kit.NativeByteBuffer.alloc(8);
        await buffer.borrow(use);
        buffer.close();
        return kit.stats().heldBytes;
      };
      const held = [await heldAfter(() => {}), await heldAfter(kit.turn)];
      await kit.turn();
      const outcome = { held, asked };
      await kit.collectUntil(() => kit.stats().heldBytes === 0);
      return outcome;
    }
    expect(await onBusyLoop(scenario, null, {}, flags)).toEqual({ held: [0, 8], asked: 0 });
  });
});

// From Node 26 on, the first is not listed, and the second does not name its chunks.
test.each(['fs.writeFile', 'a corked write'])('%s has none of the next lease', async (io) => {
  const values = await onBusyLoop(async (kit, io) => {
    const fs = require('node:fs');
    const pool = new kit.BufferPool({ blockSize: 16 * kit.MiB });
    const { socket, receive } = await kit.stalledSocket();
    const [file, lease] = [kit.temporary(), pool.acquire()];
    const view = lease.bytes().fill(0x11);
    const unblock = kit.blockThreadPool();
    let written;
    if (io === 'fs.writeFile') {
      const fd = fs.openSync(file, 'w');
      written = new Promise((resolve) => fs.writeFile(fd, view, resolve));
    } else {
      socket.cork();
      socket.write('\x11');
      socket.write(view);
    }
    socket.end();
    await kit.turn();
    lease.close();
    await kit.collect();
    await kit.collect();
    pool.acquire().bytes().fill(0x22);
    const [received] = await Promise.all([receive(), unblock(), written]);
    return kit.distinct(written ? fs.readFileSync(file) : received);
  }, io);
  expect(values).toEqual([0x11]);
});

describe('after a borrow that rejects', () => {
  test('zlib still has all the bytes', async () => {
    const same = await isolated(async (kit) => {
      const zlib = require('node:zlib');
      const original = require('node:crypto').randomBytes(kit.MiB);
      const buffer = kit.NativeByteBuffer.from(original);
      let zipped;
      const both = (bytes) => {
        zipped = require('node:util').promisify(zlib.gzip)(bytes);
        return Promise.all([zipped, Promise.reject(new Error('mine'))]);
      };
      await buffer.borrow(both).catch(() => buffer.close());
      return zlib.gunzipSync(await zipped).equals(original);
    });
    expect(same).toBe(true);
  });

  test('so does a client that queues its commands', async () => {
    const stored = await isolated(async (kit) => {
      const { socket, receive } = await kit.stalledSocket();
      const set = (value) => kit.turn().then(() => socket.end(value));
      const buffer = kit.NativeByteBuffer.from('value');
      const both = (bytes) => Promise.all([set(bytes), Promise.reject(new Error('mine'))]);
      await buffer.borrow(both).catch(() => buffer.close());
      return `${await receive()}`;
    });
    expect(stored).toBe('value');
  });
});
