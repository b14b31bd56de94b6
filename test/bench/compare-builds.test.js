'use strict';

// The comparison of two builds. No test here depends on how fast anything is.

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');

const { TURN_DESCRIPTOR, Turns } = require('../../dist/bench/turns');
const { temporary } = require('../support/kit');
const { onLinux } = require('../support/platform');

/** Writes `letter` as each of its turns begins and again as it ends. */
function takeTurns(turns, log, letter, count) {
  const program = `
    const { appendFileSync } = require('node:fs');
    const { waitForTurn } = require(${JSON.stringify(require.resolve('../../dist/bench/turns'))});
    for (let i = 0; i < ${count}; i++) {
      waitForTurn();
      appendFileSync(process.argv[1], '${letter}');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
      appendFileSync(process.argv[1], '${letter}');
    }`;
  const child = spawn(process.execPath, ['-e', program, log], {
    stdio: ['ignore', 'ignore', 'inherit', 'ignore', 'pipe'],
  });
  turns.add(child.stdio[TURN_DESCRIPTOR]);
  return once(child, 'close');
}

test('processes work one at a time and by turns, and the last goes on alone', async () => {
  const [turns, log] = [new Turns(), temporary()];
  await Promise.all([takeTurns(turns, log, 'a', 2), takeTurns(turns, log, 'b', 4)]);
  expect(['aabbaabbbbbb', 'bbaabbaabbbb']).toContain(fs.readFileSync(log, 'utf8'));
});

onLinux.describe('the command', () => {
  const command = [process.execPath, require.resolve('../../dist/bench/compare-builds')];
  const run = (program, ...args) => spawnSync(program, args, { encoding: 'utf8' });

  function onOneCore(...args) {
    const [, core] = /Cpus_allowed_list:\s*(\d+)/.exec(fs.readFileSync('/proc/self/status'));
    return run('taskset', '-c', core, ...command, ...args);
  }

  test('prints the ratio of each case, and their mean', () => {
    const { status, stdout } = onOneCore('--control', '1', '^lease-256b$');
    expect(stdout).toMatch(/^(\d+\.\d\d) \(\1 to \1\) {2}lease-256b\n\d+\.\d{3} .*mean.*\n$/);
    expect(status).toBe(0);
  });

  test.each([
    [['0'], 'rounds must be a count'],
    [['1', 'nothing'], 'No case matches'],
  ])('refuses %j', (args, message) => {
    expect(onOneCore(...args)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  });

  (os.availableParallelism() > 1 ? test : test.skip)('refuses to use several cores', () => {
    expect(run(...command)).toMatchObject({ status: 1, stderr: expect.stringMatching('taskset') });
  });
});
