'use strict';

// Usage: node scripts/nodes.js [--sanitize-first] [arguments for jest]
// Runs the suite with the present build on each version of Node but this one, which is `npm test`.
// With the flag, the first of them runs it under the sanitizers instead.

const { suiteAgain } = require('./repeat');
const { run } = require('./run');
const { NODES, runtime } = require('./runtimes');

const FLAG = '--sanitize-first';
const args = process.argv.slice(2).filter((arg) => arg !== FLAG);
const others = NODES.filter((name) => name !== `node-${parseInt(process.versions.node)}`);

for (const name of others) {
  console.log(`The suite on ${name}`);
  if (name === others[0] && process.argv.includes(FLAG)) {
    const env = { NBB_NODE: runtime(name) };
    run(process.execPath, [require.resolve('./sanitized'), ...args], { env });
  } else {
    run(runtime(name), suiteAgain(args));
  }
}
