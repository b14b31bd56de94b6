'use strict';

// Runs the suite with the present build on each version of Node but this one, which is `npm test`.

const { suiteAgain } = require('./repeat');
const { run, scratchFolder } = require('./run');
const { NODES, runtime } = require('./runtimes');

// The tests start hundreds of processes, which all load the same files.
const NODE_COMPILE_CACHE = scratchFolder();

for (const name of NODES) {
  if (name === `node-${parseInt(process.versions.node)}`) continue;
  console.log(`The suite on ${name}`);
  run(runtime(name), suiteAgain(), { env: { NODE_COMPILE_CACHE } });
}
