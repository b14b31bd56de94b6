'use strict';

const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const http2 = require('node:http2');
const net = require('node:net');
const { PassThrough, Writable } = require('node:stream');
const zlib = require('node:zlib');

const { isolated } = require('../../support/isolated');
const kit = require('../../support/kit');

const { BufferPool, MiB, distinct, listen, stalledSocket, stats } = kit;

const SIZE = 16 * MiB;
let pool;
beforeEach(() => {
  pool = new BufferPool({ blockSize: SIZE });
});
afterEach(() => pool.close());

function lease(value, length = SIZE) {
  const buffer = pool.acquire(length);
  buffer.borrow((bytes) => bytes.fill(value));
  return buffer;
}

/** Starts a write of 0x11, closes the buffer at once, and fills the next lease with 0x22. */
function writeAndReuse(stream, options) {
  const buffer = lease(0x11);
  const written = buffer.writeTo(stream, options);
  buffer.close();
  const lent = pool.stats().inUse === 1;
  lease(0x22).close();
  return { written, lent };
}

const collect = async (readable) => Buffer.concat(await readable.toArray());

async function httpExchange() {
  const server = http.createServer();
  const request = http.get({ ...(await listen(server)), agent: false });
  const answered = once(request, 'response');
  answered.catch(() => {});
  const [, stream] = await once(server, 'request');
  server.close();
  return {
    stream,
    hangUp: () => request.destroy(),
    receive: async () => collect((await answered)[0]),
  };
}

async function http2Exchange(event) {
  const server = http2.createServer();
  const arrived = once(server, event);
  const { host, port } = await listen(server);
  const session = http2.connect(`http://${host}:${port}`);
  const request = session.request().on('close', () => session.close());
  const [first, second] = await arrived;
  server.close();
  if (event === 'stream') first.respond();
  const stream = event === 'stream' ? first : second;
  return { stream, hangUp: () => session.destroy(), receive: () => collect(request) };
}

const NETWORK = {
  async 'a socket'() {
    const { socket, peer, receive } = await stalledSocket();
    return { stream: socket, hangUp: () => peer.resetAndDestroy(), receive };
  },
  'an HTTP response': httpExchange,
  'an HTTP/2 stream': () => http2Exchange('stream'),
  'an HTTP/2 response': () => http2Exchange('request'),
};

describe.each(Object.keys(NETWORK))('%s', (name) => {
  test('is lent the memory itself, which returns with no hold', async () => {
    const { stream, receive } = await NETWORK[name]();
    const { written, lent } = writeAndReuse(stream);
    const received = receive();
    await written;
    expect(lent).toBe(true);
    expect(stats()).toMatchObject({ liveBuffers: 0, heldBytes: 0 });
    expect(stream.writableEnded).toBe(false);
    stream.end();
    expect([(await received).length, distinct(await received)]).toEqual([SIZE, [0x11]]);
  });

  test('rejects when the peer hangs up, and the lease returns', async () => {
    const { stream, hangUp } = await NETWORK[name]();
    const { written } = writeAndReuse(stream);
    hangUp();
    await expect(written).rejects.toMatchObject({ code: expect.any(String) });
    expect(pool.stats().inUse).toBe(0);
  });

  test('rejects when it was destroyed before, and the lease returns', async () => {
    const { stream, hangUp } = await NETWORK[name]();
    const closed = once(stream, 'close');
    stream.destroy();
    await closed;
    await expect(writeAndReuse(stream).written).rejects.toMatchObject({
      code: expect.stringMatching(/^ERR_(STREAM|HTTP2)_/),
    });
    expect(pool.stats().inUse).toBe(0);
    hangUp();
  });

  test("rejects on abort, and what still goes out is not another buffer's", async () => {
    const { stream, receive } = await NETWORK[name]();
    const controller = new AbortController();
    const { written } = writeAndReuse(stream, { signal: controller.signal });
    await kit.turn();
    controller.abort();
    await expect(written).rejects.toMatchObject({ name: 'AbortError' });
    expect(pool.stats().inUse).toBe(0);
    await kit.collect();
    const others = [lease(0x22), lease(0x22)];
    stream.end();
    expect(distinct(await receive())).toEqual([0x11]);
    for (const other of others) other.close();
  });
});

