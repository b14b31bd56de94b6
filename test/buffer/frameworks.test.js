'use strict';

// Code that knows nothing of close() gets the bytes, the handle is closed at once, and the pool is
// used again.

const consumers = require('../support/consumers');
const { onBusyLoop } = require('../support/isolated');

async function giveAndClose(kit, { consumer, ways }) {
  const original = kit.pattern(4 * kit.MiB);
  const outcomes = {};
  for (const way of ways) {
    kit.configure({ detach: way !== 'detach: false' });
    const pool = new kit.BufferPool({ blockSize: original.length });
    const kept = [];
    const give = (until, use) => {
      const lease = pool.acquire();
      lease.borrow((bytes) => bytes.set(original));
      const lend = {
        'toBuffer()': () => lease.toBuffer(),
        until: () => kept[kept.push(lease.toBuffer({ until })) - 1],
        'intoBuffer()': () => lease.intoBuffer(),
      }[way];
      const result = use(lend ? lend() : lease.bytes());
      lease.close();
      kit.gc();
      const next = pool.acquire();
      next.bytes().fill(0x22);
      next.close();
      return result;
    };
    // An early close may also leave the consumer waiting for good.
    const deadline = way === 'bytes()' && setTimeout(() => process.kill(process.pid), 3000);
    outcomes[way] = original.equals(await require('./consumers')[consumer](give));
    clearTimeout(deadline);
    // That it is still reachable shows that no collection has brought the block back.
    if (way === 'until') await kit.until(() => kept[0].length === 0 && kit.stats().liveBytes === 0);
    kept.length = 0;
    await kit.collectUntil(() => kit.stats().liveBytes + kit.stats().heldBytes === 0);
  }
  return outcomes;
}

describe.each(Object.keys(consumers))('%s', (consumer) => {
  test('has the right bytes in each way that is meant for it, and the block returns', async () => {
    const ways = ['until', 'toBuffer()', 'intoBuffer()', 'detach: false'];
    expect(await onBusyLoop(giveAndClose, { consumer, ways })).toEqual(
      Object.fromEntries(ways.map((way) => [way, true])),
    );
  });

  // The proof that the scenario can fail. A hold is enough for those that take the pointer at once.
  const atOnce = ['HTTP/2 end()', parseInt(process.versions.node) >= 26 && 'fs.writeFile'];
  if (atOnce.includes(consumer)) return;
  test('does not with bytes()', async () => {
    const outcome = await onBusyLoop(giveAndClose, { consumer, ways: ['bytes()'] }).catch(
      () => ({}),
    );
    expect(outcome['bytes()']).not.toBe(true);
  });
});
