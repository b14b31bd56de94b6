'use strict';

// What waits for the collector stays within bounds, whatever else the process does.

const { isolated, onBusyLoop, bestOfFive } = require('../../support/isolated');
const { rounds } = require('../../support/kit');
const { onPosix } = require('../../support/platform');
const { node, root } = require('../../support/project');

onPosix.test.each([140, 2000])(
  'leases beside %i stalled writes take flat memory',
  async (crowd) => {
    const peak = await onBusyLoop(async (kit, crowd) => {
      const stop = await kit.stallWrites(crowd);
      const pool = new kit.BufferPool({ blockSize: kit.MiB, zero: false });
      async function task() {
        for (let i = 0; i < kit.rounds(2500); i++) {
          const lease = pool.acquire();
          lease.bytes();
          await kit.turn();
          lease.close();
        }
      }
      await Promise.all([task(), task(), task(), task()]);
      stop();
      return pool.stats().free + pool.stats().held;
    }, crowd);
    expect(peak).toBeLessThan(100);
  },
);

// Such a write is Node's own, and looks like that of an HTTP/2 session.
onPosix.test('TLS writes that stall keep no other view, with node:http2 loaded', async () => {
  const peak = await onBusyLoop(async (kit) => {
    require('node:http2');
    const pool = new kit.BufferPool({ blockSize: kit.MiB, zero: false });
    const stalled = [];
    for (let i = 0; i < 1000; i++) {
      const lease = pool.acquire();
      lease.bytes();
      if (i % 20 === 0) {
        stalled.push(await require('../differential/consumers').STREAMS.TLS());
        stalled.at(-1).stream.write(Buffer.alloc(kit.MiB));
      }
      await kit.turn();
      lease.close();
    }
    const { free, held } = pool.stats();
    for (const { close } of stalled) close();
    return free + held;
  });
  expect(peak).toBeLessThan(200);
});

test('holds stay flat on a loop that never turns', async () => {
  const peak = await onBusyLoop(async (kit) => {
    kit.switchProofsOff();
    const pool = new kit.BufferPool({ blockSize: kit.MiB, zero: false });
    for (let i = 0; i < 5000; i++) {
      const lease = pool.acquire();
      lease.bytes();
      lease.close();
    }
    return pool.stats().free + pool.stats().held;
  });
  expect(peak).toBeLessThan(150);
});

describe('maxBytes', () => {
  async function countRefusals(kit, { way, source }) {
    const http2 = way === 'bytes()' && (await require('./http2').http2Exchange());
    kit.configure({ maxBytes: 32 * kit.MiB });
    const pool = new kit.BufferPool({ blockSize: 2 * kit.MiB, zero: false });
    const make = () =>
      source === 'a pool' ? pool.acquire() : kit.NativeByteBuffer.allocFixed(2 * kit.MiB);
    let refused = 0;
    async function operate() {
      const buffer = make();
      const bytes = http2 ? buffer.bytes() : buffer.toBuffer();
      await kit.turn();
      bytes[0] = 1;
      buffer.close();
    }
    async function task() {
      for (let i = 0; i < kit.rounds(1000); i++)
        await operate().catch(() => (refused++, kit.turn()));
    }
    await Promise.all([task(), task(), task(), task()]);
    if (http2) http2.close();
    return { refused, isWithin: kit.stats().peakBytes <= 32 * kit.MiB };
  }

  describe.each(['a pool', 'allocFixed'])('has room for four tasks that use %s', (source) => {
    test.each(['bytes()', 'toBuffer()'])('and %s', async (way) => {
      const outcome = await onBusyLoop(countRefusals, { way, source });
      expect(outcome.isWithin).toBe(true);
      // Node may be a turn late with what toBuffer() has lent, and then one turn's calls are refused.
      expect(outcome.refused).toBeLessThanOrEqual(way === 'bytes()' ? 0 : (4 * rounds(1000)) / 20);
    });
  });

  async function refuseLast(kit, promptGc) {
    const { MiB, NativeByteBuffer } = kit;
    kit.configure({ maxBytes: 8 * MiB, promptGc });
    const unblock = kit.blockWithUnlistedWork();
    const live = NativeByteBuffer.alloc(MiB);
    const views = [];
    await (async () => {
      const held = NativeByteBuffer.alloc(6 * MiB);
      views.push(held.bytes());
      await kit.turn();
      held.close();
    })();
    await kit.collect(); // Now the view is old.
    const attempt = () => {
      try {
        return NativeByteBuffer.alloc(4 * MiB).length / MiB;
      } catch ({ message }) {
        return message;
      }
    };
    const outcome = [kit.stats().uncollectedBytes / MiB, attempt()];
    views.length = 0;
    outcome.push(attempt());
    live.close();
    await unblock();
    return outcome;
  }

  const refusal = expect.stringMatching(/1 MiB is live, and 6 MiB is held or waiting/);

  test('collects before it refuses, and says how much is live and how much waits', async () => {
    expect(await isolated(refuseLast, true)).toEqual([6, refusal, 4]);
  });

  test('does not collect with promptGc: false', async () => {
    expect(await isolated(refuseLast, false)).toEqual([6, refusal, refusal]);
  });

  test('makes room for what follows a refusal, where toBuffer() has it all', async () => {
    const codes = await isolated(async ({ configure, MiB, NativeByteBuffer, collect, ...kit }) => {
      const kept = [(() => NativeByteBuffer.alloc(8 * MiB).intoBuffer())()];
      await collect();
      configure({ maxBytes: 8 * MiB });
      await kit.turn();
      await kit.turn();
      kept.length = 0;
      const { code } = kit.thrown(() => NativeByteBuffer.alloc(MiB));
      await kit.until(() => kit.stats().uncollectedBytes === 0);
      return [code, NativeByteBuffer.alloc(MiB).length / MiB];
    });
    expect(codes).toEqual(['ERR_NBB_LIMIT', 1]);
  });
});

