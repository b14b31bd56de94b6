'use strict';

// Buffers that are never closed, and debug mode.

const { isolated, onBusyLoop } = require('../support/isolated');
const { MiB, rounds } = require('../support/kit');

describe('a buffer that is never closed', () => {
  test.each(['vector', 'array', 'pool'])(
    'keeps its bytes while only a subarray of a %s view is reachable',
    async (kind) => {
      const outcome = await isolated(async (kit, kind) => {
        const pool = new kit.BufferPool({ blockSize: kit.MiB });
        const make = {
          vector: () => kit.NativeByteBuffer.alloc(kit.MiB),
          array: () => kit.NativeByteBuffer.allocFixed(kit.MiB),
          pool: () => pool.acquire(),
        }[kind];
        const kept = [(() => make().bytes().fill(7).subarray(100, 200))()];
        await kit.collect();
        for (let i = 0; i < 200; i++) {
          const other = make();
          other.bytes().fill(0xbb);
          other.close();
        }
        const whileKept = [kit.distinct(kept[0]), kit.stats().leakedBuffers];
        kept.pop();
        await kit.collectUntil(() => kit.stats().leakedBuffers > 0);
        return { whileKept, ...kit.stats() };
      }, kind);
      expect(outcome).toMatchObject({ whileKept: [[7], 0], liveBytes: 0, leakedBuffers: 1 });
    },
  );

  test.each([true, false])(
    'is reclaimed unasked, gigabytes of it in 8 MiB pieces (viewed: %p)',
    async (viewed) => {
      const outcome = await isolated(async (kit, viewed) => {
        const source = Buffer.alloc(8 * kit.MiB, 1);
        let rss = 0;
        for (let i = 0; i < kit.rounds(2000); i++) {
          if (viewed) kit.touch(kit.NativeByteBuffer.alloc(source.length).bytes());
          else kit.NativeByteBuffer.from(source);
          await kit.turn();
          rss = Math.max(rss, process.memoryUsage.rss());
        }
        await kit.collectUntil(() => kit.stats().liveBuffers === 0);
        return { rss, leaked: kit.stats().leakedBuffers };
      }, viewed);
      expect(outcome.leaked).toBe(rounds(2000));
      expect(outcome.rss).toBeLessThan(1024 * MiB);
    },
  );

  test('is reported to onLeak and on the diagnostics channel; a closed one is not', async () => {
    const outcome = await isolated(async ({ NativeByteBuffer, collect, configure }) => {
      const [called, published] = [[], []];
      const channel = require('node:diagnostics_channel');
      channel.subscribe('native-byte-buffer:leak', (leak) => published.push(leak));
      configure({ onLeak: () => called.push('replaced') });
      configure({ onLeak: (leak) => called.push(leak) });
      (() => {
        NativeByteBuffer.allocFixed(5);
        NativeByteBuffer.alloc(6).close();
        NativeByteBuffer.alloc(7).intoBuffer();
      })();
      await collect();
      configure({ onLeak: null });
      (() => void NativeByteBuffer.alloc(8))();
      await collect();
      return { called, published };
    });
    const [first, second] = [
      { kind: 'array', length: 5 },
      { kind: 'vector', length: 8 },
    ];
    expect(outcome).toEqual({ called: [first], published: [first, second] });
  });

  test('is still reclaimed when onLeak throws, which is an uncaught exception', async () => {
    const outcome = await isolated(async ({ NativeByteBuffer, collect, configure, stats }) => {
      const uncaught = [];
      process.on('uncaughtException', (error) => uncaught.push(error.message));
      configure({ onLeak: () => require('node:assert').fail('mine') });
      (() => void [NativeByteBuffer.alloc(1), NativeByteBuffer.alloc(1)])();
      await collect();
      return { uncaught, live: stats().liveBuffers };
    });
    expect(outcome).toEqual({ uncaught: ['mine', 'mine'], live: 0 });
  });
});

