'use strict';

// Four workers each make 100 frames a second for 10 s, and the main thread keeps the last 100 of
// each. Latency runs from when a frame is filled to when the main thread has its bytes.

/** @import { Case, Contender } from './types' */

const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker, parentPort, workerData } = require('node:worker_threads');

const [CAMERAS, FPS, FRAMES, KEPT] = [4, 100, 1000, 100];

/** @param {Buffer} frame */
function expose(frame) {
  frame.fill(frame[8] + 1).writeBigUInt64LE(process.hrtime.bigint());
}

/** @param {{ size: number, token?: import('native-byte-buffer').Token }} settings */
async function film({ size, token }) {
  const ring = token && require('native-byte-buffer').FrameRing.receive(token);
  const frame = Buffer.alloc(ring ? 0 : size);
  const start = performance.now();
  for (let n = 1; n <= FRAMES; n++) {
    if (ring) {
      ring.write(expose);
    } else {
      expose(frame);
      parentPort?.postMessage(frame);
    }
    await sleep(Math.max(start + (n * 1000) / FPS - performance.now(), 0));
  }
  ring?.end();
}

/**
 * Prepares for one camera, and returns a function that starts it and watches it to its end.
 *
 * @param {number} size
 * @returns {(see: (frame: Uint8Array) => void) => Promise<void>}
 */
function throughRing(size) {
  const { FrameRing } = require('native-byte-buffer');
  const ring = new FrameRing({ frameSize: size, frames: KEPT, zero: false });
  return async (see) => {
    new Worker(__filename, { workerData: { size, token: ring.share() } });
    for await (const frame of ring) {
      see(frame.bytes());
      frame.close();
    }
  };
}

/** @type {typeof throughRing} */
function throughMessages(size) {
  /** @type {Uint8Array[]} */
  const kept = [];
  return async (see) => {
    const worker = new Worker(__filename, { workerData: { size } }).on('message', (frame) => {
      see(frame);
      if (kept.push(frame) > KEPT) kept.shift();
    });
    await once(worker, 'exit');
  };
}

/**
 * @param {typeof throughRing} prepare
 * @param {number} size
 * @returns {Contender}
 */
const contender = (prepare, size) => () => {
  const watchers = Array.from({ length: CAMERAS }, () => prepare(size));
  /** @type {number[]} */
  const delays = [];
  /** @type {number[]} From the third second to the ninth, when all cameras are running. */
  const rss = [];
  /** @param {Uint8Array} frame */
  function see(frame) {
    const stamp = new DataView(frame.buffer).getBigUint64(0, true);
    const count = delays.push(Number(process.hrtime.bigint() - stamp) / 1e6);
    const share = count / (CAMERAS * FRAMES);
    if (count % 100 === 0 && share >= 0.2 && share <= 0.9) rss.push(process.memoryUsage.rss());
  }
  /** @param {number} share */
  const delay = (share) => delays.sort((a, b) => a - b)[Math.floor(delays.length * share)];
  return {
    samples: 1,
    run: () => Promise.all(watchers.map((watch) => watch(see))),
    figures: () => ({
      'p50 ms': delay(0.5),
      'p99 ms': delay(0.99),
      dropped: CAMERAS * FRAMES - delays.length,
      'MiB of RSS drift': (Math.max(...rss) - Math.min(...rss)) / 2 ** 20,
    }),
  };
};

/**
 * @param {number} width
 * @param {number} height
 * @returns {Case}
 */
const cameras = (width, height) => ({
  title: `Four cameras of ${width} x ${height} RGB, 100 frames a second each, for 10 s`,
  processes: 1,
  contenders: {
    FrameRing: contender(throughRing, width * height * 3),
    postMessage: contender(throughMessages, width * height * 3),
  },
  targets: [
    { label: 'frames dropped', figure: (r) => Number(r.FrameRing.figures?.dropped), atMost: 0 },
    {
      label: 'MiB of RSS drift',
      figure: (r) => Number(r.FrameRing.figures?.['MiB of RSS drift']),
      atMost: 16,
    },
  ],
});

if (parentPort) void film(workerData);
module.exports = [cameras(400, 400), cameras(1280, 720)];
