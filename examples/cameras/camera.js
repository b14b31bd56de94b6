'use strict';

// A worker that makes a frame at each tick of its clock, straight into the ring's next slot.

const { setTimeout: sleep } = require('node:timers/promises');
const { workerData } = require('node:worker_threads');

const { FrameRing } = require('native-byte-buffer');

/** @param {{ token: import('native-byte-buffer').Token, fps: number }} settings */
async function film({ token, fps }) {
  const ring = FrameRing.receive(token);
  const start = performance.now();
  for (let n = 1; !ring.ended; n++) {
    ring.write((slot) => {
      slot.fill(n).writeUInt32LE(n, 0);
      slot.writeBigUInt64LE(process.hrtime.bigint(), 4);
    });
    await sleep(Math.max(start + (n * 1000) / fps - performance.now(), 0));
  }
  ring.close();
}

void film(workerData);
