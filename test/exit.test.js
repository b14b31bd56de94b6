'use strict';

// Threads and processes that end with things still open.

const { isolated } = require('./support/isolated');

test.each(['by itself', 'with process.exit()'])(
  'a process ends %s, whatever is open',
  async (how) => {
    const waiting = await isolated(async ({ BufferPool, MiB, NativeByteBuffer, probe }, how) => {
      const pool = new BufferPool({ blockSize: MiB, maxBlocks: 1 });
      const lease = pool.acquire();
      NativeByteBuffer.alloc(MiB).close();
      globalThis.open = [
        pool.acquireAsync(),
        lease.bytes(),
        lease.borrow(() => new Promise(() => {})),
        probe.pin(lease),
        probe.pin(Buffer.alloc(8)),
        probe.exportCounted('vector', 8),
        NativeByteBuffer.alloc(8).intoBuffer(),
      ];
      if (how !== 'by itself') setImmediate(process.exit);
      return pool.stats().waiting;
    }, how);
    expect(waiting).toBe(1);
  },
);

test('workers that are terminated in the middle of calls give back all that they had', async () => {
  const outcome = await isolated(async ({ stats, temporary }) => {
    const { once } = require('node:events');
    const { Worker } = require('node:worker_threads');
    async function work({ parentPort, workerData: { entry, file, sync } }, createRequire) {
      const load = createRequire(entry);
      const { BufferPool } = load('native-byte-buffer');
      const { readFile, writeFile } = load('native-byte-buffer/fs');
      const { imdecode, imencode, imencodeSync } = load('native-byte-buffer/image');
      const pool = new BufferPool({ blockSize: 1 << 20 });
      const image = { width: 500, height: 500, channels: 3, data: pool.acquire() };
      const view = (globalThis.view = image.data.bytes());
      parentPort.postMessage('started');
      for (;;) {
        view[0]++;
        const jpeg = sync ? imencodeSync('jpg', image) : await imencode('jpg', image);
        if (!sync) {
          await writeFile(file, jpeg);
          (await readFile(file)).close();
          (await imdecode(jpeg, { pool })).close();
        }
        jpeg.borrow((bytes) => bytes[0]);
        jpeg.close();
      }
    }
    const source = `(${work})(require('node:worker_threads'), require('node:module').createRequire)`;
    const entry = require.resolve('native-byte-buffer');
    for (let i = 0; i < 40; i++) {
      const workerData = { entry, file: temporary(), sync: i % 2 === 0 };
      const worker = new Worker(source, { eval: true, workerData });
      await once(worker, 'message');
      await require('node:timers/promises').setTimeout(i);
      await worker.terminate();
    }
    return stats();
  });
  expect(outcome).toMatchObject({ liveBytes: 0, heldBytes: 0, pooledBytes: 0 });
  expect(outcome.allocations).toBeGreaterThan(80);
});

test.each(['closes and returns', 'returns', 'exits', 'throws', 'is terminated'])(
  'a view that a worker moved to the main thread keeps its bytes when the worker %s',
  async (ending) => {
    const outcome = await isolated(async (kit, ending) => {
      const { Worker } = require('node:worker_threads');
      async function work({ parentPort, workerData }, { MiB, NativeByteBuffer, movers }) {
        const buffer = NativeByteBuffer.alloc(MiB);
        const chunk = await movers['a byte stream'](buffer.bytes().fill(7));
        globalThis.stays = NativeByteBuffer.alloc(8).bytes();
        parentPort.postMessage(chunk, [chunk.buffer]);
        if (workerData === 'closes and returns') buffer.close();
        if (workerData === 'exits') process.exit();
        if (workerData === 'throws') throw new Error('on purpose');
        if (workerData === 'is terminated') for (;;);
      }
      const kitPath = JSON.stringify(require.resolve('./kit'));
      const source = `(${work})(require('node:worker_threads'), require(${kitPath}))`;
      const worker = new Worker(source, { eval: true, workerData: ending });
      const exited = new Promise((resolve) => worker.on('exit', resolve).on('error', () => {}));
      const chunk = await new Promise((resolve) => worker.on('message', resolve));
      await (ending === 'is terminated' ? worker.terminate() : exited);
      const { leakedBuffers, liveBytes } = kit.stats();
      kit.NativeByteBuffer.alloc(kit.MiB).bytes().fill(0xbb);
      kit.trim();
      return { values: kit.distinct(chunk), leakedBuffers, liveBytes };
    }, ending);
    expect(outcome).toEqual({ values: [7], leakedBuffers: 1, liveBytes: 2 ** 20 });
  },
);
