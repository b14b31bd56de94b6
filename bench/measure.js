'use strict';

// Measures one contender, and prints its Result as JSON:  node measure.js CASE_INDEX CONTENDER

const fs = require('node:fs');
const { setImmediate: turn } = require('node:timers/promises');

const cases = require('./cases');

/** On Linux, getrusage() starts from the peak of the parent process, and this figure does not. */
function peakRss() {
  const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status') : '';
  return (
    Number(/VmHWM:\s*(\d+)/.exec(String(status))?.[1] ?? process.resourceUsage().maxRSS) * 1024
  );
}

/**
 * @param {import('./types').Work} work
 * @returns {Promise<import('./types').Result>}
 */
async function measure({ run, batch, before, after, samples, outputBytes, figures }) {
  const { Bench } = await import('tinybench');
  const bench = new Bench({
    throws: true,
    ...(samples
      ? { time: 0, iterations: samples, warmup: false }
      : { time: before ? 0 : 1000, iterations: before ? 300 : 10, warmupTime: before ? 0 : 300 }),
  });
  const runBatch = () => {
    for (let i = 0; i < (batch ?? 0); i++) run();
    return turn();
  };
  bench.add('work', batch ? runBatch : run, {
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

const [index, name] = process.argv.slice(2);
void Promise.resolve(cases[Number(index)].contenders[name]())
  .then(measure)
  .then((result) => process.stdout.write(JSON.stringify(result), () => process.exit()));
