'use strict';

const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const { PassThrough, Readable, Writable } = require('node:stream');
const { inspect } = require('node:util');

const { isolated } = require('../../support/isolated');
const { kinds } = require('../../support/kinds');
const kit = require('../../support/kit');
const { codeOf, testClosable } = require('../../support/members');

const { BufferList, KiB, MiB, NativeByteBuffer, addressOf, pattern, stats, thrown, use } = kit;

/** A list with one chunk for each part. */
function listOf(...parts) {
  const list = use(new BufferList());
  for (const part of parts) {
    const handle = NativeByteBuffer.from(part);
    list.append(handle);
    handle.close();
  }
  return list;
}

const texts = (list) => Array.from(list, (chunk) => chunk.bytes().toString());

afterEach(() => kit.configure({ maxBytes: Infinity }));

testClosable(BufferList, () => new BufferList().append(Buffer.from('a')));

test.each(kinds)('co-owns %s, and gives it back with no copy', (_, kind, make) => {
  const buffer = make(8);
  const address = addressOf(buffer);
  const { allocations } = stats();
  const list = use(new BufferList()).append(buffer);
  buffer.bytes().write('abcdefgh');
  buffer.close();
  expect(list.readUInt16BE(1)).toBe(0x6263);
  const flat = use(list.consume(3).flatten());
  expect([flat.kind, Number(addressOf(flat) - address)]).toEqual([kind, 3]);
  expect(stats().allocations).toBe(allocations);
  list.close();
  expect(flat.bytes().toString()).toBe('defgh');
});

test.each([8, MiB])('copies %d ordinary bytes', (length) => {
  const bytes = pattern(length);
  const list = use(new BufferList()).append(bytes);
  bytes.fill(0);
  expect(list.compare(pattern(length))).toBe(0);
});

test('packs small copies together, at either end', () => {
  const list = use(new BufferList());
  for (let i = 0; i < 10_000; i++) list.append(pattern(100));
  expect([...list].length).toBeLessThan(16);
  for (let i = 0; i < 10_000; i++) list.prepend(pattern(100));
  expect(stats().liveBuffers).toBeLessThan(20);
  expect(stats().liveBytes).toBeLessThan(list.length * 2);
});

test('a small copy in a large list takes a small slab, and joins no chunk under iteration', () => {
  const list = listOf(pattern(4 * MiB)).append(Buffer.from('b'));
  expect(stats().liveBytes).toBe(4 * MiB + 4 * KiB);
  const lengths = [];
  for (const chunk of list) lengths.push(list.append(Buffer.from('X')) && chunk.length);
  expect(lengths).toEqual([4 * MiB, 1]);
});

test('releases each chunk as it is consumed, and all on clear()', () => {
  const list = listOf('abc', 'de', 'f');
  expect(inspect(list)).toBe('BufferList { length: 6, chunks: 3, closed: false }');
  list.consume(4);
  expect(stats().liveBytes).toBe(3);
  expect([list.clear().length, stats().liveBytes]).toEqual([0, 0]);
  expect(texts(list.append(Buffer.from('again')))).toEqual(['again']);
});

test('flattens with one allocation, and stays as it was', () => {
  const list = listOf('ab', 'cd', 'e');
  const { allocations } = stats();
  expect(use(list.flatten()).bytes().toString()).toBe('abcde');
  expect(stats().allocations).toBe(allocations + 1);
  expect(texts(list)).toEqual(['ab', 'cd', 'e']);
});

test('finds text in an encoding across borders', () => {
  const list = listOf('a\r', '\n', '\r', '\nb\0');
  expect([list.indexOf('\r\n\r\n'), list.indexOf('b', 0, 'utf16le')]).toEqual([1, 5]);
});

describe('the chunks of an iteration', () => {
  test('last until their bytes leave the list', () => {
    const list = listOf('ab', 'cd', 'ef');
    const chunks = [...list];
    const view = chunks[0].bytes();
    expect([...list][2]).toBe(chunks[2]);
    list.consume(3);
    expect([view.length, ...chunks.map(({ closed }) => closed)]).toEqual([0, true, true, false]);
    expect(thrown(() => list.remove(chunks[1])).code).toBe('ERR_NBB_CLOSED');
  });

  test('can be closed or moved with no harm to the list', () => {
    const list = listOf('ab', 'cd');
    const [first, second] = list;
    first.close();
    use(second.move());
    expect(texts(list)).toEqual(['ab', 'cd']);
  });

  test('show nothing of their neighbours in a slab, and keep their length', () => {
    const list = use(new BufferList()).append(Buffer.from('ab'));
    const [chunk] = list;
    expect(texts(list.append(Buffer.from('cd')))).toEqual(['ab', 'cd']);
    expect([chunk.bytes().buffer.byteLength, chunk.capacity]).toEqual([2, 2]);
  });

  test('leave out what is added or removed meanwhile', () => {
    const list = listOf('a', 'b', 'c', 'd');
    const seen = [];
    for (const chunk of list) {
      seen.push(chunk.bytes().toString());
      list.insertAfter(chunk, Buffer.from('-'));
      if (seen.length === 1) list.consume(3);
      else list.remove(chunk).close();
    }
    expect([seen.join(''), texts(list).join('')]).toEqual(['acd', '--']);
  });

  test('belong to one list, and to the caller once they are removed', () => {
    const [list, other] = [listOf('a', 'b'), listOf('a')];
    const [chunk] = list;
    expect(thrown(() => other.remove(chunk)).code).toBe('ERR_OUT_OF_RANGE');
    use(list.remove(chunk));
    expect(thrown(() => list.insertAfter(chunk, chunk)).code).toBe('ERR_OUT_OF_RANGE');
    list.close();
    expect(chunk.bytes().toString()).toBe('a');
  });
});

