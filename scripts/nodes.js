'use strict';

// Usage: node scripts/nodes.js [--sanitize-first] [--prebuilt-last] [arguments for jest]
// Runs the suite with the present build on each version of Node but this one, which is `npm test`.
// With the flags, the first of them runs it under the sanitizers, and the last on the prebuild.

const { HOST } = require('./prebuilds/host');
const { suiteAgain } = require('./repeat');
const { run } = require('./run');
const { NODES, runtime } = require('./runtimes');

const [SANITIZE, PREBUILT] = ['--sanitize-first', '--prebuilt-last'];
/** These copy the local build, or make the allocations of its C++ library fail. */
const NEED_LOCAL_BUILD = ['test/bench/command', 'test/package/package', 'test/package/scarcity'];

const args = process.argv.slice(2).filter((arg) => ![SANITIZE, PREBUILT].includes(arg));
const others = NODES.filter((name) => name !== `node-${parseInt(process.versions.node)}`);

for (const name of others) {
  console.log(`The suite on ${name}`);
  if (name === others[0] && process.argv.includes(SANITIZE)) {
    const env = { NBB_NODE: runtime(name) };
    run(process.execPath, [require.resolve('./sanitized'), ...args], { env });
  } else if (name === others.at(-1) && process.argv.includes(PREBUILT)) {
    run(process.execPath, ['scripts/prebuilds/main.js', HOST.name]);
    const ignored = NEED_LOCAL_BUILD.map((file) => `--testPathIgnorePatterns=${file}`);
    run(runtime(name), suiteAgain([...args, ...ignored]), { env: { PREBUILDS_ONLY: '1' } });
    run(runtime(name), suiteAgain(NEED_LOCAL_BUILD));
  } else {
    run(runtime(name), suiteAgain(args));
  }
}
