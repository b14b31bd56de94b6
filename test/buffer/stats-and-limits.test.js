'use strict';

// stats(), trim(), maxBytes and the warm cache.

const { asanOption } = require('../support/asan');
const { isolated } = require('../support/isolated');
const { KiB, MiB, configure, thrown } = require('../support/kit');

// AddressSanitizer holds freed memory back, and that would count as ours.
const MEASURES_RSS = asanOption('quarantine_size_mb=1');

test('stats() counts storage once, however many owners it has', async () => {
  const [open, closed] = await isolated(({ BufferPool, NativeByteBuffer, stats }) => {
    const pool = new BufferPool({ blockSize: 100, preallocate: 3 });
    const vector = NativeByteBuffer.alloc(10, { capacity: 1000 });
    const buffers = [vector, vector.subarray(1), pool.acquire(1)];
    const whileOpen = stats();
    for (const resource of [...buffers, pool]) resource.close();
    return [whileOpen, stats()];
  });
  const both = {
    peakBytes: 1100,
    heldBytes: 0,
    uncollectedBytes: 0,
    cachedBytes: 0,
    allocations: 2,
    leakedBuffers: 0,
    mappedBytes: 0,
    tokens: 0,
  };
  expect(open).toEqual({
    ...both,
    openHandles: 3,
    liveBuffers: 2,
    liveBytes: 1100,
    pooledBytes: 200,
  });
  expect(closed).toEqual({ ...both, openHandles: 0, liveBuffers: 0, liveBytes: 0, pooledBytes: 0 });
});

describe('the warm cache', () => {
  test('serves the next vector or array of that size, until trim()', async () => {
    const outcome = await isolated(
      ({ MiB, NativeByteBuffer, addressOf, stats, touch, trim }) => {
        const first = NativeByteBuffer.alloc(64 * MiB);
        const address = addressOf(first);
        touch(first.bytes());
        first.close();
        const cached = stats().cachedBytes;
        const second = NativeByteBuffer.allocFixed(64 * MiB - 5);
        const reused = addressOf(second) === address;
        second.close();
        const rss = process.memoryUsage.rss();
        trim();
        return {
          cached,
          reused,
          left: stats().cachedBytes,
          freed: rss - process.memoryUsage.rss(),
        };
      },
      null,
      MEASURES_RSS,
    );
    expect(outcome).toMatchObject({ cached: 64 * MiB, reused: true, left: 0 });
    expect(outcome.freed).toBeGreaterThan(60 * MiB);
  });

  test('is bounded, and empties when it is idle', async () => {
    const cached = await isolated(async ({ MiB, NativeByteBuffer, stats, until }) => {
      const buffers = Array.from({ length: 40 }, () => NativeByteBuffer.alloc(8 * MiB));
      for (const buffer of buffers) buffer.close();
      const most = stats().cachedBytes;
      await until(() => stats().cachedBytes === 0);
      return most;
    });
    expect(cached).toBe(128 * MiB);
  });

  test('lets stale blocks go for a request of another size, the oldest first', async () => {
    const cached = await isolated(async ({ MiB, NativeByteBuffer, stats }) => {
      const buffers = [2, 2, 3].map((size) => NativeByteBuffer.alloc(size * MiB));
      for (const buffer of buffers) buffer.close();
      await require('node:timers/promises').setTimeout(100);
      NativeByteBuffer.alloc(4 * MiB);
      return stats().cachedBytes;
    });
    expect(cached).toBe(3 * MiB);
  });

  test('serves a smaller request from a larger block, and keeps the rest', async () => {
    const cached = await isolated(({ MiB, NativeByteBuffer, stats }) => {
      NativeByteBuffer.alloc(8 * MiB).close();
      NativeByteBuffer.alloc(3 * MiB);
      return stats().cachedBytes;
    });
    expect(cached).toBe(5 * MiB);
  });

  test('gives way to maxBytes', async () => {
    const cached = await isolated(({ MiB, NativeByteBuffer, configure, stats }) => {
      configure({ maxBytes: 10 * MiB });
      NativeByteBuffer.alloc(4 * MiB).close();
      NativeByteBuffer.alloc(8 * MiB);
      return stats().cachedBytes;
    });
    expect(cached).toBe(0);
  });
});

