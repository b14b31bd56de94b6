'use strict';

const { once } = require('node:events');
const { inspect } = require('node:util');

const fc = require('fast-check');

const { isolated } = require('../support/isolated');
const kit = require('../support/kit');

const { FrameRing, KiB, NativeByteBuffer, distinct, outcomeOf, spawn, stats, thrown } = kit;

const makeRing = (options) => kit.use(new FrameRing({ frameSize: 8, frames: 3, ...options }));

const push = (ring, ...values) => values.map((value) => ring.push(Buffer.of(value)));

/** A frame's first byte. Closes it. */
function take(frame) {
  const [value] = frame.bytes();
  frame.close();
  return value;
}

async function readAll(ring) {
  const values = [];
  for await (const frame of ring) values.push(take(frame));
  return values;
}

test('allocates every frame up front, and none afterwards', async () => {
  const ring = makeRing({ frameSize: KiB });
  const { allocations, liveBytes } = stats();
  const addresses = new Set();
  for (let i = 0; i < 50; i++) {
    let written;
    ring.write((slot) => void (written = kit.probe.viewAddress(slot)));
    const frame = await ring.next();
    expect([frame.kind, frame.length, kit.addressOf(frame)]).toEqual(['pool', KiB, written]);
    addresses.add(written);
    frame.close();
  }
  expect([liveBytes, addresses.size, stats().allocations]).toEqual([3 * KiB, 3, allocations]);
  expect(inspect(ring)).toMatch(/^FrameRing \{\s+frameSize: 1024,\s+frames: 3,\s+written: 50,/);
});

test.each([
  ['overwrite', [true, true, true, true, true], [3, 4, 5], 5],
  ['reject', [true, true, true, false, false], [1, 2, 3], 3],
])('when full, %s drops frames and counts them', async (whenFull, accepted, kept, written) => {
  const ring = makeRing({ whenFull });
  expect(push(ring, 1, 2, 3, 4, 5)).toEqual(accepted);
  ring.end();
  expect(await readAll(ring)).toEqual(kept);
  expect(ring.stats()).toEqual({ written, read: 3, dropped: 2 });
});

test('random use agrees with a model, and a frame that is held never changes', async () => {
  const step = fc.tuple(
    fc.constantFrom('push', 'push', 'write', 'next', 'recent', 'close'),
    fc.nat(9),
  );
  const play = async (whenFull, frames, steps) => {
    const ring = new FrameRing({ frameSize: 1, frames, whenFull });
    const [kept, held, counts] = [[], [], { written: 0, read: 0, dropped: 0 }];
    const hold = (real, model) => held.push({ real, model });
    for (const [value, [name, n]] of steps.entries()) {
      if (name === 'push' || name === 'write') {
        const idle = kept.filter((frame) => !held.some(({ model }) => model === frame));
        const oldest = idle.find((frame) => frame.read || whenFull === 'overwrite');
        const accepted = kept.length < frames || oldest !== undefined;
        if (kept.length === frames && !oldest?.read) counts.dropped++;
        if (kept.length === frames && oldest) kept.splice(kept.indexOf(oldest), 1);
        if (accepted) (kept.push({ value, read: false }), counts.written++);
        const fill = (slot) => slot.fill(value);
        expect(name === 'push' ? ring.push(Buffer.of(value)) : ring.write(fill)).toBe(accepted);
      } else if (name === 'next' && kept.some((frame) => !frame.read)) {
        hold(
          await ring.next(),
          Object.assign(
            kept.find((frame) => !frame.read),
            { read: true },
          ),
        );
        counts.read++;
      } else if (name === 'recent') {
        const [real, models] = [ring.recent(n), kept.slice(Math.max(kept.length - n, 0))];
        expect(real).toHaveLength(models.length);
        real.forEach((frame, i) => hold(frame, models[i]));
      } else if (name === 'close') {
        for (const { real } of held.splice(0, n)) real.close();
      }
      expect(held.map(({ real }) => real.bytes()[0])).toEqual(held.map(({ model }) => model.value));
      expect(ring.stats()).toEqual(counts);
    }
    for (const { real } of held) real.close();
    ring.close();
  };
  const steps = fc.array(step, { maxLength: 50, size: 'max' });
  const whenFull = fc.constantFrom('overwrite', 'reject');
  const property = fc.asyncProperty(whenFull, fc.integer({ min: 1, max: 5 }), steps, play);
  await fc.assert(property, { seed: 7, numRuns: 300 });
});

describe('write()', () => {
  test.each([
    [true, [0]],
    [false, [0xaa]],
  ])('with zero: %p finds %j, and its view ends with it', (zero, values) => {
    const ring = makeRing({ frames: 1, zero });
    ring.push(Buffer.alloc(8, 0xaa));
    let found;
    let view;
    ring.write((slot) => void ((found = distinct(slot)), (view = slot)));
    expect([found, view.length]).toEqual([values, 0]);
  });

  test.each([
    ['throws', () => require('node:assert').fail('mine'), 'ERR_ASSERTION'],
    ['returns too much', () => 9, 'ERR_OUT_OF_RANGE'],
    ['is async', async () => {}, 'ERR_INVALID_ARG_TYPE'],
  ])('loses the frame and not the slot when fill %s', async (_, fill, code) => {
    const ring = makeRing({ frames: 1 });
    expect(thrown(() => ring.write(fill)).code).toBe(code);
    expect([ring.recent(1), ring.write(() => 0)]).toEqual([[], true]);
    const frame = await ring.next();
    expect([frame.length, ring.stats()]).toEqual([0, { written: 1, read: 1, dropped: 1 }]);
    frame.close();
  });

  test('may nest, and may end or close the ring', async () => {
    const ring = makeRing();
    ring.write((outer) => (ring.write((inner) => inner.fill(1)), outer.fill(2)));
    expect(ring.write(() => ring.end())).toBe(false);
    expect(await readAll(ring)).toEqual([1, 2]);
    const other = makeRing();
    expect(other.write((slot) => (other.close(), slot.fill(3)))).toBe(false);
  });
});

describe('a slot that the lifetime rules keep', () => {
  test.each([
    ['intoBuffer()', async (frame) => frame.intoBuffer()],
    [
      'a moved view',
      (frame) => kit.movers['a byte stream'](frame.bytes()).finally(() => frame.close()),
    ],
  ])('for %s is replaced by the reader, so no frame is dropped', async (_, keep) => {
    const ring = makeRing({ frames: 1, whenFull: 'reject' });
    const kept = [];
    for (let i = 0; i < 10; i++) {
      const next = ring.next();
      const { allocations } = stats();
      expect([push(ring, i), stats().allocations]).toEqual([[true], allocations]);
      kept.push(await keep(await next));
      expect(ring.recent(1).map(take)).toEqual([i]);
    }
    expect(kept.map((bytes) => bytes[0])).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  test('is replaced by an idle reader, whom a producer wakes', async () => {
    const ring = makeRing({ frames: 1 });
    push(ring, 1);
    const kept = (await ring.next()).intoBuffer();
    expect(push(ring, 2)).toEqual([false]);
    await kit.until(() => push(ring, 3)[0]);
    expect(kept[0]).toBe(1);
  });

  test('for I/O in flight is not overwritten, and is replaced at the close', async () => {
    const outcome = await isolated(async (kit) => {
      const size = 32 * kit.MiB;
      const ring = new kit.FrameRing({ frameSize: size, frames: 1 });
      const { socket, receive } = await kit.stalledSocket();
      const write = (value) => ring.write((slot) => void slot.fill(value));
      write(0x11);
      const frame = await ring.next();
      socket.end(frame.bytes());
      frame.close();
      return [write(0x22), kit.stats().heldBytes === size, kit.distinct(await receive())];
    });
    expect(outcome).toEqual([true, true, [0x11]]);
  });
});

describe('a reader', () => {
  test('waits in turn, and can abort', async () => {
    const ring = makeRing();
    const controller = new AbortController();
    const [first, quitter, last] = [ring.next(), ring.next(controller), ring.next()];
    controller.abort();
    await expect(quitter).rejects.toMatchObject({ name: 'AbortError' });
    push(ring, 1, 2);
    expect([take(await first), take(await last)]).toEqual([1, 2]);
  });

  test('finishes what is unread after end(), and then is refused', async () => {
    const ring = makeRing();
    push(ring, 1);
    ring.end();
    expect([ring.ended, push(ring, 2), ring.write(() => {})]).toEqual([true, [false], false]);
    expect(take(await ring.next())).toBe(1);
    await expect(ring.next()).rejects.toMatchObject({ code: 'ERR_NBB_CLOSED' });
    expect(ring.recent(Infinity).map(take)).toEqual([1]);
  });

  test('is rejected by close(), which leaves frames and other handles as they are', async () => {
    const ring = makeRing();
    const other = FrameRing.receive(ring.share());
    push(ring, 1);
    const [frame, waiter] = [await ring.next(), ring.next()];
    ring[Symbol.dispose]();
    await expect(waiter).rejects.toMatchObject({ code: 'ERR_NBB_CLOSED' });
    for (const name of ['push', 'write', 'next', 'recent', 'share', 'stats', 'end']) {
      await expect((async () => ring[name]())()).rejects.toMatchObject({ code: 'ERR_NBB_CLOSED' });
      await expect((async () => other[name].call({}))()).rejects.toMatchObject({
        code: 'ERR_INVALID_ARG_TYPE',
      });
    }
    expect([ring.closed, other.frameSize, push(other, 2)]).toEqual([true, 8, [true]]);
    other.close();
    expect([stats().liveBytes, take(frame)]).toEqual([8, 1]);
  });

  test('is woken, and its loop does not turn meanwhile', async () => {
    const turns = await isolated(async ({ FrameRing, spawn }) => {
      const ring = new FrameRing({ frameSize: 1, frames: 1 });
      const worker = spawn(({ FrameRing }, token) => {
        setTimeout(() => FrameRing.receive(token).write(() => {}), 500);
      }, ring.share());
      worker.unref();
      let count = 0;
      require('node:async_hooks')
        .createHook({ before: () => count++ })
        .enable();
      await ring.next();
      return count;
    });
    expect(turns).toBeLessThan(20);
  });

  test('lets its process end once the last producer has gone', async () => {
    const value = await isolated(async ({ FrameRing, spawn }) => {
      const ring = new FrameRing({ frameSize: 1, frames: 1 });
      spawn(
        ({ FrameRing }, token) => FrameRing.receive(token).push(Buffer.of(5)),
        ring.share(),
      ).unref();
      const frame = await ring.next();
      ring.next();
      return frame.bytes()[0];
    });
    expect(value).toBe(5);
  });
});

describe('between threads', () => {
  test('no frame is torn, repeated or out of order, and every one is counted', async () => {
    const ring = makeRing({ frameSize: 64 * KiB, frames: 4 });
    const produce = ({ FrameRing }, { token, id }) => {
      const ring = FrameRing.receive(token);
      const words = new Uint32Array(ring.frameSize / 4);
      for (let n = id; n < 60_000; n += 3) {
        if (n % 2) ring.push(words.fill(n));
        else ring.write((slot) => void new Uint32Array(slot.buffer).fill(n));
      }
    };
    const producers = [0, 1, 2].map((id) => outcomeOf(spawn(produce, { token: ring.share(), id })));
    const ended = Promise.all(producers).finally(() => ring.end());
    const [latest, faults] = [[-1, -1, -1], []];
    for await (const frame of ring) {
      const [n] = frame.view(Uint32Array);
      await kit.turn();
      const bytes = frame.bytes();
      if (n <= latest[n % 3] || !bytes.subarray(4).equals(bytes.subarray(0, -4))) faults.push(n);
      if (frame.view(Uint32Array)[0] !== n) faults.push(n);
      latest[n % 3] = n;
      frame.close();
    }
    await ended;
    const { read, dropped } = ring.stats();
    expect([faults, read + dropped, read > 0]).toEqual([[], 60_000, true]);
  });

  test('end() finishes the iteration on every thread, and each frame is read once', async () => {
    const ring = makeRing({ frames: 100 });
    const consume = async ({ FrameRing }, token, port) => {
      port.postMessage([]);
      const values = [];
      for await (const frame of FrameRing.receive(token)) {
        // Not intoBuffer(): a view that is being collected as its worker ends keeps its storage.
        values.push(frame.bytes()[0]);
        frame.close();
      }
      port.postMessage(values);
    };
    const workers = [1, 2].map(() => spawn(consume, ring.share()));
    const outcomes = [...workers.map(outcomeOf), readAll(ring)];
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    const sent = Array.from({ length: 100 }, (_, i) => i);
    push(ring, ...sent);
    ring.end();
    expect((await Promise.all(outcomes)).flat(2).sort((a, b) => a - b)).toEqual(sent);
  });

  test('a producer that is killed in mid-write loses that frame, not the slot', async () => {
    const ring = makeRing({ frames: 1 });
    const worker = spawn(({ FrameRing }, token, port) => {
      FrameRing.receive(token).write((slot) => {
        globalThis.slot = slot.fill(0xaa);
        port.postMessage('writing');
        for (;;);
      });
    }, ring.share());
    await once(worker, 'message');
    expect(push(ring, 1)).toEqual([false]);
    await worker.terminate();
    const { allocations } = stats();
    expect([ring.recent(1), push(ring, 2)]).toEqual([[], [true]]);
    expect([take(await ring.next()), stats().allocations]).toEqual([2, allocations]);
    expect(ring.stats()).toEqual({ written: 1, read: 1, dropped: 2 });
  });
});

test('a ring that is dropped unclosed gives its frames back', async () => {
  const before = await isolated(async ({ FrameRing, KiB, collectUntil, stats }) => {
    (() => void new FrameRing({ frameSize: KiB, frames: 2 }))();
    const { liveBytes } = stats();
    await collectUntil(() => stats().liveBytes === 0);
    return liveBytes;
  });
  expect(before).toBe(2 * KiB);
});

test('push() takes a handle, and refuses what does not fit with no loss', () => {
  const ring = makeRing({ frames: 1 });
  const source = NativeByteBuffer.from('abc');
  ring.push(source);
  source.close();
  expect(thrown(() => ring.push(Buffer.alloc(9))).code).toBe('ERR_OUT_OF_RANGE');
  expect(thrown(() => ring.push('text')).code).toBe('ERR_INVALID_ARG_TYPE');
  expect(thrown(() => ring.push(source)).code).toBe('ERR_NBB_CLOSED');
  expect([ring.recent(1).map(take), ring.stats().dropped]).toEqual([[0x61], 0]);
});

test.each([
  [undefined, 'ERR_INVALID_ARG_TYPE'],
  [{ frames: 1 }, 'ERR_INVALID_ARG_TYPE'],
  [{ frameSize: 0, frames: 1 }, 'ERR_OUT_OF_RANGE'],
  [{ frameSize: 1, frames: 0 }, 'ERR_OUT_OF_RANGE'],
  [{ frameSize: 1, frames: 1, whenFull: 'block' }, 'ERR_OUT_OF_RANGE'],
  [{ frameSize: 2 ** 30, frames: 2 ** 16 }, 'ERR_NBB_LIMIT'],
])('new FrameRing(%j) is %s', (options, code) => {
  expect(thrown(() => new FrameRing(options)).code).toBe(code);
});

test('maxBytes refuses a ring whole', () => {
  kit.configure({ maxBytes: 3 * KiB });
  const { code } = thrown(() => new FrameRing({ frameSize: KiB, frames: 4 }));
  kit.configure({ maxBytes: Infinity });
  expect([code, stats().liveBytes]).toEqual(['ERR_NBB_LIMIT', 0]);
});

test('a reader that never runs out of frames lets timers run', async () => {
  const ring = makeRing();
  let fired = false;
  setTimeout(() => (fired = true), 1);
  push(ring, 1);
  const deadline = Date.now() + 5000;
  for await (const frame of ring) {
    frame.close();
    if (fired || Date.now() > deadline) break;
    push(ring, 1);
  }
  expect(fired).toBe(true);
});

test('an abort reaches a reader though an earlier listener stops the event', async () => {
  const controller = new AbortController();
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const next = makeRing().next({ signal: controller.signal });
  controller.abort();
  await expect(next).rejects.toMatchObject({ code: 'ABORT_ERR' });
});

test.each([3n, '3'])('write() refuses %p as a length', (length) => {
  expect(thrown(() => makeRing().write(() => length)).code).toBe('ERR_INVALID_ARG_TYPE');
});

test('write() publishes its own frame after an inner one was killed', async () => {
  const first = await isolated(async ({ FrameRing }) => {
    const ring = (globalThis.ring = new FrameRing({ frameSize: 1, frames: 3 }));
    ring.write((slot) => {
      try {
        require('node:vm').runInThisContext('ring.write((s) => { for (;;) s[0] = 2; })', {
          timeout: 50,
        });
      } catch {
        slot[0] = 1;
      }
    });
    return (await ring.next()).bytes()[0];
  });
  expect(first).toBe(1);
});
