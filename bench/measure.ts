// Measures the one contender that its argument names, a Job as JSON, and answers on descriptor 3.

import fs from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';

import type { Answer, Job, Result, Work } from './case';
import { casesFor } from './cases';
import { processorTime } from './processor-time';
import { waitForTurn } from './turns';

/** On Linux, getrusage() starts from the peak of the parent process, and this figure does not. */
function peakRss() {
  const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status') : '';
  return (
    Number(/VmHWM:\s*(\d+)/.exec(String(status))?.[1] ?? process.resourceUsage().maxRSS) * 1024
  );
}

function sampling({ samples, before }: Work, quick: boolean) {
  if (samples) return { time: 0, iterations: samples, warmup: false };
  // What comes before a sample takes far longer than the sample, and is not in tinybench's time.
  if (before) return { time: 0, iterations: quick ? 20 : 300, warmupTime: 0 };
  if (quick) return { time: 100, iterations: 3, warmup: false };
  return { time: 1000, iterations: 10, warmupTime: 300 };
}

/** @returns One sample. */
function sampleOf({ run, batch, timesItself }: Work): () => unknown {
  if (timesItself) return async () => ({ overriddenDuration: await run() });
  if (!batch) return run;
  return () => {
    for (let i = 0; i < batch; i++) run();
    return turn();
  };
}

/**
 * The compiler and the heap settle in about a dozen samples. tinybench's warm-up has no upper limit
 * of time, which a quick run needs for the slow jobs.
 */
async function warmUpBriefly(sample: () => unknown) {
  const deadline = performance.now() + 250;
  for (let i = 0; i < 24 && performance.now() < deadline; i++) await sample();
}

async function measure({ settings, name, contender, byTurns }: Job): Promise<Result> {
  const [{ contenders }] = casesFor(settings).filter((each) => each.name === name);
  const work = await contenders[contender](settings);
  const { batch, before, after, samples, outputBytes, figures } = work;
  const sample = sampleOf(work);

  // One long sample cannot wait for turns. The system alternates those, so only their own time counts.
  const clock = byTurns && samples === 1 ? { now: processorTime } : {};
  const { Bench } = await import('tinybench');
  const bench = new Bench({ throws: true, ...clock, ...sampling(work, settings.quick) });
  if (settings.quick && !samples && !before) await warmUpBriefly(sample);
  bench.add('work', sample, {
    async: true,
    beforeEach() {
      if (byTurns && samples !== 1) waitForTurn();
      before?.();
    },
    afterEach:
      after &&
      (() => {
        after();
        return turn();
      }),
  });
  const [{ result }] = await bench.run();
  if (result.state !== 'completed') throw new Error(`the task is ${result.state}`);
  return {
    ms: batch ? result.latency.mean / batch : result.latency.p50,
    peakRss: peakRss(),
    outputBytes: outputBytes?.(),
    figures: figures?.(),
  };
}

function answer(message: Answer) {
  fs.writeSync(3, JSON.stringify(message));
  // A contender may have left workers running.
  process.exit();
}

const fail = (error: unknown) => {
  answer({ error: String(error).split('\n')[0] });
};

// Without an answer, a busy process would wait for its pending read for good.
process.on('uncaughtException', fail);
measure(JSON.parse(process.argv[2]) as Job).then((result) => {
  answer({ result });
}, fail);