describe('maxBytes', () => {
  test('refuses what does not fit, says why, and changes nothing', async () => {
    const outcome = await isolated(({ BufferPool, MiB, NativeByteBuffer, configure, thrown }) => {
      configure({ maxBytes: 512 * MiB });
      const big = NativeByteBuffer.alloc(480 * MiB);
      const small = NativeByteBuffer.from('kept');
      const view = small.bytes();
      const errors = [
        () => NativeByteBuffer.alloc(64 * MiB),
        () => NativeByteBuffer.allocFixed(64 * MiB),
        () => big.clone(),
        () => small.resize(64 * MiB),
        () => new BufferPool({ blockSize: 64 * MiB }).acquire(),
      ].map(thrown);
      big.close();
      const after = NativeByteBuffer.alloc(500 * MiB).length / MiB;
      const codes = errors.map((error) => error.code);
      return { codes, message: errors[0].message, text: view.toString(), after };
    });
    expect(outcome).toEqual({
      codes: Array(5).fill('ERR_NBB_LIMIT'),
      message:
        'cannot allocate 64 MiB: 480 MiB of the 512 MiB maxBytes is in use; 480 MiB is live, and 0 B is held or waiting for the collector',
      text: 'kept',
      after: 500,
    });
  });

  test("has a pool's free blocks give way, but for its preallocate, and tells never from not now", async () => {
    const outcome = await isolated(({ BufferPool, MiB, NativeByteBuffer, configure, thrown }) => {
      configure({ maxBytes: 8 * MiB });
      const pool = new BufferPool({ blockSize: MiB, preallocate: 2 });
      for (const lease of Array.from({ length: 8 }, () => pool.acquire())) lease.close();
      const kept = NativeByteBuffer.alloc(3 * MiB);
      const { free } = pool.stats();
      const reasons = [4, 9].map((size) => thrown(() => NativeByteBuffer.alloc(size * MiB)).reason);
      return [kept.length / MiB, free, pool.stats().free, ...reasons];
    });
    expect(outcome).toEqual([3, 5, 2, 'memory', 'size']);
  });

  test('is never passed by threads that race for it', async () => {
    const outcome = await isolated(async ({ KiB, configure, outcomeOf, spawn, stats }) => {
      configure({ maxBytes: 5 * KiB });
      function race({ NativeByteBuffer }) {
        for (let i = 0; i < 20_000; i++) {
          const mine = [];
          try {
            for (;;) mine.push(NativeByteBuffer.allocFixed(1024));
          } catch (error) {
            if (error.code !== 'ERR_NBB_LIMIT') throw error;
          }
          for (const buffer of mine) buffer.close();
        }
      }
      await Promise.all([1, 2, 3, 4].map(() => outcomeOf(spawn(race))));
      return stats();
    });
    expect(outcome).toMatchObject({ peakBytes: 5 * KiB, liveBytes: 0 });
  });
});

test.each([
  [undefined, 'ERR_INVALID_ARG_TYPE'],
  [{ maxBytes: -1 }, 'ERR_OUT_OF_RANGE'],
  [{ maxBytes: '1' }, 'ERR_INVALID_ARG_TYPE'],
  [{ debug: 1 }, 'ERR_INVALID_ARG_TYPE'],
  [{ maxBytes: 0, onLeak: 'log' }, 'ERR_INVALID_ARG_TYPE'],
])('configure(%j) is %s, and changes nothing', (options, code) => {
  expect(thrown(() => configure(options)).code).toBe(code);
  require('native-byte-buffer').NativeByteBuffer.alloc(1).close();
});

test.each([
  ['10,000 vectors of 1 MiB', 'vector', 10_000, MiB],
  ['20,000 leases of 8 MiB', 'pool', 20_000, 8 * MiB],
])('%s in one synchronous loop keep memory flat', async (_, kind, count, size) => {
  const outcome = await isolated(
    ({ BufferPool, NativeByteBuffer, stats, touch }, { kind, count, size }) => {
      const pool = new BufferPool({ blockSize: size, zero: false });
      const before = process.memoryUsage.rss();
      for (let i = 0; i < count; i++) {
        const buffer = kind === 'pool' ? pool.acquire() : NativeByteBuffer.alloc(size);
        touch(buffer.bytes());
        buffer.close();
      }
      return { ...stats(), growth: process.memoryUsage.rss() - before };
    },
    { kind, count, size },
    MEASURES_RSS,
  );
  expect(outcome).toMatchObject({ liveBytes: 0, peakBytes: size, heldBytes: 0 });
  expect(outcome.growth).toBeLessThan(64 * MiB);
});
