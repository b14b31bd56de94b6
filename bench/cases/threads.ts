import { Worker } from 'node:worker_threads';

import type { NativeByteBuffer, Token } from 'native-byte-buffer';

import { loadBenchAddon } from '../addon';
import type { Case, CaseGroup, Contender } from '../case';
import { benchAddon } from '../needs';
import { nbb } from '../subpaths';
import { speedup, timeRatio } from '../targets';

const SIZE = 8 << 20;

type Core = ReturnType<typeof nbb>;
type Relay = (message: unknown, port: Pick<Worker, 'postMessage'>, core: Core | undefined) => void;

/** Each way opens a message, changes a byte of the frame, and sends the frame on. Both threads run it. */
const RELAYS: Record<string, Relay> = {
  token: (token, port, core) => {
    const frame = (core as Core).NativeByteBuffer.receive(token as Token);
    frame.bytes()[0]++;
    port.postMessage(frame.intoToken());
  },
  transfer: (frame, port) => {
    new Uint8Array(frame as ArrayBuffer)[0]++;
    port.postMessage(frame, [frame as ArrayBuffer]);
  },
  copy: (frame, port) => {
    new Uint8Array(frame as ArrayBuffer)[0]++;
    port.postMessage(frame);
  },
};

const roundTrip =
  (way: string): Contender =>
  () => {
    const core = way === 'token' ? nbb() : undefined;
    const echo = `
    const { parentPort, workerData } = require('node:worker_threads');
    const [relay, core] = [${String(RELAYS[way])}, workerData && require(workerData)];
    parentPort.on('message', (message) => relay(message, parentPort, core));`;
    const workerData = core && require.resolve('native-byte-buffer');
    const worker = new Worker(echo, { eval: true, workerData });
    const filled = new Uint8Array(SIZE).fill(1).buffer;
    let message: unknown = core ? core.NativeByteBuffer.from(filled).intoToken() : filled;
    let arrived: (message: unknown) => void;
    worker.on('message', (returned: unknown) => {
      arrived((message = returned));
    });
    return {
      run: () =>
        new Promise((resolve) => {
          arrived = resolve;
          RELAYS[way](message, worker, core);
        }),
    };
  };

/** @param count How many operands take turns. */
const nativeCall =
  (
    name: 'doNothing' | 'pinAndDrop',
    operand: (lease: NativeByteBuffer) => unknown,
    count: 1 | 2 = 1,
  ): Contender =>
  () => {
    const { BufferPool } = nbb();
    const call = loadBenchAddon()[name];
    const pool = new BufferPool({ blockSize: SIZE });
    const values = Array.from({ length: count }, () => operand(pool.acquire()));
    let turn = 0;
    return {
      batch: 100_000,
      run: () => {
        call(values[(turn ^= count - 1)]);
      },
    };
  };

export const cases: CaseGroup = (): Case[] => [
  {
    name: 'worker-round-trip',
    title: 'An 8 MiB frame to a worker and back',
    contenders: {
      token: roundTrip('token'),
      'transferred ArrayBuffer': roundTrip('transfer'),
      "postMessage's copy": roundTrip('copy'),
    },
    targets: [
      { ...speedup('token', "postMessage's copy"), atLeast: 20 },
      { ...timeRatio('token', 'transferred ArrayBuffer'), atMost: 2 },
    ],
  },
  {
    name: 'pin',
    title: 'A native call that takes and drops an nbb::Pin',
    need: benchAddon,
    contenders: {
      'pin of a handle': nativeCall('pinAndDrop', (lease) => lease),
      'pin of handles in turn': nativeCall('pinAndDrop', (lease) => lease, 2),
      'pin of a view': nativeCall('pinAndDrop', (lease) => lease.bytes()),
      'pin of an ordinary Buffer': nativeCall('pinAndDrop', () => Buffer.alloc(SIZE)),
      'empty call': nativeCall('doNothing', (lease) => lease),
    },
    targets: ['pin of a handle', 'pin of handles in turn', 'pin of a view'].map((name) => ({
      ...timeRatio(name, 'empty call'),
      atMost: 10,
    })),
  },
];
