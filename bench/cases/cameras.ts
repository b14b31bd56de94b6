// Four workers each make 100 frames a second, and the main thread keeps the last 100 of each.
// Latency runs from when a frame is filled to when the main thread has its bytes.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker, parentPort, workerData } from 'node:worker_threads';

import type { Token } from 'native-byte-buffer';

import type { Case, CaseGroup, Contender } from '../case';
import { nbb } from '../subpaths';
import { ownFigure } from '../targets';
import { MiB } from '../units';

const [CAMERAS, FPS, KEPT] = [4, 100, 100];

function expose(frame: Buffer) {
  frame.fill(frame[8] + 1).writeBigUInt64LE(process.hrtime.bigint());
}

async function film({ size, frames, token }: { size: number; frames: number; token?: Token }) {
  const ring = token && nbb().FrameRing.receive(token);
  const frame = Buffer.alloc(ring ? 0 : size);
  const start = performance.now();
  for (let n = 1; n <= frames; n++) {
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

/** Starts one camera, and watches it to its end. */
type Watch = (see: (frame: Uint8Array) => void) => Promise<void>;

function throughRing(size: number, frames: number): Watch {
  const { FrameRing } = nbb();
  const ring = new FrameRing({ frameSize: size, frames: KEPT, zero: false });
  return async (see) => {
    new Worker(__filename, { workerData: { size, frames, token: ring.share() } });
    for await (const frame of ring) {
      see(frame.bytes());
      frame.close();
    }
  };
}

function throughMessages(size: number, frames: number): Watch {
  const kept: Uint8Array[] = [];
  return async (see) => {
    const worker = new Worker(__filename, { workerData: { size, frames } }).on(
      'message',
      (frame: Uint8Array) => {
        see(frame);
        if (kept.push(frame) > KEPT) kept.shift();
      },
    );
    await once(worker, 'exit');
  };
}

const contender =
  (prepare: typeof throughRing, size: number, frames: number): Contender =>
  () => {
    const watchers = Array.from({ length: CAMERAS }, () => prepare(size, frames));
    const delays: number[] = [];
    /** From 20% of the frames to 90%, when all cameras are running. */
    const rss: number[] = [];
    function see(frame: Uint8Array) {
      const stamp = new DataView(frame.buffer).getBigUint64(0, true);
      const count = delays.push(Number(process.hrtime.bigint() - stamp) / 1e6);
      const share = count / (CAMERAS * frames);
      if (count % 100 === 0 && share >= 0.2 && share <= 0.9) rss.push(process.memoryUsage.rss());
    }
    const delay = (share: number) =>
      delays.sort((a, b) => a - b)[Math.floor(delays.length * share)];
    return {
      samples: 1,
      run: () => Promise.all(watchers.map((watch) => watch(see))),
      figures: () => ({
        'p50 ms': delay(0.5),
        'p99 ms': delay(0.99),
        dropped: CAMERAS * frames - delays.length,
        'MiB of RSS drift': (Math.max(...rss) - Math.min(...rss)) / MiB,
      }),
    };
  };

const cameras = (name: string, width: number, height: number, seconds: number): Case => ({
  name,
  title: `Four cameras of ${width} x ${height} RGB, 100 frames a second each, for ${seconds} s`,
  processes: 1,
  contenders: {
    FrameRing: contender(throughRing, width * height * 3, seconds * FPS),
    postMessage: contender(throughMessages, width * height * 3, seconds * FPS),
  },
  targets: [
    { ...ownFigure('FrameRing', 'dropped', 'frames dropped'), atMost: 0 },
    { ...ownFigure('FrameRing', 'MiB of RSS drift'), atMost: 16 },
  ],
});

if (parentPort) void film(workerData as Parameters<typeof film>[0]);

export const cases: CaseGroup = ({ quick }): Case[] =>
  quick
    ? [cameras('cameras-small', 160, 120, 1), cameras('cameras-large', 320, 240, 1)]
    : [cameras('cameras-small', 400, 400, 10), cameras('cameras-large', 1280, 720, 10)];
