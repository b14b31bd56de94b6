'use strict';

const { execFileSync } = require('node:child_process');
const { once } = require('node:events');

const { isolated } = require('../support/isolated');
const kit = require('../support/kit');

const { BufferPool, FrameRing, MiB, NativeByteBuffer, distinct, outcomeOf, spawn, stats, thrown } =
  kit;

const entry = JSON.stringify(require.resolve('native-byte-buffer'));
const run = (script) => execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' });

afterEach(() => expect(stats().tokens).toBe(0));

test('a token gives a worker the same memory, through workerData and postMessage', async () => {
  const whole = NativeByteBuffer.alloc(16);
  const part = whole.subarray(4, 8);
  const worker = spawn(({ NativeByteBuffer, addressOf }, token, port) => {
    port.once('message', (message) => {
      const buffers = [token, message.token].map(NativeByteBuffer.receive);
      port.postMessage(buffers.map(addressOf));
      buffers[1].bytes().fill(9);
      for (const buffer of buffers) buffer.close();
    });
  }, whole.share());
  worker.postMessage({ token: part.intoToken() });
  const address = kit.addressOf(whole);
  expect((await outcomeOf(worker))[0].map(String)).toEqual([address, address + 4n].map(String));
  expect(whole.bytes().toString('hex')).toBe('00000000090909090000000000000000');
  whole.close();
});

test('a token works once, and a forged or foreign one never', () => {
  const buffer = NativeByteBuffer.from('abc');
  const [used, revoked, valid] = [buffer.share(), buffer.share(), buffer.intoToken()];
  expect(stats().tokens).toBe(3);
  NativeByteBuffer.receive(used).close();
  NativeByteBuffer.revoke(revoked);
  NativeByteBuffer.revoke(revoked);
  const forged = valid.slice(0, -1) + (valid.endsWith('0') ? '1' : '0');
  const foreign = run(`process.stdout.write(require(${entry}).NativeByteBuffer.alloc(1).share())`);
  for (const token of [used, revoked, forged, foreign, '', `${valid}\0`]) {
    expect(thrown(() => NativeByteBuffer.receive(token)).code).toBe('ERR_NBB_TOKEN');
    expect(thrown(() => FrameRing.receive(token)).code).toBe('ERR_NBB_TOKEN');
  }
  for (const call of [NativeByteBuffer.receive, NativeByteBuffer.revoke, FrameRing.receive]) {
    expect(thrown(() => call({ valid })).code).toBe('ERR_INVALID_ARG_TYPE');
  }
  const received = NativeByteBuffer.receive(JSON.parse(JSON.stringify(valid)));
  expect(received.bytes().toString()).toBe('abc');
  received.close();
});

test('every one of the 32 digits of a token is random', () => {
  const buffer = NativeByteBuffer.alloc(1);
  const tokens = Array.from({ length: 1000 }, () => buffer.share());
  const variety = Array.from({ length: 32 }, (_, i) => new Set(tokens.map((t) => t.at(~i))).size);
  expect(variety).toEqual(Array(32).fill(16));
  tokens.forEach(NativeByteBuffer.revoke);
  buffer.close();
});

test('a token for the other class is refused, and stays good', () => {
  const ring = new FrameRing({ frameSize: 1, frames: 1 });
  const [forRing, forBuffer] = [ring.share(), NativeByteBuffer.alloc(1).intoToken()];
  expect(thrown(() => NativeByteBuffer.receive(forRing)).message).toMatch(/is for a FrameRing/);
  expect(thrown(() => FrameRing.revoke(forBuffer)).code).toBe('ERR_NBB_TOKEN');
  NativeByteBuffer.receive(forBuffer).close();
  FrameRing.revoke(forRing);
  ring.close();
  expect(stats().liveBytes).toBe(0);
});

test('of the threads that race for a token, one gets it', async () => {
  const buffer = NativeByteBuffer.alloc(1);
  const tokens = Array.from({ length: 5000 }, () => buffer.share());
  buffer.close();
  const racers = [1, 2, 3].map(() =>
    spawn(({ NativeByteBuffer }, tokens, port) => {
      let won = 0;
      for (const token of tokens) {
        try {
          NativeByteBuffer.receive(token).close();
          won++;
        } catch (error) {
          if (error.code !== 'ERR_NBB_TOKEN') throw error;
        }
      }
      port.postMessage(won);
    }, tokens),
  );
  const wins = (await Promise.all(racers.map(outcomeOf))).flat();
  expect(wins.reduce((a, b) => a + b)).toBe(5000);
});