test.each([
  ['a length', { 'Content-Length': 2 * SIZE }],
  ['chunks', {}],
])('a large answer with %s is on the wire as that of Buffers', async (_, headers) => {
  async function wireOf(write) {
    const server = http.createServer(async (request, response) => {
      response.sendDate = false;
      response.writeHead(200, { 'X-Name': 'caf\xe9', ...headers });
      await Promise.all([write(response, 1), write(response, 2)]);
      response.end();
    });
    const socket = net.connect(await listen(kit.use(server)));
    socket.write('GET / HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n');
    return Buffer.concat(await socket.toArray());
  }
  const expected = await wireOf((response, value) => response.write(Buffer.alloc(SIZE, value)));
  const wire = await wireOf((response, value) => kit.use(lease(value)).writeTo(response));
  expect(wire.toString('latin1', 0, 200)).toBe(expected.toString('latin1', 0, 200));
  expect(wire.equals(expected)).toBe(true);
});

test('a write that a hook puts in as the head is made is not lent the memory', async () => {
  const taken = [];
  const server = http.createServer(async (request, response) => {
    response.writeHead = (...args) => {
      delete response.writeHead;
      response.write = (chunk, done) => (taken.push(chunk.length), done(), true);
      return response.writeHead(...args);
    };
    await kit.use(lease(1)).writeTo(response);
    response.end();
  });
  const socket = net.connect(await listen(kit.use(server)));
  socket.write('GET / HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n');
  const wire = Buffer.concat(await socket.toArray());
  expect([taken, wire.includes(Buffer.alloc(SIZE, 1))]).toEqual([[], true]);
});

test('a file stream is lent the memory itself', async () => {
  const file = kit.temporary();
  const stream = fs.createWriteStream(file);
  const { written, lent } = writeAndReuse(stream);
  await written;
  expect([lent, stats().heldBytes]).toEqual([true, 0]);
  await once(stream.end(), 'close');
  expect(fs.readFileSync(file).equals(Buffer.alloc(SIZE, 0x11))).toBe(true);
});

test('a PassThrough piped to a slow socket gets a copy', async () => {
  const { socket, receive } = await stalledSocket();
  const through = new PassThrough({ highWaterMark: 2 * SIZE });
  through.pipe(socket);
  const { written, lent } = writeAndReuse(through);
  await written;
  lease(0x22).close();
  through.end();
  const received = await receive();
  expect([lent, received.length, distinct(received)]).toEqual([false, SIZE, [0x11]]);
});

test.each(['after', 'during'])(
  'compression middleware gets a copy, and may end %s the write',
  async (when) => {
    const { stream, receive } = await httpExchange();
    const gzip = zlib.createGzip();
    const [write, end, on] = [stream.write, stream.end, stream.on].map((f) => f.bind(stream));
    gzip.on('data', write).on('end', end);
    stream.write = (chunk, encoding) => gzip.write(chunk, encoding);
    stream.on = (event, listener) =>
      event === 'drain' ? gzip.on(event, listener) : on(event, listener);
    const { written, lent } = writeAndReuse(stream);
    if (when === 'after') await written;
    gzip.end();
    const [received] = await Promise.all([receive(), written]);
    expect([lent, distinct(zlib.gunzipSync(received))]).toEqual([false, [0x11]]);
  },
);