describe('debug mode', () => {
  const DEBUG = { NBB_DEBUG: '1' };

  test.each([
    ['NBB_DEBUG', false, DEBUG],
    ['configure()', true, {}],
  ])('from %s says where a leak was made and where a buffer was closed', async (_, call, env) => {
    const outcome = await isolated(
      async ({ NativeByteBuffer, collectUntil, configure, thrown }, call) => {
        let leak;
        configure({ onLeak: (found) => (leak = found), ...(call && { debug: true }) });
        (function forgetful() {
          NativeByteBuffer.alloc(8);
        })();
        const buffer = NativeByteBuffer.alloc(8);
        (function hasty() {
          buffer.close();
        })();
        await collectUntil(() => leak);
        return [leak.stack, thrown(() => buffer.bytes()).message];
      },
      call,
      env,
    );
    expect(outcome[0]).toMatch(/^\s+at forgetful /);
    expect(outcome[1]).toMatch(/It was closed\n\s+at hasty /);
  });

  test('warns of a leak when nobody listens', async () => {
    const warning = await isolated(
      async ({ NativeByteBuffer, collectUntil }) => {
        let found;
        process.on('warning', ({ code, message }) => (found = { code, message }));
        (() => void NativeByteBuffer.alloc(8))();
        await collectUntil(() => found);
        return found;
      },
      null,
      DEBUG,
    );
    expect(warning).toEqual({
      code: 'NBB_LEAK',
      message: expect.stringMatching(/vector, 8 bytes/),
    });
  });

  async function closeUnderIo(kit, { source, call, borrow }) {
    const fs = require('node:fs');
    const warnings = [];
    process.on('warning', ({ code, message }) => warnings.push({ code, message }));
    const pool = new kit.BufferPool({ blockSize: 64, hold: source !== 'pool with hold: false' });
    const file = kit.temporary();
    fs.writeFileSync(file, Buffer.alloc(64, 0x33));
    const fd = fs.openSync(file, 'r+');
    const start = (bytes) => new Promise((resolve) => fs[call](fd, bytes, 8, 56, 8, resolve));

    const unblock = kit.blockThreadPool();
    const buffer = source === 'vector' ? kit.NativeByteBuffer.alloc(64) : pool.acquire();
    const io = borrow ? buffer.borrow(start) : start(buffer.bytes());
    (function hasty() {
      buffer.close();
    })();
    await Promise.all([unblock(), io]);
    const next = pool.acquire();
    const zeroed = kit.distinct(next.bytes());
    next.close();
    kit.trim();
    await kit.turn();
    await kit.turn();
    return { warnings, zeroed, file: kit.distinct(fs.readFileSync(file).subarray(8)) };
  }

  describe.each(['vector', 'pool', 'pool with hold: false'])('with a %s', (source) => {
    test('warns of a read that lands after close()', async () => {
      const outcome = await isolated(closeUnderIo, { source, call: 'read' }, DEBUG);
      const message = expect.stringMatching(/first at byte 8\.[^]*It was closed\n\s+at hasty /);
      expect(outcome.warnings).toEqual([
        { code: 'NBB_CLOSE_DURING_IO', message: expect.stringMatching(/at hasty /) },
        { code: 'NBB_WRITE_AFTER_CLOSE', message },
      ]);
      expect(outcome.zeroed).toEqual([0]);
    });

    test('gives poison to a write that runs after close()', async () => {
      const outcome = await isolated(closeUnderIo, { source, call: 'write' }, DEBUG);
      expect(outcome.file).toEqual([0xde]);
    });

    test('is silent about the same I/O in a borrow', async () => {
      const outcome = await isolated(closeUnderIo, { source, call: 'read', borrow: true }, DEBUG);
      expect(outcome.warnings).toEqual([]);
    });
  });

  async function closeInManyPlaces(kit) {
    const fs = require('node:fs');
    const warnings = [];
    process.on('warning', ({ code, message }) => warnings.push({ code, message }));
    const file = await fs.promises.open(kit.temporary(), 'w');
    const { socket, receive } = await kit.stalledSocket();
    const make = () => kit.NativeByteBuffer.alloc(64);
    const places = {
      async closes(buffer) {
        const written = file.write(buffer.bytes());
        buffer.close();
        await written;
      },
      async resizes(buffer) {
        const written = file.write(buffer.bytes());
        buffer.resize(kit.MiB);
        await written;
      },
      async forgetsToReturn(buffer) {
        let written;
        buffer.borrow((bytes) => void (written = file.write(bytes)));
        await written;
      },
      async awaitsFirst(buffer) {
        await file.write(buffer.bytes());
        buffer.close();
      },
      borrows: (buffer) => buffer.borrow((bytes) => file.write(bytes)),
      lends: (buffer) => file.write(buffer.toBuffer()),
      writes: (buffer) => buffer.writeTo(socket),
      async onlyLooks(buffer) {
        buffer.bytes();
        await kit.turn();
        buffer.close();
      },
    };
    for (const place of [1, 2, 3].flatMap(() => Object.values(places))) {
      const buffer = make();
      await place(buffer);
      buffer.close();
      await kit.turn();
    }
    socket.end();
    await Promise.all([receive(), file.close()]);
    return warnings;
  }

  test('warns once for each place that detaches a view under I/O, and of no other', async () => {
    expect(await onBusyLoop(closeInManyPlaces, null, DEBUG)).toEqual(
      ['closes', 'resizes', 'forgetsToReturn'].map((place) => ({
        code: 'NBB_CLOSE_DURING_IO',
        message: expect.stringMatching(`toBuffer\\(\\).*\nIt was closed\n +at ${place} `),
      })),
    );
  });

  test('warns that bytes() takes no range', async () => {
    const scenario = async (kit) => {
      const warnings = [];
      process.on('warning', ({ code, message }) => warnings.push(`${code} ${message}`));
      const buffer = kit.NativeByteBuffer.alloc(8);
      const lengths = [buffer.bytes(0, 4).length, buffer.bytes().length];
      await kit.turn();
      return [...lengths, ...warnings];
    };
    const warning = expect.stringMatching(/^NBB_UNKNOWN_OPTION .*subarray/);
    expect(await isolated(scenario, null, DEBUG)).toEqual([8, 8, warning]);
    expect(await isolated(scenario)).toEqual([8, 8]);
  });

  test.each([
    ['outside debug mode', {}],
    ['with NBB_DETACH=0', { ...DEBUG, NBB_DETACH: '0' }],
  ])('has no such warning %s', async (_, env) => {
    expect(await onBusyLoop(closeInManyPlaces, null, env)).toEqual([]);
  });
});
