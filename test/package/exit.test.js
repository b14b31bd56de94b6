'use strict';

// Threads and processes that end with things still open.

const { asanOption } = require('../support/asan');
const { isolated } = require('../support/isolated');

test.each(['by itself', 'with process.exit()'])(
  'a process ends %s, whatever is open',
  async (how) => {
    const waiting = await isolated(
      async ({ BufferPool, FrameRing, MiB, NativeByteBuffer, probe }, how) => {
        const pool = new BufferPool({ blockSize: MiB, maxBlocks: 1 });
        const lease = pool.acquire();
        NativeByteBuffer.alloc(MiB).close();
        globalThis.open = [
          pool.acquireAsync(),
          new FrameRing({ frameSize: 8, frames: 1 }).next(),
          new FrameRing({ frameSize: 8, frames: 1 }).share(),
          NativeByteBuffer.alloc(8).share(),
          lease.bytes(),
          lease.borrow(() => new Promise(() => {})),
          probe.pin(new BufferPool({ blockSize: 8 }).acquire()),
          probe.pin(Buffer.alloc(8)),
          probe.exportCounted('vector', 8),
          NativeByteBuffer.alloc(8).intoBuffer(),
        ];
        if (how !== 'by itself') setImmediate(process.exit);
        return pool.stats().waiting;
      },
      how,
    );
    expect(waiting).toBe(1);
  },
);

test('workers that are terminated in the middle of calls give back all that they had', async () => {
  const outcome = await isolated(async (kit) => {
    async function work(
      { BufferPool, FrameRing, NativeByteBuffer },
      { file, sync, tokens, resize },
      port,
    ) {
      const { readFile, writeFile } = require('native-byte-buffer/fs');
      const { imdecode, imencode, imencodeSync, imtensor } = require('native-byte-buffer/image');
      const pool = new BufferPool({ blockSize: 1 << 20 });
      const ring = FrameRing.receive(tokens.ring);
      const image = {
        width: 800,
        height: 800,
        channels: 1,
        data: NativeByteBuffer.receive(tokens.lease),
      };
      const view = (globalThis.view = image.data.bytes());
      port.postMessage('started');
      for (;;) {
        view[0]++;
        const jpeg = sync ? imencodeSync('jpg', image) : await imencode('jpg', image);
        if (!sync) {
          await writeFile(file, jpeg);
          (await readFile(file)).close();
          const decoded = await imdecode(jpeg, { pool, resize });
          const making = [imtensor(decoded), imencode('png', image)];
          decoded.close();
          for (const made of await Promise.all(making)) made.close();
        }
        ring.push(jpeg);
        jpeg.close();
        for (const frame of ring.recent(2)) frame.close();
      }
    }
    const pool = new kit.BufferPool({ blockSize: kit.MiB, maxBlocks: 2 });
    const ring = new kit.FrameRing({ frameSize: kit.MiB, frames: 4 });
    const { zimg } = require('../../dist/image/binding').codecs.libraries;
    const runs = Array.from({ length: kit.rounds(200) }, async (_, i) => {
      const resize = zimg && i % 4 === 1 ? { width: 300 } : undefined;
      const tokens = { lease: (await pool.acquireAsync()).intoToken(), ring: ring.share() };
      const worker = kit.spawn(work, { file: kit.temporary(), sync: i % 2 === 0, tokens, resize });
      await require('node:events').once(worker, 'message');
      await require('node:timers/promises').setTimeout(i % 25);
      await worker.terminate();
    });
    await Promise.all(runs);
    const { written } = ring.stats();
    pool.close();
    ring.close();
    return { written, ...kit.stats() };
  });
  expect(outcome).toMatchObject({ liveBytes: 0, heldBytes: 0, pooledBytes: 0, tokens: 0 });
  expect(outcome.written).toBeGreaterThan(0);
});

const LEAKS_ON_PURPOSE = asanOption('detect_leaks=0');

test.each([
  'closes and returns',
  'returns',
  'exits',
  'throws',
  'is terminated',
  'is terminated when idle',
])(
  'a view that a worker moved to the main thread keeps its bytes when the worker %s',
  async (ending) => {
    const outcome = await isolated(
      async (kit, ending) => {
        const worker = kit.spawn(async ({ gc, MiB, NativeByteBuffer, movers }, ending, port) => {
          const buffer = NativeByteBuffer.alloc(MiB);
          const chunk = await movers['a byte stream'](buffer.bytes().fill(7));
          globalThis.stays = NativeByteBuffer.alloc(8).bytes();
          port.postMessage(chunk, [chunk.buffer]);
          if (ending === 'closes and returns') buffer.close();
          if (ending === 'exits') process.exit();
          if (ending === 'throws') throw new Error('on purpose');
          if (ending === 'is terminated') for (;;);
          if (ending === 'is terminated when idle') {
            buffer.close();
            setInterval(() => (gc(), port.postMessage('collected')), 5);
          }
        }, ending);
        const exited = new Promise((resolve) => worker.on('exit', resolve).on('error', () => {}));
        const chunk = await new Promise((resolve) => worker.on('message', resolve));
        if (ending.endsWith('idle')) await require('node:events').once(worker, 'message');
        await (ending.startsWith('is terminated') ? worker.terminate() : exited);
        const { leakedBuffers, liveBytes } = kit.stats();
        kit.NativeByteBuffer.alloc(kit.MiB).bytes().fill(0xbb);
        kit.trim();
        return { values: kit.distinct(chunk), leakedBuffers, liveBytes };
      },
      ending,
      LEAKS_ON_PURPOSE,
    );
    expect(outcome).toEqual({ values: [7], leakedBuffers: 1, liveBytes: 2 ** 20 });
  },
);
