// In a busy process, sixteen tasks each get memory of another size, fill it, wait and release it.

import { setImmediate as turn } from 'node:timers/promises';

import { underLoad } from '../busy-process';
import type { CaseGroup, Contender } from '../case';
import { nbb } from '../subpaths';
import { cpuRatio } from '../targets';
import { KiB, MiB } from '../units';

const TASKS = 16;
const [SMALLEST, LARGEST] = [16 * KiB, 16 * MiB];
const [JOB, FILL] = ['a job with one buffer', 'the fill alone'];

async function use(bytes: Buffer) {
  bytes.fill(1);
  await turn();
  if (bytes[bytes.length - 1] !== 1) throw new Error('the buffer lost its bytes');
}

/** @param prepare Gives the operation. Its sizes are even in the logarithm, and the same for all. */
const mixed =
  (prepare: () => (size: number, task: number) => Promise<void>): Contender =>
  (settings) => {
    const operate = prepare();
    let count = 0;
    const task = async (index: number, done: () => void) => {
      for (;;) {
        // Steps of the golden ratio cover the range evenly in any stretch of the run.
        const share = (++count * 0.6180339887498949) % 1;
        await operate(Math.round(SMALLEST * (LARGEST / SMALLEST) ** share), index);
        done();
      }
    };
    return underLoad(settings, (done) =>
      Promise.all(Array.from({ length: TASKS }, (_, index) => task(index, done))),
    );
  };

export const cases: CaseGroup = () => [
  {
    name: 'budget-mixed-sizes',
    title:
      'Busy process, CPU time: 16 tasks each get 16 KiB to 16 MiB, fill it, wait a turn, release it',
    contenders: {
      [JOB]: mixed(() => {
        const budget = new (nbb().MemoryBudget)({ maxBytes: 256 * MiB });
        return async (size) => {
          const job = budget.job();
          await use((await job.alloc(size, { zero: false })).bytes());
          job.close();
        };
      }),
      allocFixed: mixed(() => async (size) => {
        const buffer = nbb().NativeByteBuffer.allocFixed(size, { zero: false });
        await use(buffer.bytes());
        buffer.close();
      }),
      [FILL]: mixed(() => {
        const own = Array.from({ length: TASKS }, () => Buffer.allocUnsafeSlow(LARGEST).fill(0));
        return (size, task) => use(own[task].subarray(0, size));
      }),
      'Buffer.allocUnsafe': mixed(() => (size) => use(Buffer.allocUnsafe(size))),
    },
    targets: [{ ...cpuRatio(JOB, FILL), atMost: 2 }],
  },
];
