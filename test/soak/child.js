'use strict';

// The server under test. It answers its parent's questions over IPC, and ends when that goes.

/** @import { AddressInfo } from 'node:net' */

const { setTimeout: sleep } = require('node:timers/promises');

const { createServer } = require('../../examples/server/server');

const SETTLE_MS = 5_000;

const ours = process.argv[2] !== 'sharp';
const limits = JSON.parse(process.argv[3]);
const { createConverter } = ours
  ? require('../../examples/server/converter')
  : require('./sharp-converter');
const { budget, requests, convert } = createConverter(limits);
const { server } = createServer(convert, limits);

/** All that must be zero once the clients have gone. */
async function leftovers() {
  const deadline = Date.now() + SETTLE_MS;
  const open = () => (ours ? budget.stats().jobs : requests.stats().taken);
  while (open() > 0 && Date.now() < deadline) await sleep(10);
  if (!ours) return requests.stats();

  // Read before collecting, which would give back what the server had not. A leak counts only after.
  const { stats } = require('native-byte-buffer');
  while (stats().heldBytes > 0 && Date.now() < deadline) await sleep(10);
  const { liveBuffers, liveBytes, heldBytes } = stats();
  const { jobs, waiting, usedBytes } = budget.stats();
  for (let round = 0; round < 3; round++) {
    globalThis.gc?.();
    await sleep(10);
  }
  const { leakedBuffers } = stats();
  return { jobs, waiting, usedBytes, liveBuffers, liveBytes, heldBytes, leakedBuffers };
}

process.on('message', async (question) => {
  if (question === 'budget') process.send?.(budget?.stats() ?? {});
  else process.send?.(question === 'cpu' ? process.cpuUsage() : await leftovers());
});
process.on('disconnect', () => process.exit());
server.listen(0, '127.0.0.1', () => {
  process.send?.(/** @type {AddressInfo} */ (server.address()).port);
});
