'use strict';

// Sends good and bad requests to examples/server, in a child process on loopback, and checks every
// answer and the memory. Then it does the same to that server on sharp. mix.js has the mix.

const { CLIENTS, createPlan } = require('./mix');
const { report } = require('./report');
const { soak } = require('./run');

const USAGE = 'usage: npm run test:soak -- [REQUESTS] [SEED] [--no-sharp]';

/** @param {string[]} args */
async function main(args) {
  const numbers = args.filter((arg) => arg !== '--no-sharp').map(Number);
  const [count = 50_000, seed = 1] = numbers;
  if (numbers.length > 2 || !numbers.every(Number.isSafeInteger) || count < 1) {
    console.error(USAGE);
    return 2;
  }

  console.log(`${count} requests from ${CLIENTS} clients, with the seed ${seed}\n`);
  const plan = await createPlan(count, seed);
  const results = [await soak('native-byte-buffer', plan)];
  if (!args.includes('--no-sharp')) results.push(await soak('sharp', plan));
  report(results);
  return results.some(({ failures }) => failures.length > 0) ? 1 : 0;
}

main(process.argv.slice(2)).then(
  (status) => (process.exitCode = status),
  (error) => {
    console.error(`FAILED: ${error.message}`);
    process.exitCode = 1;
  },
);
