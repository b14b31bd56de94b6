'use strict';

const { once } = require('node:events');
const fs = require('node:fs');
const { PassThrough, Writable } = require('node:stream');
const { buffer: readAll } = require('node:stream/consumers');
const { pipeline } = require('node:stream/promises');
const { createGzip, gunzipSync } = require('node:zlib');

const { readChunks } = require('native-byte-buffer/fs');
const { readFrames, toReadable, toWebStream } = require('native-byte-buffer/stream');

const kit = require('../support/kit');
const { codeOf } = require('../support/members');

const { BufferList, BufferPool, FrameRing, KiB, MiB, NativeByteBuffer } = kit;
const { pattern, stats, thrown, use } = kit;

function fileOf(bytes) {
  const file = kit.temporary();
  fs.writeFileSync(file, bytes);
  return file;
}

async function* yielding(...values) {
  for (const value of values) yield typeof value === 'function' ? await value() : value;
}

describe.each([
  ['toReadable', toReadable, (stream) => once(stream.destroy(), 'close')],
  ['toWebStream', toWebStream, (stream) => stream.cancel()],
])('%s', (_, toStream, stop) => {
  const chunksOf = async (stream) => {
    const chunks = [];
    for await (const chunk of stream) chunks.push(chunk);
    return chunks;
  };

  test('lends the memory itself, which outlives the handle and the stream', async () => {
    const pool = use(new BufferPool({ blockSize: MiB }));
    const lease = pool.acquire();
    lease.bytes().set(pattern(MiB));
    const [address, stream] = [kit.addressOf(lease), toStream(lease)];
    lease.close();
    const [chunk, ...more] = await chunksOf(stream);
    expect([kit.probe.viewAddress(chunk), more, stats().openHandles]).toEqual([address, [], 0]);
    await kit.collect();
    use(pool.acquire()).bytes().fill(0);
    expect(chunk.equals(pattern(MiB))).toBe(true);
  });

  test('gives a list as it was at the call', async () => {
    const list = new BufferList().append(pattern(20 * KiB)).append(Buffer.from('end'));
    const stream = toStream(list);
    list.consume(5).append(Buffer.from('later')).close();
    expect(stats().openHandles).toBe(1);
    expect(await readAll(stream)).toEqual(Buffer.concat([pattern(20 * KiB), Buffer.from('end')]));
  });

  test('ends at once with nothing, and passes over empty chunks', async () => {
    const empty = () => NativeByteBuffer.alloc(0);
    for (const source of [use(empty()), use(new BufferList()), yielding(), yielding(empty)]) {
      expect(await chunksOf(toStream(source))).toEqual([]);
    }
    const mixed = yielding(
      empty,
      () => NativeByteBuffer.from('a'),
      Buffer.alloc(0),
      Buffer.from('b'),
    );
    expect(`${await readAll(toStream(mixed))}`).toBe('ab');
  });

  test("takes a file's chunks through gzip, with one block", async () => {
    const pool = use(new BufferPool({ blockSize: 64 * KiB, maxBlocks: 1 }));
    const zipped = await pipeline(
      toStream(readChunks(fileOf(pattern(MiB)), { pool })),
      createGzip(),
      readAll,
    );
    expect(gunzipSync(zipped).equals(pattern(MiB))).toBe(true);
    expect([pool.stats().inUse, stats().openHandles]).toEqual([0, 0]);
  });

  test('closes everything when it is stopped unread', async () => {
    const [buffer, source] = [NativeByteBuffer.alloc(8), new PassThrough()];
    const streams = [toStream(buffer), toStream(readFrames(source, { frameSize: 4 }))];
    buffer.close();
    await Promise.all(streams.map(stop));
    expect([stats().liveBytes, source.destroyed]).toEqual([0, true]);
  });

  test('stops its source when the consumer stops or fails', async () => {
    const consumers = [
      async (stream) => {
        for await (const chunk of stream) return chunk;
      },
      (stream) => pipeline(stream, new Writable({ write: (_c, _e, done) => done(new Error()) })),
    ];
    for (const consume of consumers) {
      let ended = false;
      const endless = (async function* () {
        try {
          for (;;) yield NativeByteBuffer.alloc(64 * KiB);
        } finally {
          ended = true;
        }
      })();
      await consume(toStream(endless)).catch(() => {});
      await kit.until(() => ended);
      expect(stats().openHandles).toBe(0);
    }
  });

  test('does not wait for a source that stalls, and closes what that gives later', async () => {
    let resume;
    const stream = toStream(yielding(() => new Promise((resolve) => (resume = resolve))));
    const reader = stream.getReader?.() ?? stream;
    reader.read();
    await kit.until(() => resume);
    await stop(reader);
    const late = NativeByteBuffer.alloc(8);
    resume(late);
    await kit.until(() => late.closed);
  });

  test("fails with its source's error, or for a chunk that it cannot use", async () => {
    const closed = NativeByteBuffer.alloc(1);
    closed.close();
    const pool = use(new BufferPool({ blockSize: 4, maxBlocks: 1 }));
    use(pool.acquire());
    for (const [source, code] of [
      [readChunks(kit.temporary()), 'ENOENT'],
      [readFrames(new PassThrough(), { frameSize: 1, signal: AbortSignal.abort() }), 'ABORT_ERR'],
      [readChunks(fileOf('text'), { pool, wait: false }), 'ERR_NBB_POOL_EXHAUSTED'],
      [yielding(() => NativeByteBuffer.alloc(1), 'text'), 'ERR_INVALID_ARG_TYPE'],
      [yielding(closed), 'ERR_NBB_CLOSED'],
    ]) {
      expect(await codeOf(() => readAll(toStream(source)))).toBe(code);
      expect(stats().openHandles).toBe(1);
    }
    for (const source of [undefined, 'text', Buffer.alloc(1), [closed]]) {
      expect(thrown(() => toStream(source)).code).toBe('ERR_INVALID_ARG_TYPE');
    }
    expect(thrown(() => toStream(closed)).code).toBe('ERR_NBB_CLOSED');
  });

  test("leaves a ring its slot, while the consumer keeps that frame's bytes", async () => {
    const ring = use(new FrameRing({ frameSize: 1, frames: 1 }));
    const chunks = toStream(ring)[Symbol.asyncIterator]();
    const kept = [];
    for (const letter of 'abc') {
      expect(ring.push(Buffer.from(letter))).toBe(true);
      kept.push((await chunks.next()).value);
    }
    ring.end();
    expect([(await chunks.next()).done, kept.join('')]).toEqual([true, 'abc']);
  });
});

test('toWebStream is the body of a Response, and of its clone', async () => {
  const response = new Response(toWebStream(use(NativeByteBuffer.from('hello'))));
  expect(await Promise.all([response.clone().text(), response.text()])).toEqual(['hello', 'hello']);
});