test.each([
  ['a string as a chunk', (list) => list.append('a'), 'ERR_INVALID_ARG_TYPE'],
  ['chunks in the constructor', () => new BufferList([Buffer.alloc(1)]), 'ERR_INVALID_ARG_TYPE'],
  ['a read with no offset', (list) => list.readUInt8(), 'ERR_INVALID_ARG_TYPE'],
  ['a negative offset', (list) => list.read(-1, 1), 'ERR_OUT_OF_RANGE'],
  ['a negative start', (list) => list.indexOf('a', -1), 'ERR_OUT_OF_RANGE'],
  ['a string past 512 MiB', (list) => list.indexOf('é'.repeat(256 * MiB + 1)), 'ERR_OUT_OF_RANGE'],
  ['256 as a byte', (list) => list.indexOf(256), 'ERR_OUT_OF_RANGE'],
  ['a string to compare', (list) => list.compare('ab'), 'ERR_INVALID_ARG_TYPE'],
  ['a Buffer to remove', (list) => list.remove(Buffer.alloc(1)), 'ERR_INVALID_ARG_TYPE'],
  ['a copy past maxBytes', (list) => list.append(Buffer.alloc(1)), 'ERR_NBB_LIMIT'],
  ['a flatten past maxBytes', (list) => list.flatten(), 'ERR_NBB_LIMIT'],
])('refuses %s, and changes nothing', (_, call, code) => {
  const list = listOf('a', 'b');
  kit.configure({ maxBytes: 2 });
  expect(thrown(() => call(list)).code).toBe(code);
  expect(texts(list)).toEqual(['a', 'b']);
});

test('reads, finds and compares past 4 GiB', async () => {
  const seen = await isolated(({ BufferList, NativeByteBuffer }) => {
    const large = NativeByteBuffer.allocFixed(2 ** 31 + 2);
    large
      .subarray(2 ** 31 - 2)
      .bytes()
      .write('mark');
    const list = new BufferList().append(large).append(large);
    const at = list.indexOf('mark', 2 ** 32 - 1000);
    return [at, list.readUInt32BE(at), list.consume(large.length).compare(large)];
  });
  expect(seen).toEqual([2 ** 32, 0x6d61726b, 0]);
});

describe('writeTo', () => {
  const parts = [pattern(4 * MiB), Buffer.from('small'), pattern(9 * MiB)];
  const whole = Buffer.concat(parts);

  test('lends every chunk to a socket, though the list is closed at once', async () => {
    const { socket, receive } = await kit.stalledSocket();
    const list = listOf(...parts);
    const { allocations } = stats();
    const written = list.writeTo(socket);
    socket.end();
    list.close();
    expect(stats()).toMatchObject({ allocations, liveBytes: whole.length });
    const received = receive();
    await written;
    expect(stats()).toMatchObject({ liveBytes: 0, heldBytes: 0 });
    expect((await received).equals(whole)).toBe(true);
  });

  test('writes to a file stream and to a PassThrough', async () => {
    const file = kit.temporary();
    const [toFile, through] = [fs.createWriteStream(file), new PassThrough()];
    const passed = through.toArray();
    await Promise.all([toFile, through].map((stream) => listOf(...parts).writeTo(stream)));
    through.end();
    await once(toFile.end(), 'close');
    expect(fs.readFileSync(file).equals(whole)).toBe(true);
    expect(Buffer.concat(await passed).equals(whole)).toBe(true);
  });

  test('rejects when the peer hangs up, the stream fails or the signal aborts', async () => {
    const { socket, peer } = await kit.stalledSocket();
    const written = listOf(...parts).writeTo(socket);
    peer.resetAndDestroy();
    expect(await codeOf(() => written)).toMatch(/^(ECONNRESET|EPIPE)$/);

    const failing = new Writable({ write: (_chunk, _encoding, done) => done(new Error('full')) });
    await expect(listOf('a', 'b').writeTo(failing)).rejects.toThrow('full');
    expect(await codeOf(() => listOf().writeTo(failing))).toBe('ERR_STREAM_DESTROYED');

    const [stalled, signal] = [new Writable({ write() {} }), AbortSignal.timeout(1)];
    expect(await codeOf(() => listOf('a', 'b').writeTo(stalled, { signal }))).toBe('ABORT_ERR');
  });
});

