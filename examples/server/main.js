'use strict';

// Usage: node examples/server/main.js [PORT]

/** @import { AddressInfo } from 'node:net' */

const { createConverter } = require('./converter');
const { LIMITS } = require('./limits');
const { createServer } = require('./server');

const { server, stop } = createServer(createConverter(LIMITS).convert, LIMITS);

// With these handlers gone, a second signal ends the process at once.
async function shutDown() {
  process.off('SIGINT', shutDown).off('SIGTERM', shutDown);
  await stop();
}
process.on('SIGINT', shutDown).on('SIGTERM', shutDown);

server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () => {
  const { address, port } = /** @type {AddressInfo} */ (server.address());
  console.log(`listening on http://${address}:${port}`);
});
