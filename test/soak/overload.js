'use strict';

// Sends examples/server far more than fits in its budget, with hostile clients beside the honest ones,
// and checks every answer and its RSS. Then it does the same to that server on sharp. NBB_BUDGET_MIB sets
// another budget than the example's.

const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');

const sharp = require('sharp');

const { checkAnswer } = require('./checks');
const { Client } = require('./client');
const { LIMITS: USUAL } = require('./mix');
const { drawPicture } = require('./pictures');
const { createRandom } = require('./random');
const { fetchReferences } = require('./references');
const { startServer } = require('./server-process');

const MiB = 2 ** 20;
const MAX_MIB = Number(process.env.NBB_BUDGET_MIB ?? USUAL.budget.maxBytes / MiB);
const LIMITS = {
  ...USUAL,
  budget: { maxBytes: MAX_MIB * MiB, maxJobBytes: Math.max(MAX_MIB / 4, 96) * MiB },
  maxBodyBytes: 16 * MiB,
  requestMs: 50_000,
  // With fewer, the stalled uploads would have all of sharp's places, and it would serve nobody.
  places: 1e6,
};
/** A socket's last read and the chunks in its request. */
const MIB_A_CONNECTION = 0.125;

const THUMBNAIL = '/thumbnail?format=jpeg&width=400';
const [TO_JPEG, TO_PNG] = ['/convert?format=jpeg', '/convert?format=png'];
/** Each picture, how often it comes, and what is asked for it. A request takes about 9 MiB on average. */
const PICTURES = [
  [{ width: 200, height: 150 }, 20, [THUMBNAIL, TO_PNG]],
  [{ width: 800, height: 600, format: 'png' }, 10, [THUMBNAIL, TO_JPEG]],
  [{ width: 1728, height: 1152 }, 10, [THUMBNAIL, TO_JPEG, TO_PNG]],
  [{ width: 1728, height: 1152, progressive: true }, 4, [THUMBNAIL, TO_JPEG]],
  [{ width: 4000, height: 3000 }, 3, [THUMBNAIL, TO_JPEG]],
  [{ width: 4000, height: 3000, progressive: true }, 2, [THUMBNAIL]],
  [{ width: 6000, height: 4000 }, 1, [THUMBNAIL, TO_JPEG]],
  [{ width: 6000, height: 4000, progressive: true }, 1, [THUMBNAIL]],
];

const CROWD = { clients: Math.round(MAX_MIB * 1.2), stalled: 60, deaf: 6, quitters: 4 };
const PHASES = {
  '8 clients': { clients: 8 },
  [`${CROWD.clients}, and hostile ones`]: CROWD,
  'those, and 30 trickle': { ...CROWD, tricklers: 30 },
};

async function createSteps() {
  const steps = [];
  const add = (name, body, url, times, more) => {
    const step = {
      kind: 'plain',
      method: 'POST',
      url,
      body,
      conversion: `${name} to ${url}`,
      ...more,
    };
    for (let i = 0; i < times; i++) steps.push(i % 5 === 4 ? { ...step, chunked: true } : step);
  };
  for (const [picture, times, urls] of PICTURES) {
    const name = JSON.stringify(picture);
    const body = await drawPicture({ format: 'jpeg', seed: name, ...picture });
    for (const url of urls) add(name, body, url, times);
  }
  for (const [height, more] of [[40], [160, { conversion: undefined, isTooLarge: true }]]) {
    const create = { width: 1, height, channels: 4, background: 'teal' };
    add(
      `1 x ${height}`,
      await sharp({ create }).png().toBuffer(),
      `/thumbnail?format=png&width=400&enlarge=true`,
      1,
      more,
    );
  }
  return steps;
}

/** What each conversion takes alone, in milliseconds, so that a large picture counts for more. */
async function weigh(port, steps) {
  const [weights, client] = [new Map(), new Client(port)];
  for (const step of steps.filter(({ conversion }) => conversion)) {
    if (weights.has(step.conversion)) continue;
    const start = performance.now();
    await client.send(step);
    weights.set(step.conversion, performance.now() - start);
  }
  client.close();
  return weights;
}

/** A connection that sends a head and then does `act`, again whenever it ends. */
function hostile(port, state, { url, length }, act) {
  if (state.isOver) return;
  const socket = net.connect(port, '127.0.0.1').on('error', () => {});
  state.closers.add(socket);
  socket.write(
    `POST ${url} HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: ${length}\r\n\r\n`,
  );
  socket.on('close', () => {
    state.closers.delete(socket);
    setTimeout(hostile, 100, port, state, { url, length }, act);
  });
  act(socket);
}

function startHostile(port, state, phase, { steps, weights }) {
  const largest = steps.reduce((one, other) => (other.body.length > one.body.length ? other : one));
  const { body: photo } = steps.findLast(({ url }) => url === TO_PNG);
  const upload = { url: THUMBNAIL, length: largest.body.length };
  const work = weights.get(
    steps.find(({ body, url }) => body === largest.body && url === THUMBNAIL).conversion,
  );
  const acts = {
    stalled: (i) => [
      { url: THUMBNAIL, length: 16 * MiB },
      (socket) => socket.resume().write(largest.body.subarray(0, i % 4 ? 1024 : 200_000)),
    ],
    deaf: () => [{ url: TO_PNG, length: photo.length }, (socket) => socket.write(photo)],
    quitters: (i) => [
      { url: TO_PNG, length: photo.length },
      (socket) => {
        socket.write(photo.subarray(0, photo.length >> (i % 2)));
        setTimeout(() => socket.destroy(), 2000);
      },
    ],
    tricklers: () => [
      upload,
      async (socket) => {
        socket.once('data', (head) => head.includes('1.1 200') && (state.work += work));
        for (let at = 0; at < upload.length && !socket.resume().destroyed; await sleep(100)) {
          socket.write(largest.body.subarray(at, (at += 16 * 1024)));
        }
      },
    ],
  };
  for (const [name, make] of Object.entries(acts)) {
    for (let i = 0; i < (phase[name] ?? 0); i++) hostile(port, state, ...make(i));
  }
}