/** Each replaces the `write` of a response, and gives what undoes its effect on the body. */
const WRAPPERS = {
  'takes no callback and returns nothing'(response) {
    const { write } = response;
    response.write = (chunk, encoding) => void write.call(response, chunk, encoding);
  },
  'takes three arguments and drops the callback'(response) {
    const { write } = response;
    response.write = (chunk, encoding, callback) => (
      void callback,
      write.call(response, chunk, encoding)
    );
  },
  'is on its prototype'(response) {
    const { write } = response;
    const between = { write: (...[chunk]) => write.call(response, chunk) };
    Object.setPrototypeOf(response, Object.setPrototypeOf(between, http.ServerResponse.prototype));
  },
  'gathers the chunks for the end'(response) {
    const [chunks, { end }] = [[], response];
    response.write = (chunk, encoding) => void chunks.push(chunk.toString(encoding ?? 'latin1'));
    response.end = () => end.call(response, chunks.join(''), 'latin1');
  },
  'returns false for a stream whose drain it does not pass on'(response) {
    const [gzip, { write, end }] = [zlib.createGzip(), response];
    gzip.on('data', write.bind(response)).on('end', end.bind(response));
    response.write = (chunk) => gzip.write(chunk);
    response.end = () => gzip.end();
    return zlib.gunzipSync;
  },
  'passes all it gets to compression'(response) {
    response.req.headers['accept-encoding'] = 'gzip';
    require('compression')()(response.req, response.setHeader('Content-Type', 'text/plain'), Date);
    const { write } = response;
    response.write = (...args) => write.apply(response, args);
    return zlib.gunzipSync;
  },
};

describe.each([100, SIZE])('writes of %i bytes settle behind a write that', (size) => {
  test.each(Object.keys(WRAPPERS))('%s', async (name) => {
    const { stream, receive } = await httpExchange();
    const decode = WRAPPERS[name](stream) ?? ((body) => body);
    const received = receive();
    const buffer = kit.use(lease(0x11, size));
    await buffer.writeTo(stream);
    await buffer.writeTo(stream);
    stream.end();
    expect(decode(await received).equals(Buffer.alloc(2 * size, 0x11))).toBe(true);
  });
});

test('a wrapper that passes the callback on is awaited until the bytes have left', async () => {
  const file = kit.temporary();
  const stream = fs.createWriteStream(file);
  const { write } = stream;
  stream.write = (...args) => write.apply(stream, args);
  await kit.use(lease(0x11, 3)).writeTo(stream);
  expect(fs.statSync(file).size).toBe(3);
  await once(stream.end(), 'close');
});

test.each(['before', 'after'])(
  'a socket whose write was patched and put back, and that is corked %s, sends its own bytes',
  async (when) => {
    const { socket, receive } = await stalledSocket();
    socket.write = net.Socket.prototype.write;
    if (when === 'before') socket.cork();
    const { written, lent } = writeAndReuse(socket);
    if (when === 'after') socket.cork();
    await kit.turn();
    const next = kit.use(lease(0x22));
    socket.end();
    const [received] = await Promise.all([receive(), written]);
    expect([lent, received.length, distinct(received)]).toEqual([true, SIZE, [0x11]]);
    next.close();
  },
);

test("a corked subclass that passes the callback on rejects with the stream's error", async () => {
  const error = new Error('disk on fire');
  class Logged extends Writable {
    write(...args) {
      return super.write(...args);
    }
  }
  const stream = new Logged({ write: (chunk, encoding, done) => done(error) });
  stream.cork();
  setImmediate(() => stream.uncork());
  await expect(kit.use(lease(0x11, 3)).writeTo(stream)).rejects.toBe(error);
});

test('a write behind a wrapper that nobody reads keeps no process alive', async () => {
  const outcome = await isolated(({ MiB, NativeByteBuffer }) => {
    const stream = new (require('node:stream').PassThrough)();
    stream.write = stream.write.bind(stream);
    void NativeByteBuffer.alloc(MiB).writeTo(stream);
    return stream.writableLength / MiB;
  });
  expect(outcome).toBe(1);
});

