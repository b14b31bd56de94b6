'use strict';

const { execFile } = require('node:child_process');
const os = require('node:os');

const { root } = require('./run');

/**
 * Runs commands in the repository, as many at once as there are cores, and each to its end.
 *
 * @param {string[][]} commands Each is a program and its arguments.
 * @returns {Promise<{ ok: boolean, output: string }[]>}
 */
async function runAll(commands) {
  /** @type {{ ok: boolean, output: string }[]} */
  const results = [];
  const queue = commands.entries();
  const work = async () => {
    for (const [index, [program = '', ...args]] of queue) {
      results[index] = await new Promise((resolve) => {
        execFile(program, args, { cwd: root, maxBuffer: Infinity }, (error, stdout, stderr) => {
          resolve({ ok: !error, output: stdout + stderr || (error?.message ?? '') });
        });
      });
    }
  };
  await Promise.all(Array.from({ length: os.availableParallelism() }, work));
  return results;
}

/**
 * The same, and throws the output of the first that has failed.
 *
 * @param {string[][]} commands
 */
async function runOrThrow(commands) {
  const failure = (await runAll(commands)).find(({ ok }) => !ok);
  if (failure !== undefined) throw new Error(failure.output);
}

/**
 * The same, and prints that and exits.
 *
 * @param {string[][]} commands
 * @param {string} fix What to do then.
 */
function buildAll(commands, fix) {
  return runOrThrow(commands).catch(({ message }) => {
    console.error(`${message}\n${fix}`);
    process.exit(1);
  });
}

module.exports = { buildAll, runAll, runOrThrow };
