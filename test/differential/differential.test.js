'use strict';

// Wherever a plain Buffer gets through, so do this package's bytes. NBB_SEED picks other programs.

const { isolated, onBusyLoop } = require('../support/isolated');
const { rounds } = require('../support/kit');
const { SEED } = require('../support/models');

function play(kit, { proofs, ...program }) {
  if (!proofs) kit.switchProofsOff();
  return require('../differential/program').runProgram(program);
}

// On Node 20, a process that has loaded node:http2 has next to no proof, so only some do.
const PROGRAMS = [
  [[], false, isolated],
  [[], true, onBusyLoop],
  [['a blocked thread pool'], false, isolated],
  [['a blocked thread pool', 'calls that threw'], false, onBusyLoop],
  [['crypto work', 'calls that threw'], true, isolated],
  [['a crowd', 'a blocked thread pool', 'calls that threw'], false, onBusyLoop],
];

describe.each([
  ['with proofs', true, 50],
  ['with no proof', false, 15],
])('%s, the far end gets what it does from a Buffer', (_, proofs, batches) => {
  test.each(PROGRAMS.map((program, index) => [...program, index]))(
    'beside %j, with HTTP/2: %p',
    async (neighbours, withHttp2, run, index) => {
      const program = { seed: SEED + index, batches: rounds(batches), neighbours, withHttp2 };
      const [plain, ours] = await run(play, { proofs, ...program });
      expect(ours).toEqual(plain);
      const outcomes = plain.flatMap(({ steps }) => steps.map(({ got }) => got));
      expect(outcomes.filter((got) => !/^its own|^\d+ bytes, \w+$/.test(got))).toEqual([]);
    },
  );
});
