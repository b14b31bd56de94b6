'use strict';

// A random program gives bytes to real consumers, several at a time, while its pool's blocks are
// filled again and again. It runs once on plain Buffers and once on this package.

const crypto = require('node:crypto');
const fs = require('node:fs');

const fc = require('fast-check');

const kit = require('../support/kit');
const { CALLS, STREAMS } = require('./consumers');

const { KiB, MiB, turn } = kit;
const ignore = () => {};
const INTRUDER = 0xff;

/** Each byte tells whose it is, and a shift would show. */
const contentsOf = (tag, size) =>
  Buffer.alloc(size, Buffer.from([0, 1, 1, 0, 1, 0, 0].map((bit) => 2 * tag + bit)));

async function turns(count) {
  for (let i = 0; i < count; i++) await turn();
}

/** Each gives a lease's bytes to `consume`. `until` is what a user would name there. */
const WAYS = {
  borrow: (lease, consume) => lease.borrow(consume),
  'a borrow that fails': (lease, consume) =>
    new Promise((resolve) => {
      const both = (bytes) => Promise.all([resolve(consume(bytes)), Promise.reject(new Error())]);
      lease.borrow(both).catch(ignore);
    }),
  toBuffer: (lease, consume) => consume(lease.toBuffer()),
  until(lease, consume, stream) {
    let resolve;
    const until = stream ?? new Promise((settle) => (resolve = settle));
    const result = consume(lease.toBuffer({ until }));
    resolve?.(result);
    return result;
  },
  bytes: (lease, consume) => consume(lease.bytes()),
};

function stepsFor(seed, count, withHttp2) {
  const names = Object.keys({ ...STREAMS, ...CALLS });
  const step = fc
    .record({
      consumer: fc.constantFrom(...names.filter((name) => withHttp2 || !name.includes('HTTP/2'))),
      way: fc.constantFrom(...Object.keys(WAYS), 'bytes', 'writeTo', 'an aborted writeTo'),
      size: fc.constantFrom(1, 5 * KiB, 300 * KiB, MiB - 3, MiB),
      hangsUp: fc.constantFrom(false, false, false, true),
      turnsWithView: fc.nat(2),
      turnsToClose: fc.nat(2),
      collects: fc.constantFrom(false, false, true),
    })
    .filter(({ consumer, way }) => consumer in STREAMS || !way.includes('writeTo'))
    // The manual says that nothing protects zlib, or a write that has not started, from this.
    .filter(({ consumer, way }) => way !== 'bytes' || !/zlib|writeFile/.test(consumer));
  return fc.sample(step, { seed, numRuns: count, unbiased: true });
}

/** Resolves when the stream has no more use for the bytes. */
const endWith = (stream) => (bytes) =>
  new Promise((resolve) => stream.on('finish', resolve).on('close', resolve).end(bytes));

/** Gives the bytes away and closes them. Resolves, in an array, with the promise of their use. */
async function give(step, contents, pool, stream) {
  const consume = stream ? endWith(stream) : CALLS[step.consumer];
  if (pool === undefined) return [consume(Buffer.from(contents))];

  const lease = pool.acquire(contents.length);
  // A view that lasted would be held too, and hide a fault of the other ways.
  if (step.way === 'bytes') lease.bytes().set(contents);
  else lease.borrow((bytes) => bytes.set(contents));
  await turns(step.turnsWithView);
  const controller = new AbortController();
  const used = step.way.includes('writeTo')
    ? lease
        .writeTo(stream, { signal: controller.signal })
        .catch(ignore)
        .then(() => void stream.end())
    : WAYS[step.way](lease, consume, stream);
  used.catch(ignore);
  await turns(step.turnsToClose);
  if (step.way === 'an aborted writeTo') controller.abort();
  lease.close();
  return [used];
}

/** What the far end got, in words that are the same for every right outcome. */
function judge({ way, consumer, hangsUp }, contents, received) {
  const mayBeShort = way === 'bytes' || (hangsUp && consumer in STREAMS);
  if (mayBeShort && received.equals(contents.subarray(0, received.length))) return 'its own bytes';
  const digest = crypto.createHash('sha1').update(received).digest('hex');
  return `${received.length} bytes, ${digest}${received.includes(INTRUDER) ? ', some of another buffer' : ''}`;
}

/** A lease for each block that is free now. */
function intrude(pool) {
  const leases = Array.from({ length: pool?.stats().free ?? 0 }, () => pool.acquire());
  for (const lease of leases) lease.borrow((bytes) => void bytes.fill(INTRUDER));
  return leases;
}

async function runBatch(steps, pool, neighbours) {
  const sinks = await Promise.all(steps.map(({ consumer }) => STREAMS[consumer]?.()));
  for (const sink of sinks) sink?.stream.on('error', ignore);
  const unblock = neighbours.includes('a blocked thread pool') && kit.blockThreadPool();
  const contents = steps.map(({ size }, tag) => contentsOf(tag, size));
  const intruders = [];
  const uses = await Promise.all(
    steps.map(async (step, i) => {
      if (neighbours.includes('calls that threw')) kit.thrown(() => fs.close(null, ignore));
      const use = await give(step, contents[i], pool, sinks[i]?.stream);
      for (let left = 2; left > 0; left--, await turn()) {
        intruders.push(...intrude(pool));
        if (step.collects) kit.gc({ type: 'minor' });
      }
      return use;
    }),
  );
  intruders.push(...intrude(pool));
  if (unblock) await unblock();

  const outcomes = await Promise.all(
    steps.map(async (step, i) => {
      const [[used], sink] = [uses[i], sinks[i]];
      let timer;
      const hang = new Promise((resolve) => (timer = setTimeout(resolve, 20_000)));
      const arrival = sink?.receive(step.hangsUp ? step.size / 3 : Infinity) ?? used;
      const received = await Promise.race([arrival.catch((error) => error), hang]);
      clearTimeout(timer);
      sink?.close();
      if (!Buffer.isBuffer(received)) return `${received ?? 'a hang'}`;
      return judge(step, contents[i], received);
    }),
  );
  const filled = Buffer.alloc(MiB, INTRUDER);
  const overwritten = intruders.filter((lease) => !lease.equals(filled)).length;
  for (const lease of intruders) lease.close();
  return { steps: steps.map((step, i) => ({ ...step, got: outcomes[i] })), overwritten };
}

/** Resolves with the outcomes on plain Buffers, and those on this package. */
async function runProgram({ seed, batches, neighbours, withHttp2 }) {
  const stops = [];
  if (neighbours.includes('a crowd')) stops.push(await kit.stallWrites(140));
  if (neighbours.includes('crypto work')) stops.push(kit.keepHashing());
  const steps = stepsFor(seed, 4 * batches, withHttp2);
  const runs = [];
  for (const pool of [undefined, new kit.BufferPool({ blockSize: MiB, zero: false })]) {
    const outcomes = [];
    for (let i = 0; i < steps.length; i += 4) {
      outcomes.push(await runBatch(steps.slice(i, i + 4), pool, neighbours));
    }
    runs.push(outcomes);
    pool?.close();
  }
  await Promise.all(stops.map((stop) => stop()));
  await kit.collectUntil(() => kit.stats().liveBytes + kit.stats().heldBytes === 0);
  return runs;
}

module.exports = { runProgram };
