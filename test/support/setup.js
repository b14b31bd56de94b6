'use strict';

const { closeResources, collectUntil, removeTemporaries, stats } = require('./kit');

// Every test also promises to give back all that it took. One that leaks on purpose is `isolated`.
let leaked;
beforeEach(() => {
  leaked = stats().leakedBuffers;
});
afterEach(async () => {
  closeResources();
  await collectUntil(() => stats().liveBuffers === 0 && stats().heldBytes === 0);
  expect(stats()).toMatchObject({ liveBytes: 0, mappedBytes: 0, leakedBuffers: leaked });
});
afterAll(removeTemporaries);
