'use strict';

const { spawnSync } = require('node:child_process');

const { IS_LINUX } = require('./platform');

/**
 * As `test`, for one that needs a program beyond the toolchain. Where `probe` fails it is skipped
 * with the reason, or in CI on Linux it fails.
 */
const testNeeding =
  (what, [program, ...args]) =>
  (name, run) => {
    // LeakSanitizer, if it is loaded, would fail the probe: it needs /proc, and no tracer.
    const env = { ...process.env, LD_PRELOAD: '' };
    if (spawnSync(program, args, { stdio: 'ignore', env }).status === 0) return test(name, run);
    if (!process.env.CI || !IS_LINUX) return test.skip(`${name} (needs ${what})`, run);
    return test(name, () => {
      throw new Error(`this test needs ${what}, and CI skips none`);
    });
  };

const testTracing = testNeeding('strace', ['strace', 'true']);
const testMounting = testNeeding('unshare and a mount namespace', [
  'unshare',
  '-rm',
  'mount',
  '-t',
  'tmpfs',
  'none',
  __dirname,
]);

/** As `describe`, for tests of what the image addon does only with a library. */
function describeWith(library, name, define) {
  const { libraries } = require('../../dist/image/binding').codecs;
  if (library in libraries || process.env.CI) return describe(name, define);
  return describe.skip(`${name} (needs ${library})`, define);
}

module.exports = { describeWith, testMounting, testNeeding, testTracing };
