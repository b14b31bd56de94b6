// Usage: node http-load.js PORT CONNECTIONS BODY_BYTES
// Asks a server on loopback for one body after another on each connection, until the server goes.
// It has a process of its own, so that its time and memory are in no contender's figures.

import net from 'node:net';

const [port, connections, bodyBytes] = process.argv.slice(2).map(Number);
const REQUEST = 'GET / HTTP/1.1\r\nHost: localhost\r\n\r\n';
const buffer = Buffer.allocUnsafeSlow(2 ** 20);

function connect() {
  let head = '';
  let missing = 0;

  function receive(count: number) {
    let body = count;
    if (missing === 0) {
      const before = head.length;
      head += buffer.toString('latin1', 0, Math.min(count, 1024));
      const end = head.indexOf('\r\n\r\n');
      if (end < 0) return true;
      if (!head.includes(`\r\nContent-Length: ${bodyBytes}\r\n`)) throw new Error(head);
      [head, missing, body] = ['', bodyBytes, count - (end + 4 - before)];
    }
    missing -= body;
    if (missing < 0) throw new Error('the body is too long');
    if (missing === 0) socket.write(REQUEST);
    return true;
  }

  const socket = net.connect({ host: '127.0.0.1', port, onread: { buffer, callback: receive } });
  socket.on('error', () => {}).on('close', () => process.exit());
  socket.write(REQUEST);
}

for (let i = 0; i < connections; i++) connect();
