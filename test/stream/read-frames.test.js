'use strict';

const { spawn } = require('node:child_process');
const { getEventListeners, once } = require('node:events');
const { PassThrough, Readable } = require('node:stream');

const fc = require('fast-check');
const { readFrames } = require('native-byte-buffer/stream');

const kit = require('../support/kit');
const { codeOf } = require('../support/members');
const { sources } = require('../support/sources');

const { BufferPool, KiB, NativeByteBuffer, pattern, stats, thrown, use } = kit;

const onePlace = (blockSize = 4) => use(new BufferPool({ blockSize, maxBlocks: 1 }));

/** The frames as text, and then the code of the error, if there is one. */
async function readAll(frames, encoding = 'utf8') {
  const seen = [];
  try {
    for await (const frame of frames) {
      seen.push(frame.toString(encoding));
      frame.close();
    }
  } catch (error) {
    seen.push(error.code);
  }
  return seen;
}

describe.each(sources)('%s', (_, make) => {
  let feed, controller, pool, frames;
  const give = (...texts) => texts.forEach((text) => feed.give(Buffer.from(text)));
  const start = (options) =>
    (frames = readFrames(feed.source, {
      frameSize: 4,
      pool,
      signal: controller.signal,
      ...options,
    }));
  const expectAllBack = () => {
    expect([feed.isLetGo(), pool.stats().waiting, stats().openHandles]).toEqual([true, 0, 0]);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  };
  beforeEach(() => {
    [feed, controller, pool] = [make(), new AbortController(), onePlace()];
  });

  test.each([
    [[], []],
    [['', ''], []],
    [
      ['a', 'bcdefghij', '', 'kl'],
      ['abcd', 'efgh', 'ijkl'],
    ],
    [['abcde'], ['abcd', 'ERR_NBB_TRUNCATED']],
  ])('of %j gives %j', async (chunks, expected) => {
    give(...chunks);
    feed.end();
    expect(await readAll(start())).toEqual(expected);
    expectAllBack();
  });

  test.each([
    ['fails', () => feed.fail(Object.assign(new Error(), { code: 'EIO' })), 'EIO'],
    ['is aborted', () => controller.abort(), 'ABORT_ERR'],
    ['gives a string', () => feed.give('text'), 'ERR_INVALID_ARG_TYPE'],
  ])('that %s within a frame gives the block back', async (_, act, code) => {
    give('abcdef');
    const read = readAll(start());
    await kit.turn();
    expect(pool.stats().inUse).toBe(1);
    act();
    expect(await read).toEqual(['abcd', code]);
    expectAllBack();
  });

  test('is stopped by a consumer that breaks', async () => {
    give('abcdefghi');
    for await (const frame of start()) {
      frame.close();
      break;
    }
    expectAllBack();
  });

  test('is stopped by a return() before the first frame, or while one stalls', async () => {
    await start().return();
    expectAllBack();

    feed = make();
    give('ab');
    const pending = start().next();
    await kit.turn();
    await frames.return();
    expect(await pending).toEqual({ done: true, value: undefined });
    expectAllBack();
  });

  test('waits for a block, and needs none to find the end', async () => {
    give('abcdefgh');
    feed.end();
    const { value: first } = await start().next();
    const next = frames.next();
    await kit.until(() => pool.stats().waiting === 1);
    first.close();
    const { value: second } = await next;
    expect([second.toString(), (await frames.next()).done]).toEqual(['efgh', true]);
    second.close();
    expectAllBack();
  });

  test.each([
    [{ wait: false }, 'ERR_NBB_POOL_EXHAUSTED'],
    [{}, 'ABORT_ERR'],
  ])('with %j and no block, ends with %s', async (options, code) => {
    const lease = pool.acquire();
    give('abcd');
    const read = readAll(start(options));
    await kit.turn();
    controller.abort();
    expect(await read).toEqual([code]);
    lease.close();
    expectAllBack();
  });
});