describe('collect', () => {
  const collect = async (source, options) => use(await BufferList.collect(source, options));

  test('reads a file stream of exactly maxBytes, and refuses one byte more', async () => {
    const file = kit.temporary();
    fs.writeFileSync(file, pattern(MiB));
    const stream = fs.createReadStream(file);
    expect(await codeOf(() => collect(stream, { maxBytes: MiB - 1 }))).toBe('ERR_NBB_LIMIT');
    expect([stream.destroyed, stats().liveBytes]).toEqual([true, 0]);
    const list = await collect(fs.createReadStream(file), { maxBytes: MiB });
    expect(list.compare(pattern(MiB))).toBe(0);
  });

  test('takes text in the encoding of its stream, a web stream and a generator', async () => {
    const bytes = pattern(200);
    const sources = [
      new PassThrough().setEncoding('hex').end(bytes),
      new Blob([bytes]).stream(),
      (async function* () {
        yield* [bytes.subarray(0, 9), new Uint8Array(bytes.subarray(9)).buffer];
      })(),
    ];
    for (const source of sources) {
      expect((await collect(source, { maxBytes: Infinity })).compare(bytes)).toBe(0);
    }
  });

  test('lets a server echo a body, and answer one that is too large', async () => {
    const server = use(
      http.createServer(async (request, response) => {
        try {
          await (await collect(request, { maxBytes: 100 * KiB })).writeTo(response);
        } catch (error) {
          response.writeHead(413, { connection: 'close' }).write(error.code);
        }
        response.end();
      }),
    );
    const address = await kit.listen(server);
    const post = async (body) => {
      const request = http.request({ ...address, method: 'POST', agent: false }).end(body);
      const [response] = await once(request, 'response');
      return Buffer.concat(await response.toArray());
    };
    expect((await post(pattern(100 * KiB))).equals(pattern(100 * KiB))).toBe(true);
    expect(`${await post(pattern(100 * KiB + 1))}`).toBe('ERR_NBB_LIMIT');
  });

  test.each([
    ['fails', (stream) => stream.destroy(Object.assign(new Error(), { code: 'EIO' })), 'EIO'],
    ['closes early', (stream) => stream.destroy(), 'ERR_STREAM_PREMATURE_CLOSE'],
    ['gives an object', (stream) => stream.push({}), 'ERR_INVALID_ARG_TYPE'],
    ['is aborted', (_, controller) => controller.abort(), 'ABORT_ERR'],
  ])('keeps nothing of a source that %s', async (_, end, code) => {
    const [stream, controller] = [
      new Readable({ objectMode: true, read() {} }),
      new AbortController(),
    ];
    const collected = collect(stream, { maxBytes: KiB, signal: controller.signal });
    stream.push(pattern(8));
    await kit.until(() => stats().liveBytes > 0);
    end(stream, controller);
    expect([await codeOf(() => collected), stats().liveBytes]).toEqual([code, 0]);
  });

  test('an abort ends the wait for a web stream or a generator that stalls', async () => {
    let cancelled = false;
    const web = new ReadableStream({
      start: (source) => source.enqueue(pattern(8)),
      cancel: () => (cancelled = true),
    });
    async function* generate() {
      yield pattern(8);
      await new Promise(() => {});
    }
    for (const source of [web, generate()]) {
      const signal = AbortSignal.timeout(20);
      expect(await codeOf(() => collect(source, { maxBytes: KiB, signal }))).toBe('ABORT_ERR');
    }
    await kit.until(() => cancelled);
    const [stream, signal] = [new PassThrough(), AbortSignal.abort()];
    expect(await codeOf(() => collect(stream, { maxBytes: KiB, signal }))).toBe('ABORT_ERR');
    await kit.until(() => stream.destroyed);
    expect(stats().liveBytes).toBe(0);
  });

  test('leaves a Duplex open for the answer, whose failure ends no process', async () => {
    const { socket, peer } = await kit.stalledSocket();
    peer.allowHalfOpen = true;
    socket.end('question');
    expect((await collect(peer, { maxBytes: KiB })).length).toBe(8);
    expect(peer.writable).toBe(true);
    peer.destroy(new Error('nobody listens'));
    await kit.until(() => peer.closed && peer.listenerCount('error') === 0);
  });

  test('needs a source and a limit', async () => {
    for (const args of [['abc', { maxBytes: 9 }], [Readable.from([])], [Readable.from([]), {}]]) {
      expect(await codeOf(() => collect(...args))).toBe('ERR_INVALID_ARG_TYPE');
    }
  });
});
