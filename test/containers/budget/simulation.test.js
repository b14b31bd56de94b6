'use strict';

// Simulated time, so these figures are the same on every machine.

const { simulate } = require('./simulation');

const SLOW = { count: 30, up: 500 };
let best;
beforeAll(() => {
  best = simulate([{ count: 8 }], { seconds: 8 }).groups[0].speed;
});

test.each([
  ['200 fast clients', 0.95, [{ count: 200 }]],
  ['as many that declare no length', 0.95, [{ count: 200, chunked: true }]],
  ['100 beside 30 slow ones', 0.8, [{ count: 100 }, SLOW]],
  [
    'the same with no lengths',
    0.6,
    [{ count: 100 }, SLOW].map((each) => ({ ...each, chunked: true })),
  ],
  ['64 beside 200 that stall', 0.95, [{ count: 64 }, { count: 200, stallsAt: 1024 }]],
  ['100 beside 10 that never read', 0.9, [{ count: 100 }, { count: 10, down: 0 }]],
])('%s get %d of the best throughput, and nobody is refused', (_, share, groups) => {
  const { groups: tallies, peak } = simulate(groups, { seconds: 8 });
  expect(tallies[0].speed / best).toBeGreaterThan(share);
  expect(tallies.map(({ refused }) => refused)).toEqual(groups.map(() => 0));
  expect(peak).toBeLessThanOrEqual(256 * 2 ** 20);
});

test('slow clients alone go on side by side, however many they are', () => {
  const [{ speed, refused }] = simulate([{ count: 100, up: 1000 }], { seconds: 30 }).groups;
  expect([speed > 12, refused]).toEqual([true, 0]);
});
