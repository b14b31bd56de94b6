'use strict';

const { execFile } = require('node:child_process');
const { dirname } = require('node:path');

const { temporary } = require('./kit');

/**
 * Runs `scenario(kit, input)` in a new process, where a crash is a failure, the loop is quiet and
 * the counters start at zero. It sees nothing of the scope around it. The process has to end by
 * itself, with status 0. Resolves with the scenario's result, which travels as JSON.
 */
function isolated(scenario, input = null, env = {}, flags = []) {
  // Its files go with ours, since a worker or a killed process removes none.
  const TEST_FOLDER = dirname(temporary());
  return new Promise((resolve, reject) => {
    execFile(
      process.execPath,
      [...flags, require.resolve('./isolated-main'), String(scenario), JSON.stringify(input)],
      { env: { ...process.env, NBB_DEBUG: '', TEST_FOLDER, ...env }, timeout: 110_000 },
      (error, stdout, stderr) => {
        const answer = stdout.split('\n').find((line) => line.startsWith('{"done":true'));
        if (!error && answer) resolve(JSON.parse(answer).result);
        else
          reject(new Error(`ended with ${error?.signal ?? error?.code ?? 'no result'}\n${stderr}`));
      },
    );
  });
}

/** The same, with an unrelated read pending from start to end. */
const onBusyLoop = (scenario, input, env, flags) =>
  isolated(scenario, input, { TEST_BUSY_LOOP: '1', ...env }, flags);

/**
 * The first result of `run` that `isGood`, or the last. For figures of the collector, which a run
 * can miss for no fault of ours while other processes keep its threads from the processors.
 */
async function bestOfFive(run, isGood) {
  for (let left = 4; ; left--) {
    const result = await run();
    if (left === 0 || isGood(result)) return result;
  }
}

/** A flag for `isolated` and `onBusyLoop`, which runs `prepare` before the package is loaded. */
const before = (prepare) => `--import=data:text/javascript,${encodeURIComponent(`(${prepare})()`)}`;

/** For `describe.each`. */
const LOOPS = [
  ['a quiet loop', isolated],
  ['a busy loop', onBusyLoop],
];

module.exports = { before, bestOfFive, LOOPS, isolated, onBusyLoop };
