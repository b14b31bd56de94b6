'use strict';

// Real consumers of bytes. Connections are over Unix sockets, whose buffers are small enough for a
// write to stall. No far end reads before `receive()`.

const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');
const { promisify } = require('node:util');
const zlib = require('node:zlib');

const { temporary } = require('../support/kit');

const ignore = () => {};

/** All that arrives, also if it is cut short. With `most`, it calls `hangUp` after that much. */
function drain(readable, most, hangUp) {
  const chunks = [];
  let length = 0;
  return new Promise((resolve) => {
    const end = () => resolve(Buffer.concat(chunks));
    readable.on('data', (chunk) => {
      chunks.push(chunk);
      if ((length += chunk.length) >= most) end(hangUp());
    });
    readable.on('error', end).on('end', end).on('close', end).resume();
    if (readable.destroyed) end();
  });
}

async function listening(server) {
  const path = temporary();
  await once(server.listen(path), 'listening');
  return path;
}

async function overSocket(server, event, connect, ready) {
  const stream = connect(await listening(server));
  const [[peer]] = await Promise.all([once(server, event), once(stream, ready)]);
  server.close();
  const close = () => [peer, stream].forEach((each) => each.destroy());
  peer.on('error', ignore);
  return { stream, receive: (most) => drain(peer, most, () => peer.destroy()), close };
}

async function overHttp(middleware = ignore, decode = (bytes) => bytes) {
  const server = http.createServer();
  const headers = { 'Accept-Encoding': 'gzip' };
  const request = http.get({ socketPath: await listening(server), agent: false, headers });
  const answered = new Promise((resolve) => request.on('response', resolve).on('error', ignore));
  const [incoming, stream] = await once(server, 'request');
  server.close();
  middleware(incoming, stream.setHeader('Content-Type', 'text/plain'));
  stream.flushHeaders();
  const response = await answered;
  const close = () => request.destroy();
  return { stream, receive: async (most) => decode(await drain(response, most, close)), close };
}

async function overHttp2(event) {
  const http2 = require('node:http2');
  const server = http2.createServer();
  const path = await listening(server);
  const session = http2.connect('http://a', { createConnection: () => net.connect(path) });
  const request = session.on('error', ignore).request().on('error', ignore);
  const [first, second] = await once(server, event);
  server.close();
  if (event === 'stream') first.respond();
  return {
    stream: event === 'stream' ? first : second,
    receive: (most) => drain(request, most, () => request.destroy()),
    close: () => session.destroy(),
  };
}

const gunzip = (bytes) => zlib.gunzipSync(bytes, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
const compress = (request, response) =>
  require('compression')({ level: 0 })(request, response, ignore);

/** A shared key needs no certificate. */
const TLS = { ciphers: 'PSK', maxVersion: 'TLSv1.2' };
const psk = Buffer.alloc(32, 1);

/** Each resolves with `{ stream, receive(most), close() }`. */
const STREAMS = {
  socket: () =>
    overSocket(net.createServer({ pauseOnConnect: true }), 'connection', net.connect, 'connect'),

  TLS() {
    const tls = require('node:tls');
    const client = { pskCallback: () => ({ psk, identity: 'test' }), checkServerIdentity: ignore };
    const server = tls.createServer({ ...TLS, pskCallback: () => psk });
    const connect = (path) => tls.connect({ path, ...TLS, ...client });
    return overSocket(server, 'secureConnection', connect, 'secureConnect');
  },

  HTTP: () => overHttp(),

  'HTTP, with a write that returns nothing': () =>
    overHttp((_, response) => {
      const { write } = response;
      response.write = (chunk, encoding) => void write.call(response, chunk, encoding);
    }),

  'HTTP, with zlib': () => overHttp(compress, gunzip),

  'HTTP, with a wrapper over zlib': () =>
    overHttp((request, response) => {
      compress(request, response);
      const { write } = response;
      response.write = (...args) => write.apply(response, args);
    }, gunzip),

  'HTTP/2 stream': () => overHttp2('stream'),
  'HTTP/2 response': () => overHttp2('request'),

  async 'file stream'() {
    const file = temporary();
    const stream = fs.createWriteStream(file);
    const closed = new Promise((resolve) => stream.on('close', resolve));
    await once(stream, 'ready');
    return { stream, receive: () => closed.then(() => fs.readFileSync(file)), close: ignore };
  },

  'zlib stream'() {
    const stream = zlib.createGzip({ level: 0 });
    return { stream, receive: async () => gunzip(await drain(stream)), close: ignore };
  },
};

async function withFile(contents, use) {
  const file = temporary();
  fs.writeFileSync(file, contents);
  const fd = fs.openSync(file, 'r+');
  await use(fd, file).finally(() => fs.closeSync(fd));
  return fs.readFileSync(file);
}

const NOTHING = Buffer.alloc(0);

/** Each starts on the bytes at once, and resolves with what came of them. */
const CALLS = {
  'fs.write': (bytes) => withFile('', (fd) => promisify(fs.write)(fd, bytes)),
  'fs.writeFile': (bytes) => withFile('', (_, file) => promisify(fs.writeFile)(file, bytes)),
  'zlib.gzip': async (bytes) => gunzip(await promisify(zlib.gzip)(bytes, { level: 0 })),

  async 'crypto.subtle'(bytes) {
    const expected = Buffer.from(bytes);
    const digest = Buffer.from(await crypto.subtle.digest('SHA-256', bytes));
    return digest.equals(crypto.createHash('sha256').update(expected).digest())
      ? expected
      : NOTHING;
  },

  // These two write into the bytes, which must be nobody else's by then.
  'fs.read': (bytes) =>
    withFile(bytes, (fd) => promisify(fs.read)(fd, bytes, 0, bytes.length, 0)).then(() => NOTHING),
  'crypto.randomFill': (bytes) => promisify(crypto.randomFill)(bytes).then(() => NOTHING),
};

module.exports = { CALLS, STREAMS };