test.each([
  ['its defaults', {}, 1],
  ['the cure', { atomics: 'disabled' }, 0],
])('toBuffer() in a piscina worker with %s', async (_, options, warnings) => {
  const source = `
    const { stats } = require('native-byte-buffer');
    const filename = require.resolve('./test/support/piscina-task');
    const pool = new (require('piscina'))({ filename, name: 'lend', maxThreads: 1, ...${JSON.stringify(options)} });
    (async () => {
      for (let i = 0; i < 1500; i++) await pool.run();
      console.log(stats().peakBytes >> 20);
      await new Promise((resolve) => setTimeout(resolve, 50));
      await pool.destroy();
    })();`;
  const mostMiB = warnings > 0 ? Infinity : 300;
  const { stdout, stderr } = await bestOfFive(
    () => node(['-e', source], { cwd: root }),
    ({ stdout }) => parseInt(stdout) < mostMiB,
  );
  expect(stderr.match(/NBB_LOOP_BLOCKED.*atomics: 'disabled'/g) ?? []).toHaveLength(warnings);
  expect(parseInt(stdout)).toBeLessThan(mostMiB);
});

test('Buffers that are lent at once and all kept cause no such warning', async () => {
  const warnings = await isolated(async (kit) => {
    const codes = [];
    process.on('warning', ({ code }) => codes.push(code));
    const lend = () => kit.NativeByteBuffer.allocFixed(8 * kit.MiB).intoBuffer();
    const kept = Array.from({ length: 100 }, lend);
    await kit.turn();
    return [codes, kept.length];
  });
  expect(warnings).toEqual([[], 100]);
});

// A worker of Node 22 has no prompts, and cannot vouch for what the engine has only just collected.
const STATES = ['never yields', 'is blocked', 'has them all'];
if (!process.versions.v8.startsWith('12.')) STATES.push('is lending');

test.each(STATES)('the memory of intoBuffer() returns with a worker that %s', async (state) => {
  async function scenario(kit, state) {
    for (let i = 0; i < 3; i++) {
      const worker = kit.spawn(async (kit, state, port) => {
        const kept = [];
        for (let i = 0; ; i++) {
          const bytes = kit.NativeByteBuffer.allocFixed(kit.MiB, { zero: false }).intoBuffer();
          if (state === 'has them all') kept.push(bytes);
          if (state === 'has them all' || state === 'is lending') await kit.turn();
          if (i !== 200) continue;
          port.postMessage(kept.length);
          if (state === 'is blocked') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
        }
      }, state);
      await require('node:events').once(worker, 'message');
      await worker.terminate();
    }
    const { liveBytes, heldBytes, leakedBuffers } = kit.stats();
    return [liveBytes, heldBytes, leakedBuffers];
  }
  // What is collected just as a worker is terminated in mid-call stays, and counts as leaked. Under load,
  // that befalls about one in 150 of those that are lending.
  const isTelling = ([, , leaked]) => leaked === 0 || state !== 'is lending';
  expect(await bestOfFive(() => isolated(scenario, state), isTelling)).toEqual([0, 0, 0]);
});

// With no prompts, the engine's major collections leave some memory behind its ArrayBuffer.
test.each(['returns', 'exits', 'is terminated'])(
  'it returns with a worker that has no prompts and %s',
  async (ending) => {
    async function scenario(kit, ending) {
      for (let i = 0; i < 3; i++) {
        const worker = kit.spawn(async (kit, ending, port) => {
          for (let i = 0; i < 400; i++) {
            kit.NativeByteBuffer.allocFixed(kit.MiB).intoBuffer();
            await kit.turn();
          }
          if (ending === 'exits') process.exit();
          if (ending === 'is terminated') port.on('message', () => {}).postMessage('idle');
        }, ending);
        worker.on('message', () => setTimeout(() => worker.terminate(), 20));
        await require('node:events').once(worker, 'exit');
      }
      const { liveBytes, leakedBuffers } = kit.stats();
      return [liveBytes, leakedBuffers];
    }
    expect(await isolated(scenario, ending, { NBB_PROMPT_GC: '0' })).toEqual([0, 0]);
  },
);
