'use strict';

// The public headers, in addons that are built with a bare compiler.

const { spawnSync } = require('node:child_process');

const { compile } = require('../support/compile');
const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { UNDER_WINE, onPosix } = require('../support/platform');

const { BufferPool, FrameRing, NativeByteBuffer, distinct, stats, thrown } = kit;

const [OK, FULL, CLOSED, LIMIT] = [0, 1, 2, 3];

let driverFile;
let driver;
beforeAll(() => {
  // scripts/windows.js has built that one, since there is no compiler under wine.
  driverFile = UNDER_WINE
    ? require.resolve('../addon/build/Release/driver.node')
    : compile('c++', 'driver.cpp', ['-std=c++17', '-fno-exceptions']);
  driver = require(driverFile);
});

onPosix.test('version 1 of the C ABI has its layout, and works from plain C', () => {
  const buffer = NativeByteBuffer.adopt(require(compile('cc', 'abi.c', ['-std=c11'])));
  expect(buffer.bytes().toString()).toBe('from C');
  buffer.close();
});

describe('a native thread with a pool', () => {
  test('leases a zeroed block, which JavaScript adopts as a lease like any other', () => {
    const pool = new BufferPool({ blockSize: 64, maxBlocks: 1 });
    const earlier = pool.acquire();
    const address = kit.probe.viewAddress(earlier.bytes().fill(0xaa));
    earlier.close();
    driver.keepPool(pool);

    const lease = NativeByteBuffer.adopt(driver.leaseOnThread(32, 3));
    expect([lease.kind, kit.addressOf(lease), stats().liveBytes]).toEqual(['pool', address, 64]);
    expect(lease.bytes()).toEqual(Buffer.of(7, 0, 0));
    expect([driver.leaseOnThread(1, 1), driver.leaseOnThread(65, 1)]).toEqual([FULL, LIMIT]);
    lease.close();
    expect(pool.stats()).toMatchObject({ inUse: 0, free: 1 });
    pool.close();
    expect(driver.leaseOnThread(1, 1)).toBe(CLOSED);
  });

  test('does not stand behind the waiter of a worker that was terminated', async () => {
    const worker = kit.spawn(({ BufferPool }, file, port) => {
      const pool = new BufferPool({ blockSize: 64, maxBlocks: 1 });
      require(file).keepPool(pool);
      globalThis.kept = [pool.acquire(), pool.acquireAsync()];
      port.on('message', () => {}).postMessage('waiting');
    }, driverFile);
    await require('node:events').once(worker, 'message');
    await worker.terminate();
    NativeByteBuffer.adopt(driver.leaseOnThread(1, 1)).close();
    thrown(() => driver.keepPool(null));
    expect(stats().pooledBytes).toBe(0);
  });

  test('keeps it from being dropped, and a lease that nobody adopts returns', async () => {
    (() => driver.keepPool(new BufferPool({ blockSize: 64, maxBlocks: 1 })))();
    await kit.collect();
    expect(typeof driver.leaseOnThread(0, 0)).toBe('object');
    await kit.collectUntil(() => stats().liveBuffers === 0);
    expect(stats().pooledBytes).toBe(64);
    thrown(() => driver.keepPool(null));
    expect(stats().pooledBytes).toBe(0);
  });
});

describe('a native thread with a ring', () => {
  test('wakes a reader that has nothing else to keep its process alive', async () => {
    const frames = await isolated(async ({ FrameRing, distinct }, file) => {
      const ring = new FrameRing({ frameSize: 4096, frames: 2, whenFull: 'reject' });
      require(file).startCamera(ring, 100);
      const seen = [];
      for await (const frame of ring) {
        seen.push(distinct(frame.bytes()));
        frame.close();
      }
      return seen;
    }, driverFile);
    expect(frames).toEqual(Array.from({ length: 100 }, (_, i) => [i]));
  });

  test.each([0, 1])('is told why a frame was refused (in place: %i)', async (inPlace) => {
    const ring = new FrameRing({ frameSize: 8, frames: 1, whenFull: 'reject' });
    const write = (length) => driver.writeFrame(ring, length, inPlace);
    expect([write(9), write(5), write(5)]).toEqual([LIMIT, OK, FULL]);
    const frame = await ring.next();
    expect([frame.length, distinct(frame.bytes())]).toEqual([5, [7]]);
    frame.close();
    ring.end();
    expect(write(5)).toBe(CLOSED);
    ring.close();
    expect(thrown(() => write(5)).code).toBe('ERR_NBB_CLOSED');
  });
});

test('an object of another class, or a look-alike, is a TypeError that names the right one', () => {
  const pool = new BufferPool({ blockSize: 8 });
  const ring = new FrameRing({ frameSize: 8, frames: 1 });
  const buffer = pool.acquire();
  for (const [right, use, name] of [
    [pool, driver.keepPool, 'BufferPool'],
    [ring, driver.writeFrame, 'FrameRing'],
    [buffer, kit.probe.pin, 'NativeByteBuffer'],
  ]) {
    const others = [pool, ring, buffer].filter((other) => other !== right);
    for (const wrong of [...others, Object.create(right), { ...right }, 1, undefined]) {
      expect(thrown(() => use(wrong))).toMatchObject({
        code: 'ERR_INVALID_ARG_TYPE',
        message: expect.stringContaining(`expected a ${name}`),
      });
    }
  }
  for (const resource of [buffer, ring, pool]) resource.close();
});

test('a package of another ABI version is named as the cause', async () => {
  const error = await isolated(({ NativeByteBuffer, probe, thrown }) => {
    probe.ageCore(globalThis['native-byte-buffer.cores'][0]);
    const { code, message } = thrown(() => probe.pin(NativeByteBuffer.alloc(1)));
    return { code, message };
  });
  expect(error).toEqual({
    code: 'ERR_NBB_UNSUPPORTED',
    message: expect.stringMatching(/another ABI version.*rebuild/),
  });
});

test('a thread that has not loaded the package is told to', () => {
  const script = `require(${JSON.stringify(driverFile)}).keepPool({})`;
  expect(spawnSync(process.execPath, ['-e', script], { encoding: 'utf8' }).stderr).toContain(
    "require('native-byte-buffer') on this thread first",
  );
});

test('an addon stays loaded for the memory that it has exported, after its only worker is gone', async () => {
  // Linked with no flag to that end, and as a copy that no other thread has loaded.
  const file = kit.temporary('.node');
  const flags = ['-std=c++17', '-fvisibility=hidden'];
  require('node:fs').copyFileSync(
    UNDER_WINE
      ? require.resolve('../addon/build/Release/exporter.node')
      : compile('c++', 'exporter.cpp', flags),
    file,
  );
  const text = await isolated(async (kit, file) => {
    const work = ({ NativeByteBuffer }, file, port) =>
      port.postMessage(NativeByteBuffer.adopt(require(file)).intoToken());
    const [token] = await kit.outcomeOf(kit.spawn(work, file));
    const buffer = kit.NativeByteBuffer.receive(token);
    const text = buffer.toString();
    buffer.close();
    return text;
  }, file);
  expect(text).toBe('kept');
});