test('a pipelined response that survives an error still sends its body', async () => {
  const responses = [];
  const server = http.createServer((request, response) => responses.push(response));
  const client = net.connect(await listen(server));
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2));
  client.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  await kit.until(() => responses.length === 3);
  const [first, second, third] = responses;
  const buffer = kit.NativeByteBuffer.from('second');
  const written = buffer.writeTo(second.setHeader('Content-Length', 6));
  buffer.close();
  second.end();
  second.end('again');
  await expect(written).rejects.toMatchObject({ code: 'ERR_STREAM_WRITE_AFTER_END' });
  first.end('first');
  third.end('third');
  const bodies = `${await collect(client)}`.split(/HTTP\/1.1 200[^]*?\r\n\r\n/);
  expect(bodies).toEqual(['', 'first', 'second', 'third']);
  server.close();
});

test.each(['stream', 'request'])(
  'an HTTP/2 %s that is aborted and not destroyed rejects, and the lease returns',
  async (event) => {
    const server = http2.createServer();
    const { host, port } = await listen(server);
    const session = http2.connect(`http://${host}:${port}`);
    const request = session.request({ ':method': 'POST' }).end('a body that nobody reads');
    const [first, second] = await once(server, event);
    const [raw, stream] = event === 'stream' ? [first, first] : [first.stream, second];
    raw.pause();
    if (event === 'stream') raw.respond();
    const { written } = writeAndReuse(stream);
    await once(request, 'response');
    request.close();
    const refusal = { code: 'ERR_STREAM_PREMATURE_CLOSE' };
    await expect(written).rejects.toMatchObject(refusal);
    await expect(writeAndReuse(stream).written).rejects.toMatchObject(refusal);
    expect([raw.aborted, raw.destroyed, pool.stats().inUse]).toEqual([true, false, 0]);
    for (const each of [raw, session]) each.destroy();
    server.close();
  },
);

test('an abort leaves a queued chunk whole, so that the stream can still finish', async () => {
  const file = kit.temporary();
  const stream = fs.createWriteStream(file);
  const controller = new AbortController();
  const { written } = writeAndReuse(stream, { signal: controller.signal });
  controller.abort();
  await expect(written).rejects.toMatchObject({ name: 'AbortError' });
  await once(stream.end(), 'close');
  expect(fs.readFileSync(file).equals(Buffer.alloc(SIZE, 0x11))).toBe(true);
});

test('a pipelined response rejects when its client hangs up, before or after the call', async () => {
  const responses = [];
  const server = http.createServer((request, response) => responses.push(response));
  const client = net.connect(await listen(server));
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(3));
  await kit.until(() => responses.length === 3);
  const { written } = writeAndReuse(responses[1]);
  client.destroy();
  await expect(written).rejects.toMatchObject({ code: expect.any(String) });
  await expect(writeAndReuse(responses[2]).written).rejects.toMatchObject({
    code: 'ERR_STREAM_DESTROYED',
  });
  expect(pool.stats().inUse).toBe(0);
  server.close();
});

test('a stream that has failed, and was not destroyed, rejects the next write too', async () => {
  const error = new Error('disk on fire');
  const stream = new Writable({
    autoDestroy: false,
    write: (chunk, encoding, done) => done(error),
  });
  await expect(writeAndReuse(stream).written).rejects.toBe(error);
  await expect(writeAndReuse(stream).written).rejects.toBe(error);
});

test('many writes at once keep their order, and leave no listener behind', async () => {
  const { socket, receive } = await stalledSocket();
  const listeners = () => socket.listenerCount('error') + socket.listenerCount('close');
  const before = listeners();
  const buffers = Array.from({ length: 50 }, (_, i) =>
    kit.NativeByteBuffer.from(`${i},`.repeat(i)),
  );
  await Promise.all(buffers.map((buffer) => buffer.writeTo(socket).finally(() => buffer.close())));
  expect(listeners()).toBe(before);
  socket.end();
  expect((await receive()).toString()).toBe(buffers.map((_, i) => `${i},`.repeat(i)).join(''));
});

