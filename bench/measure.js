'use strict';

// Measures the one contender that its argument names, a Job as JSON, and answers on descriptor 3.

/** @import { Job, Result, Work } from './types' */

const fs = require('node:fs');
const { setImmediate: turn } = require('node:timers/promises');

const { casesFor } = require('./cases');

/** On Linux, getrusage() starts from the peak of the parent process, and this figure does not. */
function peakRss() {
  const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status') : '';
  return (
    Number(/VmHWM:\s*(\d+)/.exec(String(status))?.[1] ?? process.resourceUsage().maxRSS) * 1024
  );
}

/**
 * @param {Work} work
 * @param {boolean} quick
 */
function sampling({ samples, before }, quick) {
  if (samples) return { time: 0, iterations: samples, warmup: false };
  // What comes before a sample takes far longer than the sample, and is not in tinybench's time.
  if (before) return { time: 0, iterations: quick ? 20 : 300, warmupTime: 0 };
  if (quick) return { time: 100, iterations: 3, warmup: false };
  return { time: 1000, iterations: 10, warmupTime: 300 };
}

/**
 * @param {Work} work
 * @returns {() => unknown} One sample.
 */
function sampleOf({ run, batch, timesItself }) {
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
 *
 * @param {() => unknown} sample
 */
async function warmUpBriefly(sample) {
  const deadline = performance.now() + 250;
  for (let i = 0; i < 24 && performance.now() < deadline; i++) await sample();
}

/**
 * @param {Job} job
 * @returns {Promise<Result>}
 */
async function measure({ settings, name, contender }) {
  const [{ contenders }] = casesFor(settings).filter((each) => each.name === name);
  const work = await contenders[contender](settings);
  const { batch, before, after, samples, outputBytes, figures } = work;
  const sample = sampleOf(work);

  const { Bench } = await import('tinybench');
  const bench = new Bench({ throws: true, ...sampling(work, settings.quick) });
  if (settings.quick && !samples && !before) await warmUpBriefly(sample);
  bench.add('work', sample, {
    async: true,
    beforeEach: before,
    afterEach: after && (() => turn(after())),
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

/** @param {{ result: Result } | { error: string }} message */
function answer(message) {
  fs.writeSync(3, JSON.stringify(message));
  // A contender may have left workers running.
  process.exit();
}

/** @param {unknown} error */
const fail = (error) => answer({ error: String(error).split('\n')[0] });

// Without an answer, a busy process would wait for its pending read for good.
process.on('uncaughtException', fail);
measure(JSON.parse(process.argv[2])).then((result) => answer({ result }), fail);
