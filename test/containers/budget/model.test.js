'use strict';

// The rule of who gets room next, on random jobs, with no memory and no clock.

const assert = require('node:assert/strict');

const fc = require('fast-check');

const { Account, Ledger } = require('../../../dist/containers/budget/ledger');
const { Line, PATIENCE_MS } = require('../../../dist/containers/budget/line');
const { checkAll } = require('../../support/models');

const JOB = 100;
const size = fc.integer({ min: 1, max: JOB });
const budgets = fc.constantFrom(100, 130, 200, 250, 400);
const choices = fc.array(fc.nat(), { minLength: 1, maxLength: 50 });
const WORK = [fc.record({ take: size }), fc.record({ take: size }), fc.record({ free: size })];
const STREAM = fc.record({
  stream: fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 }),
  isDeclared: fc.boolean(),
  expected: fc.constantFrom(0, 0, 30),
});
const LEAVING = [fc.record({ abandon: size }), fc.record({ keep: fc.constant(true) })];
const scripts = (...steps) =>
  fc.array(fc.array(fc.oneof(...steps), { maxLength: 6 }), { maxLength: 12, size: 'max' });

/** Counts for itself what each job has, and checks each grant against that. */
class World {
  held = new Map();
  left = 0;
  now = 0;
  refusals = [];
  #age = 0;

  constructor(maxBytes) {
    this.ledger = new Ledger(maxBytes, JOB);
    this.line = new Line(this.ledger);
  }

  get used() {
    return [...this.held.values()].reduce((sum, each) => sum + each, this.left);
  }

  /** The most that any job can get to. */
  get reach() {
    return Math.min(JOB, this.ledger.maxBytes - this.used + Math.max(0, ...this.held.values()));
  }

  add(account, bytes) {
    this.held.set(account, this.held.get(account) + bytes);
  }

  /** Yields true while it waits. */
  *take(account, bytes, stream) {
    let outcome;
    const settle = (refusal) => {
      outcome = refusal ?? 'granted';
      if (refusal) return void this.refusals.push(refusal);
      const { reach } = this;
      this.add(account, bytes);
      assert.ok(this.used <= this.ledger.maxBytes, 'past maxBytes');
      assert.ok(this.reach >= reach, 'no job can get as far as one could');
    };
    this.line.join({ account, bytes, stream, since: this.now, settle });
    while (outcome === undefined) yield true;
    return outcome === 'granted';
  }

  *receive(account, { stream: steps, isDeclared, expected }) {
    const room = JOB - this.held.get(account);
    const length = Math.min(
      steps.reduce((sum, each) => sum + each),
      room,
    );
    const stream = { reserved: 0, most: isDeclared ? length : room, isDeclared, expected };
    this.ledger.startStream(account, stream);
    try {
      for (const step of steps) {
        const bytes = Math.min(step, length - stream.reserved);
        if (bytes > 0 && !(yield* this.take(account, bytes, stream))) return false;
        yield;
      }
      return true;
    } finally {
      this.ledger.endStream(account, stream);
    }
  }