test('cuts at the right places, however the chunks fall', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.uint8Array()),
      fc.integer({ min: 1, max: 20 }),
      fc.boolean(),
      async (chunks, frameSize, asHandles) => {
        async function* handles() {
          for (const chunk of chunks) yield NativeByteBuffer.from(chunk);
        }
        const hex = Buffer.concat(chunks).toString('hex');
        const expected = hex.match(new RegExp(`.{${2 * frameSize}}`, 'g')) ?? [];
        if (hex.length % (2 * frameSize) !== 0) expected.push('ERR_NBB_TRUNCATED');
        const source = asHandles ? handles() : Readable.from(chunks);
        expect(await readAll(readFrames(source, { frameSize }), 'hex')).toEqual(expected);
        expect(stats().openHandles).toBe(0);
      },
    ),
  ));

test('reads no further while it waits for a block', async () => {
  let made = 0;
  const source = new Readable({
    highWaterMark: KiB,
    read: () => (made++, source.push(pattern(KiB))),
  });
  const frames = readFrames(source, { frameSize: KiB, pool: onePlace(KiB) });
  use((await frames.next()).value);
  const waiting = frames.next();
  for (let i = 0; i < 20; i++) await kit.turn();
  expect(made).toBeLessThan(5);
  await Promise.all([frames.return(), waiting]);
});

test('loses nothing of a child that exits while its frames wait', async () => {
  const script = `process.stdout.write('abcd', () => setTimeout(() => process.stdout.write('efghijkl'), 50))`;
  const child = spawn(process.execPath, ['-e', script]);
  const exited = once(child, 'exit');
  const frames = readFrames(child.stdout, { frameSize: 4 });
  await exited;
  await kit.turn();
  expect(await readAll(frames)).toEqual(['abcd', 'efgh', 'ijkl']);
});

test("an abort between two frames closes the source's chunk at once", async () => {
  const [chunk, controller] = [NativeByteBuffer.from('abcdefgh'), new AbortController()];
  const frames = readFrames(Readable.from([chunk]), { frameSize: 4, signal: controller.signal });
  (await frames.next()).value.close();
  controller.abort();
  expect([chunk.closed, await readAll(frames)]).toEqual([true, ['ABORT_ERR']]);
});

test('a failure before the first frame is asked for waits there', async () => {
  const source = new PassThrough();
  const frames = readFrames(source, { frameSize: 4 });
  source.destroy(Object.assign(new Error(), { code: 'EIO' }));
  await kit.turn();
  expect(await readAll(frames)).toEqual(['EIO']);
});

test("a chunk that is emptied while it waits leaves no other lease's bytes in a frame", async () => {
  const [owner, pool] = [NativeByteBuffer.from('abcdefgh'), onePlace()];
  const frames = readFrames(Readable.from([owner.bytes()]), { frameSize: 4, pool });
  (await frames.next()).value.close();
  owner.close();
  expect(await codeOf(() => frames.next())).toBe('ERR_NBB_CLOSED');

  const memory = new ArrayBuffer(8, { maxByteLength: 8 });
  const shrinking = readFrames(Readable.from([new Uint8Array(memory)]), { frameSize: 4, pool });
  (await shrinking.next()).value.close();
  memory.resize(5);
  expect(await codeOf(() => shrinking.next())).toBe('ERR_NBB_CLOSED');
});

test('refuses its arguments at the call, and leaves the source alone', () => {
  const source = new PassThrough();
  const codeFor = (...args) => thrown(() => readFrames(...args)).code;
  expect(codeFor(source)).toBe('ERR_INVALID_ARG_TYPE');
  expect(codeFor(source, {})).toBe('ERR_INVALID_ARG_TYPE');
  for (const frameSize of [0, 1.5, NaN, 2 ** 53]) {
    expect(codeFor(source, { frameSize })).toBe('ERR_OUT_OF_RANGE');
  }
  expect(codeFor(source, { frameSize: 5, pool: onePlace() })).toBe('ERR_NBB_LIMIT');
  expect(codeFor('text', { frameSize: 1 })).toBe('ERR_INVALID_ARG_TYPE');
  expect([source.destroyed, source.readableFlowing]).toEqual([false, null]);
});
