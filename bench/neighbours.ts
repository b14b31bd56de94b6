// What else a service may be doing while it uses buffers. Each is set up before anything is measured.

import type { ClientHttp2Session, Http2Server } from 'node:http2';
import type { AddressInfo, Server } from 'node:net';
import { pbkdf2 } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';

import { KiB } from './units';

async function listen(server: Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

async function connectHttp2(): Promise<{ server: Http2Server; session: ClientHttp2Session }> {
  // Not at the top, since on Node 20 it counts as a neighbour once it is loaded.
  const http2 = await import('node:http2');
  const server = http2.createServer();
  const session = http2.connect(`http://127.0.0.1:${await listen(server)}`);
  await once(session, 'connect');
  return { server, session };
}

/** Sockets whose far ends read nothing. They take two descriptors each. */
async function stallWrites(count: number) {
  const peers: net.Socket[] = [];
  const server = net.createServer({ pauseOnConnect: true }, (peer) => peers.push(peer));
  // Unlike those of TCP, its buffers do not grow to megabytes. The path is within the working folder.
  const path = `${process.platform === 'win32' ? '\\\\.\\pipe\\' : ''}stalled-${process.pid}`;
  await once(server.listen(path), 'listening');
  const bytes = Buffer.alloc(512 * KiB);
  for (let i = 0; i < count; i++) {
    const socket = net.connect(path);
    await Promise.all([once(socket, 'connect'), once(server, 'connection')]);
    socket.write(bytes);
    if (socket.writableLength === 0) throw new Error('a write did not stall');
  }
  server.close();
}

/** Its own time would count as the buffers', so there is little of it: one short job at a time. */
function keepHashing(): void {
  pbkdf2('password', 'salt', 1, 16, 'sha256', keepHashing);
}

export const NEIGHBOURS: Record<string, { title: string; start: (quick: boolean) => unknown }> = {
  'http2-connection': { title: 'an idle HTTP/2 connection', start: connectHttp2 },
  'http2-stream': {
    title: 'an open HTTP/2 stream',
    async start() {
      const { server, session } = await connectHttp2();
      session.request({ ':method': 'POST' });
      await once(server, 'stream');
    },
  },
  crypto: { title: 'constant crypto work', start: keepHashing },
  '400-writes': { title: '400 stalled writes', start: (quick) => stallWrites(quick ? 80 : 400) },
  '5000-writes': {
    title: '5,000 stalled writes',
    start: (quick) => stallWrites(quick ? 100 : 5000),
  },
};
