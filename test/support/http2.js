'use strict';

const { once } = require('node:events');
const http2 = require('node:http2');
const net = require('node:net');

const { MiB, listen } = require('./kit');
const { UNDER_WINE } = require('./platform');

/** More than a socket takes. Wine refuses a write of over 1,024 pieces, and each 16 KiB makes two. */
const WINDOW_MIB = UNDER_WINE ? 7 : 16;

/**
 * One request over cleartext HTTP/2 on loopback. The client has a window of `window` bytes. Its
 * connection runs through a relay, which passes on nothing from the server between `stall()` and
 * `resume()`, and keeps all that the server has put on the wire.
 */
async function http2Exchange({ window = 65535, event = 'stream' } = {}) {
  const server = http2.createServer({ maxSessionMemory: 100 });
  const upstream = net.connect(await listen(server)).on('error', () => {});
  const [wire, sockets] = [[], [upstream]];
  const relay = net.createServer((client) => {
    sockets.push(client);
    client.on('error', () => {}).pipe(upstream);
    upstream.on('data', (chunk) => (wire.push(chunk), client.write(chunk)));
    upstream.on('end', () => client.end());
  });
  const { host, port } = await listen(relay);
  const session = http2.connect(`http://${host}:${port}`, {
    settings: { initialWindowSize: window },
    maxSessionMemory: 100,
  });
  await once(session, 'connect');
  if (window > MiB) session.setLocalWindowSize(window);
  const ping = () => new Promise((resolve) => session.ping(resolve));
  await ping();

  const arrived = once(server, event);
  const request = session.request().on('error', () => {});
  const [first, second] = await arrived;
  if (event === 'stream') first.respond();
  for (const listener of [server, relay]) listener.close();
  return {
    stream: (event === 'stream' ? first : second).on('error', () => {}),
    request,
    ping,
    stall: () => upstream.pause(),
    resume: () => upstream.resume(),
    received: () => wire.reduce((sum, chunk) => sum + chunk.length, 0),
    wire: () => Buffer.concat(wire),
    receive: async () => Buffer.concat(await request.toArray()),
    close: () => [session, ...sockets].forEach((each) => each.destroy()),
  };
}

module.exports = { http2Exchange, WINDOW_MIB };
