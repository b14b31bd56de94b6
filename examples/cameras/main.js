'use strict';

// Four cameras on threads of their own, and one consumer:  node examples/cameras/main.js [SECONDS]
// Each camera's ring keeps its last 100 frames, as for a replay.

const path = require('node:path');
const { Worker } = require('node:worker_threads');

const { FrameRing } = require('native-byte-buffer');

/**
 * @param {number} camera
 * @param {FrameRing} ring
 * @param {number} seconds
 */
async function watch(camera, ring, seconds) {
  const workerData = { token: ring.share(), fps: 100 };
  new Worker(path.join(__dirname, 'camera.js'), { workerData });

  const delays = [];
  for await (const frame of ring) {
    delays.push(Number(process.hrtime.bigint() - frame.bytes().readBigUInt64LE(4)) / 1e6);
    frame.close();
    if (delays.length >= seconds * workerData.fps) ring.end();
  }

  const replay = ring.recent(100);
  const numbers = replay.map((frame) => frame.bytes().readUInt32LE(0));
  const { read, dropped } = ring.stats();
  const median = delays.sort((a, b) => a - b)[delays.length >> 1];
  console.log(
    `camera ${camera}: ${read} read, ${dropped} dropped, ${median.toFixed(2)} ms median delay; ` +
      `${replay.length} kept, frames ${numbers[0]} to ${numbers.at(-1)}`,
  );
  for (const resource of [...replay, ring]) resource.close();
}

const seconds = Number(process.argv[2] ?? 3);
if (seconds > 0) {
  // A new ring touches all of its pages, so every one is made before any camera starts. The cameras
  // fill the whole of each slot, which leaves nothing to zero.
  const options = { frameSize: 400 * 400 * 3, frames: 100, zero: false };
  const rings = Array.from({ length: 4 }, () => new FrameRing(options));
  for (const [index, ring] of rings.entries()) void watch(index + 1, ring, seconds);
} else {
  console.error('usage: node examples/cameras/main.js [SECONDS]');
  process.exitCode = 2;
}