/** Gives the work that was done in a second, as the milliseconds that it would take alone. */
async function runPhase(server, phase, { steps, references, weights, seconds }, tally) {
  const state = { isOver: false, closers: new Set(), work: 0 };
  const random = createRandom('overload');
  const deck = [];

  async function honest() {
    const client = new Client(server.port);
    state.closers.add({ destroy: () => client.close() });
    while (!state.isOver) {
      // From a shuffled deck, so that every stretch of the run has the same mix.
      if (deck.length === 0) deck.push(...steps);
      const [step] = deck.splice(Math.floor(random() * deck.length), 1);
      try {
        const answer = await client.send(step);
        const isRefusal = answer.status === 503 || (answer.status === 422 && step.isTooLarge);
        if (isRefusal) tally.refused++;
        else if (answer.status !== 200 || !step.isTooLarge) checkAnswer(step, answer, references);
        if (answer.status !== 200) continue;
        state.work += weights.get(step.conversion) ?? 0;
        tally.served++;
      } catch (error) {
        if (!state.isOver) tally.failures.push(error.message);
        client.close();
      }
    }
  }

  startHostile(server.port, state, phase, { steps, weights });
  const clients = Array.from({ length: phase.clients }, honest);
  await sleep(seconds * 400);
  const before = state.work;
  await sleep(seconds * 1000);
  const done = (state.work - before) / seconds;
  state.isOver = true;
  for (const each of state.closers) each.destroy();
  await Promise.all(clients);
  for (const [name, value] of Object.entries(await server.leftovers())) {
    if (value !== 0) tally.failures.push(`${name} is ${value} at the end`);
  }
  return done;
}

async function overload(contender, steps, seconds, given) {
  // The references come from another process, so that this one's RSS at rest is that of a fresh start.
  const first = await startServer(contender, LIMITS);
  const references = await fetchReferences(contender, first.port, steps);
  const weights = given ?? (await weigh(first.port, steps));
  await first.stop();

  const server = await startServer(contender, LIMITS);
  const idle = server.mebibytes('VmRSS');
  const tally = { served: 0, refused: 0, failures: [] };
  const work = [];
  for (const phase of Object.values(PHASES)) {
    work.push(await runPhase(server, phase, { steps, references, weights, seconds }, tally));
  }
  const [peak, { peakBytes = NaN }] = [server.mebibytes('VmHWM'), await server.budget()];
  await server.stop();
  return { contender, weights, idle, peak, peakBytes, work, ...tally };
}

function report(results) {
  const row = (name, cell) =>
    console.log(name.padEnd(32) + results.map((each) => String(cell(each)).padStart(20)).join(''));
  row('', ({ contender }) => contender);
  Object.keys(PHASES).forEach((name, i) => row(`work, ${name}`, ({ work }) => work[i].toFixed(0)));
  row('answered, refused', ({ served, refused }) => `${served}, ${refused}`);
  row('RSS at rest, peak, MiB', ({ idle, peak }) => `${idle.toFixed(0)}, ${peak.toFixed(0)}`);

  const [{ idle, peak, peakBytes, work, failures }] = results;
  const connections = Object.values(Object.values(PHASES).at(-1)).reduce((sum, n) => sum + n);
  const bound = idle + 1.25 * MAX_MIB + connections * MIB_A_CONNECTION;
  console.log(`\nthe budget's peak: ${(peakBytes / MiB).toFixed(0)} of ${MAX_MIB} MiB`);
  console.log(`RSS may reach ${bound.toFixed(0)} MiB, with ${connections} connections`);
  if (peak > bound) failures.push('RSS has passed its bound');
  for (const [i, least] of [
    [1, 0.85],
    [2, 0.5],
  ]) {
    const ratio = work[i] / Math.max(...work);
    const verdict = `(target: at least ${least}) ${ratio >= least ? 'met' : 'MISSED'}`;
    console.log(`${Object.keys(PHASES)[i]}: ${ratio.toFixed(2)} of the best throughput ${verdict}`);
  }
  for (const { contender, failures } of results) {
    for (const failure of new Set(failures)) console.log(`FAILED on ${contender}: ${failure}`);
  }
  // How sharp fares is shown, but is no failure of this package.
  return failures.length === 0 ? 0 : 1;
}

async function main(args) {
  const [seconds = 30, ...rest] = args.filter((arg) => arg !== '--no-sharp').map(Number);
  if (rest.length > 0 || !(seconds > 0)) {
    console.error('usage: npm run test:overload -- [SECONDS] [--no-sharp]');
    return 2;
  }
  const steps = await createSteps();
  const results = [await overload('native-byte-buffer', steps, seconds)];
  if (!args.includes('--no-sharp'))
    results.push(await overload('sharp', steps, seconds, results[0].weights));
  return report(results);
}

main(process.argv.slice(2)).then(
  (status) => (process.exitCode = status),
  (error) => {
    console.error(`FAILED: ${error.message}`);
    process.exit(1);
  },
);
