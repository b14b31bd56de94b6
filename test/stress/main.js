'use strict';

// Usage: npm run test:stress -- [OPERATIONS] [SEED]

const { keepBusy, removeTemporaries } = require('../support/kit');
const { runProgram } = require('../support/random-program');

const [operations = 1e6, seed = Date.now() % 1e9] = process.argv.slice(2).map(Number);
if (![operations, seed].every(Number.isSafeInteger)) {
  console.error('usage: npm run test:stress -- [OPERATIONS] [SEED]');
  process.exit(2);
}
console.log(`${operations} operations with the seed ${seed}`);
process.on('exit', removeTemporaries);
// An idle loop would end every hold, whatever the rules for them.
const rest = keepBusy();
void runProgram(seed, operations).then(console.log).finally(rest);