test('memory outlives its thread and its pool, when only workers load the addon', () => {
  const maker = `
    const lease = new (require(${entry}).BufferPool)({ blockSize: 1 << 20 }).acquire();
    lease.bytes().fill('abc');
    require('node:worker_threads').parentPort.postMessage(lease.share());`;
  const taker = `
    const { NativeByteBuffer, stats } = require(${entry});
    NativeByteBuffer.alloc(1 << 20).close();
    const buffer = NativeByteBuffer.receive(require('node:worker_threads').workerData);
    const intact = buffer.bytes().equals(Buffer.alloc(1 << 20, 'abc'));
    buffer.close();
    console.log('%s %d %d', intact, stats().liveBytes, stats().pooledBytes);`;
  const output = run(`
    const { Worker } = require('node:worker_threads');
    let workerData;
    new Worker(${JSON.stringify(maker)}, { eval: true })
      .on('message', (token) => (workerData = token))
      .on('exit', () => new Worker(${JSON.stringify(taker)}, { eval: true, workerData }));`);
  expect(output).toBe('true 0 0\n');
});

test('a terminated worker gives its lease back, which wakes a waiter', async () => {
  const pool = new BufferPool({ blockSize: MiB, maxBlocks: 1 });
  const worker = spawn(({ NativeByteBuffer }, token, port) => {
    globalThis.view = NativeByteBuffer.receive(token).bytes().fill(0xaa);
    port.postMessage('holding');
    for (;;);
  }, pool.acquire().intoToken());
  const waiter = pool.acquireAsync();
  await once(worker, 'message');
  expect(pool.stats().waiting).toBe(1);
  worker.terminate();
  const lease = await waiter;
  expect(distinct(lease.bytes())).toEqual([0]);
  lease.close();
  pool.close();
});

test('a worker that waits for leases that it sent away stays alive for them', async () => {
  const worker = spawn(async ({ BufferPool }, _, port) => {
    const pool = new BufferPool({ blockSize: 8, maxBlocks: 2 });
    for (let i = 0; i < 200; i++) {
      const lease = await pool.acquireAsync();
      lease.bytes().fill(i);
      port.postMessage(lease.intoToken());
    }
  });
  const seen = [];
  const closes = [];
  worker.on('message', (token) => {
    const lease = NativeByteBuffer.receive(token);
    seen.push(lease.bytes()[0]);
    closes.push(kit.turn().then(() => lease.close()));
  });
  await outcomeOf(worker);
  await Promise.all(closes);
  expect(seen).toEqual(Array.from({ length: 200 }, (_, i) => i));
});

test('tokens go to the threads of Piscina and back', async () => {
  const outcome = await isolated(async ({ BufferPool, MiB, NativeByteBuffer, distinct, stats }) => {
    const Piscina = require('piscina');
    const threads = new Piscina({ filename: require.resolve('./piscina-task'), maxThreads: 2 });
    const pool = new BufferPool({ blockSize: MiB, maxBlocks: 3 });
    const tasks = Array.from({ length: 30 }, async (_, i) => {
      const lease = await pool.acquireAsync();
      lease.bytes().fill(i);
      const result = NativeByteBuffer.receive(await threads.run(lease.intoToken()));
      const values = distinct(result.bytes());
      result.close();
      return values;
    });
    const values = await Promise.all(tasks);
    await threads.destroy();
    return { values, ...stats() };
  });
  const values = Array.from({ length: 30 }, (_, i) => [i + 1]);
  expect(outcome).toMatchObject({ values, liveBytes: 0, tokens: 0, leakedBuffers: 0 });
});

test.each([
  ['pinned', true],
  ['in a token', true],
  ['unpinned again', false],
  ['revoked', false],
  ['received here', false],
])('with its lease %s, a waiter keeps the process alive: %p', async (state, alive) => {
  const outcome = await isolated(({ BufferPool, NativeByteBuffer, probe }, state) => {
    const pool = new BufferPool({ blockSize: 8, maxBlocks: 1 });
    const lease = pool.acquire();
    const token = !state.includes('pinned') && lease.share();
    const end = token ? () => NativeByteBuffer.revoke(token) : probe.pin(lease).release;
    const served = pool.acquireAsync().then(() => true);
    if (state === 'received here') globalThis.kept = NativeByteBuffer.receive(token);
    else if (!['pinned', 'in a token'].includes(state)) end();
    setTimeout(() => (lease.close(), end()), 300).unref();
    return Promise.race([
      served,
      require('node:events')
        .once(process, 'beforeExit')
        .then(() => false),
    ]);
  }, state);
  expect(outcome).toBe(alive);
});

test('a lease returns from a worker that is terminated, if no token has to come back', async () => {
  const pool = new BufferPool({ blockSize: 8, maxBlocks: 1 });
  const lease = pool.acquire();
  const token = lease.share();
  const worker = kit.spawn(({ NativeByteBuffer }, token, port) => {
    NativeByteBuffer.receive(token).bytes().fill(7);
    port.postMessage('working');
    for (;;);
  }, token);
  await once(worker, 'message');
  await worker.terminate();
  NativeByteBuffer.revoke(token);
  expect(lease.toString('hex', 0, 1)).toBe('07');
  lease.close();
  (await pool.acquireAsync()).close();
  pool.close();
});
