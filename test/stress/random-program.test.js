'use strict';

const { LOOPS } = require('../support/isolated');
const { SEED } = require('../support/models');

test.each(LOOPS)(
  `in a random program on %s, nobody sees another's bytes (NBB_SEED=${SEED})`,
  async (_, run) => {
    const stats = await run(
      (_, seed) => require('./random-program').runProgram(seed, 10_000),
      SEED,
    );
    expect(stats).toMatchObject({ liveBytes: 0, pooledBytes: 0, mappedBytes: 0, tokens: 0 });
    expect(stats.allocations).toBeGreaterThan(3000);
  },
);