  *job(steps) {
    const account = new Account(this.#age++);
    this.held.set(account, 0);
    for (const step of steps) {
      const has = this.held.get(account);
      const bytes = Math.min(step.take ?? 0, JOB - has);
      if (bytes > 0 && !(yield* this.take(account, bytes))) break;
      if (step.stream && !(yield* this.receive(account, step))) break;
      const given = Math.min(step.free ?? step.abandon ?? 0, has);
      this.ledger[step.abandon ? 'abandon' : 'giveBack'](account, given);
      this.add(account, -given);
      if (step.abandon) this.left += given;
      yield;
    }
    this.ledger.close(account);
    if (steps.some(({ keep }) => keep)) this.left += this.held.get(account);
    else this.ledger.giveBack(account, this.held.get(account));
    this.held.delete(account);
  }

  /** Steps the jobs in the order of `picks`. Time passes when all of them wait, and by `tick`. */
  run(jobs, picks, { isOver = () => jobs.length === 0, replace = () => [], tick = 0 } = {}) {
    const waiting = new Set();
    for (let turn = 0, idle = 0; !isOver(); turn++) {
      assert.ok(turn < 20_000, 'somebody is passed over for ever');
      const ready = jobs.filter((job) => !waiting.has(job));
      if (ready.length === 0) {
        assert.ok(this.line.hasDeadline && idle++ < 3, 'stuck');
        this.now += PATIENCE_MS;
      } else {
        idle = 0;
        this.now += tick;
        // Every other turn is for the one that ran longest ago, so that none is simply never run.
        const job = ready[turn % 2 ? picks[(turn >> 1) % picks.length] % ready.length : 0];
        jobs.push(...jobs.splice(jobs.indexOf(job), 1));
        const { done, value } = job.next();
        if (done) jobs.splice(jobs.indexOf(job), 1, ...replace(job));
        else if (value) waiting.add(job);
      }
      const before = this.line.served + this.refusals.length;
      this.line.serve(this.now);
      if (this.line.served + this.refusals.length > before) waiting.clear();
      assert.equal(this.ledger.used, this.used);
    }
  }
}

function play(maxBytes, all, picks) {
  const world = new World(maxBytes);
  world.run(
    all.map((steps) => world.job(steps)),
    picks,
  );
  assert.equal(world.line.length + world.ledger.holders.size, 0);
  return world;
}

test('jobs that give all back finish, with no refusal and no wait for the clock', () => {
  checkAll(budgets, scripts(...WORK), choices, (...args) => {
    const { refusals, now, used } = play(...args);
    assert.deepEqual([refusals, now, used], [[], 0, 0]);
  });
});

test('with streams they are never stuck, and refused only for blocking each other', () => {
  checkAll(budgets, scripts(...WORK, STREAM, STREAM), choices, (...args) => {
    assert.ok(!play(...args).refusals.includes('kept'));
  });
});

test('nor are they stuck when memory outlives its jobs', () => {
  checkAll(budgets, scripts(...WORK, STREAM, ...LEAVING), choices, (...args) => {
    assert.ok(play(...args).ledger.peak <= args[0]);
  });
});

test('a job gets its turn among others that never stop coming', () => {
  const victims = fc.constantFrom(
    [{ take: JOB }],
    [{ take: 1 }, { take: JOB }],
    [{ stream: [1, 99], isDeclared: true, expected: 0 }],
  );
  const others = scripts(...WORK, STREAM).filter((all) => all.length > 0);
  checkAll(budgets, others, victims, choices, (maxBytes, all, steps, picks) => {
    const world = new World(maxBytes);
    let [count, isDone] = [0, false];
    function* victim() {
      for (let i = 0; i < 10; i++) yield;
      yield* world.job(steps);
      isDone = true;
    }
    const next = () => world.job(all[count++ % all.length]);
    world.run([...all.map(next), victim()], picks, {
      isOver: () => isDone,
      replace: () => [next()],
      tick: 1,
    });
  });
});

const LOOP = Array.from({ length: 10_000 }, (_, i) =>
  i % 4 ? { free: i % 4 === 3 ? 3 : 0 } : { take: 3 },
);

test.each([
  ['short jobs that overlap', 40, [{ take: 10 }, {}, {}, {}]],
  ['jobs that never end', 12, [{ take: 8 }, ...LOOP]],
])('and among %s', (_, count, steps) => {
  const world = new World(250);
  const account = new Account(-1);
  let isDone = false;
  function* victim() {
    for (let i = 0; i < 20; i++) yield;
    isDone = yield* world.take(account, JOB);
  }
  world.held.set(account, 0);
  const next = () => world.job(steps);
  const large = world.job([{ take: 50 }, ...Array(20_000).fill({})]);
  const jobs = [large, ...Array.from({ length: count }, next), victim()];
  world.run(jobs, [1, 5, 2, 7, 3, 30, 11], { isOver: () => isDone, replace: () => [next()] });
  expect(world.held.get(account)).toBe(JOB);
});
