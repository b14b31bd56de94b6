'use strict';

const { isolated } = require('./support/isolated');
const { SEED } = require('./support/models');

test(`in a random program, nobody sees another's bytes (NBB_SEED=${SEED})`, async () => {
  const stats = await isolated(
    (_, seed) => require('./random-program').runProgram(seed, 10_000),
    SEED,
  );
  expect(stats).toMatchObject({ liveBytes: 0, pooledBytes: 0, mappedBytes: 0, tokens: 0 });
  expect(stats.allocations).toBeGreaterThan(3000);
});
