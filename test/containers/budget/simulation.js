'use strict';

// A service on the budget's own arithmetic, in simulated time. Each client uploads, has its body
// worked on by one of a few threads, and downloads an answer. Then it begins again.

const { Account, Ledger } = require('../../../dist/containers/budget/ledger');
const { Line } = require('../../../dist/containers/budget/line');
const { LOOK_MS, Pace } = require('../../../dist/containers/budget/pace');
const { createRandom } = require('../../soak/random');

const MiB = 2 ** 20;
const STEP_MS = 2;
const THREADS = 2;
/** In bytes a millisecond: of each thread, and of the network that all clients share. */
const [WORK, NETWORK] = [0.2 * MiB, 2 * MiB];
const DEADLINE_MS = 30_000;

/**
 * `groups` has { count, up, down, most, chunked, stallsAt }, with speeds in bytes a millisecond.
 * Gives each group's MiB a second, and how many of its requests were served and refused.
 */
function simulate(groups, { maxBytes = 256 * MiB, maxJobBytes = maxBytes / 4, seconds = 20 } = {}) {
  const ledger = new Ledger(maxBytes, maxJobBytes);
  const line = new Line(ledger);
  const random = createRandom('simulation');
  let [now, age, busy, senders, sending] = [0, 0, 0, 1, 0];

  function* reserve(want) {
    let outcome;
    line.join({ ...want, since: now, settle: (refusal) => (outcome = refusal ?? 'granted') });
    for (line.serve(now); outcome === undefined;) yield;
    return outcome === 'granted';
  }

  function* upload(account, size, { up = Infinity, chunked = false, stallsAt = Infinity }) {
    const most = chunked ? maxJobBytes : size;
    const stream = { reserved: 0, most, isDeclared: !chunked, hasGrown: false, expected: 0 };
    const [pace, start] = [new Pace(), now];
    ledger.startStream(account, stream);
    try {
      for (let filled = 0; filled < size;) {
        if (filled === stream.reserved) {
          const { size, expected } = pace.next(stream, filled + 1, now);
          ledger.share.update(stream, { expected });
          if (!(yield* reserve({ account, bytes: size - filled, stream }))) return false;
          pace.noteGrant(filled, now);
        }
        if (up === Infinity && filled < stallsAt) sending++;
        yield;
        const sent = Math.ceil(Math.min(up, NETWORK / senders) * STEP_MS);
        filled = Math.min(filled + sent, size, stream.reserved, stallsAt);
        if (filled === stallsAt && now - start > DEADLINE_MS) return false;
        if (now % LOOK_MS !== 0) continue;
        const lapsed = pace.afterLapse(stream, filled, now, line.length > 0);
        ledger.giveBack(account, stream.reserved - lapsed.reserved);
        ledger.share.update(stream, lapsed);
      }
      ledger.giveBack(account, stream.reserved - size);
      return true;
    } finally {
      ledger.endStream(account, stream);
    }
  }

  function* serve(account, size, group) {
    if (!(yield* upload(account, size, group))) return false;
    if (!(yield* reserve({ account, bytes: 2 * size }))) return false;
    while (busy === THREADS) yield;
    busy++;
    for (let left = size; left > 0; left -= WORK * STEP_MS) yield;
    busy--;
    ledger.giveBack(account, 2 * size);
    const start = now;
    for (let left = size; left > 0 && now - start < DEADLINE_MS;) {
      left -= (group.down ?? Infinity) * STEP_MS;
      yield;
    }
    return true;
  }

  function* client(group, tally) {
    for (;;) {
      const account = new Account(age++);
      const size = Math.ceil((group.most ?? 16 * MiB) * random());
      const isServed = yield* serve(account, size, group);
      tally[isServed ? 'served' : 'refused']++;
      if (isServed) tally.speed += size / MiB / seconds;
      ledger.giveBack(account, account.held);
      ledger.close(account);
    }
  }

  const tallies = groups.map(() => ({ speed: 0, served: 0, refused: 0 }));
  const clients = groups.flatMap((group, i) =>
    Array.from({ length: group.count }, () => client(group, tallies[i])),
  );
  for (; now < seconds * 1000; now += STEP_MS) {
    for (const each of clients) each.next();
    [senders, sending] = [Math.max(sending, 1), 0];
    line.serve(now);
  }
  return { groups: tallies, peak: ledger.peak };
}

module.exports = { simulate };