test('a stream that takes no listener is a rejection, and keeps nothing open', async () => {
  const socket = new net.Socket();
  socket.on = () => JSON.parse('');
  const buffer = kit.NativeByteBuffer.from('abc');
  await expect(buffer.writeTo(socket)).rejects.toMatchObject({ name: 'SyntaxError' });
  buffer.close();
  expect(kit.stats().openHandles).toBe(0);
});

function boundTo(stream) {
  const methods = ['write', 'on', 'off', 'cork'].map((name) => [name, stream[name].bind(stream)]);
  return Object.create(Object.fromEntries(methods));
}

describe.each([
  ['a stream', (stream) => stream],
  ['a frozen wrapper of a stream', (stream) => Object.freeze(boundTo(stream))],
  ['a read-only proxy of a stream', (stream) => new Proxy(boundTo(stream), { set: () => false })],
])('%s that closes', (_, wrap) => {
  test.each([0, 1, 2])('rejects the writes that are left, after %i have ended', async (ended) => {
    const callbacks = [];
    const stream = new Writable({ write: (chunk, encoding, done) => callbacks.push(done) });
    const target = wrap(stream);
    const buffer = kit.NativeByteBuffer.from('abc');
    const outcomes = [];
    const write = () => outcomes.push(buffer.writeTo(target).catch(({ code }) => code));
    write();
    write();
    for (let i = 0; i < ended; i++) {
      callbacks.shift()();
      await outcomes[i];
    }
    write();
    const listeners = stream.listenerCount('close');
    buffer.close();
    stream.destroy();
    expect(await Promise.all(outcomes)).toEqual(
      outcomes.map((_, i) => (i < ended ? undefined : 'ERR_STREAM_PREMATURE_CLOSE')),
    );
    expect(listeners).toBe(1);
    expect(stream.listenerCount('error') + stream.listenerCount('close')).toBe(0);
  });
});

test("rejects with the stream's own error", async () => {
  const error = new Error('disk on fire');
  const stream = new Writable({ write: (chunk, encoding, done) => done(error) });
  await expect(writeAndReuse(stream).written).rejects.toBe(error);
  const missing = fs.createWriteStream(`${kit.temporary()}/no/such/folder`);
  await expect(writeAndReuse(missing).written).rejects.toMatchObject({ code: 'ENOENT' });
});

test.each([
  ['an ended stream', () => [new PassThrough().end()], 'ERR_STREAM_WRITE_AFTER_END'],
  ['something else', () => [{}], 'ERR_INVALID_ARG_TYPE'],
  ['a bad signal', () => [new PassThrough(), { signal: 1 }], 'ERR_INVALID_ARG_TYPE'],
  ['an aborted signal', () => [new PassThrough(), { signal: AbortSignal.abort() }], 'ABORT_ERR'],
])('refuses %s', async (_, args, code) => {
  await expect(writeAndReuse(...args()).written).rejects.toMatchObject({ code });
  expect(pool.stats().inUse).toBe(0);
});

// So it is for a socket that is not reading, and for any socket on Windows.
test('a block returns with no collection when a slow reader hangs up and the write hears first', async () => {
  const outcome = await isolated(async (kit) => {
    const { socket, peer } = await kit.stalledSocket();
    const buffer = kit.NativeByteBuffer.alloc(32 * kit.MiB);
    kit.configure({ promptGc: false });
    const written = buffer.writeTo(peer.on('error', () => {})).catch(({ syscall }) => syscall);
    buffer.close();
    await kit.turn();
    socket.resetAndDestroy();
    const syscall = await written;
    for (let i = 0; i < 3; i++) await kit.turn();
    return [syscall, kit.stats().liveBytes];
  });
  expect(outcome).toEqual(['write', 0]);
});
