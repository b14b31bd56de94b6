// Usage: node stream-load.js upload PORT CONNECTIONS BODY_BYTES | frames FRAME_BYTES
// Posts one body after another on each connection to a server on loopback, or writes frames to its
// standard output, until the other side goes. Its time and memory are in no contender's figures.

import fs from 'node:fs';
import net from 'node:net';

function upload(port: number, body: Buffer) {
  const head = `POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${body.length}\r\n\r\n`;
  const socket = net.connect({ host: '127.0.0.1', port });
  const post = () => {
    socket.write(head);
    socket.write(body);
  };
  // An answer is a few bytes, written at once.
  socket.on('data', post).on('error', () => {});
  socket.on('close', () => process.exit());
  post();
}

function writeFrames(frame: Buffer) {
  for (;;) fs.writeFileSync(1, frame);
}

const [job, ...numbers] = process.argv.slice(2);
const bytes = Buffer.alloc(Number(numbers.at(-1)), 1);
if (job === 'frames') writeFrames(bytes);
else for (let i = 0; i < Number(numbers[1]); i++) upload(Number(numbers[0]), bytes);
