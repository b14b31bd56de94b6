'use strict';

/** @import { Step } from './mix' */
/** @import { Reference } from './references' */
/** @import { Contender } from './server-process' */

const { checkAnswer, judgeRss, percentile } = require('./checks');
const { Client } = require('./client');
const { CLIENTS } = require('./mix');
const { fetchReferences } = require('./references');
const { startServer } = require('./server-process');

const RSS_SAMPLES = 500;
const MAX_FAILURES = 20;
/** A run may take a minute, and this much for each request: many times what it needs. */
const MS_PER_REQUEST = 30;

/**
 * Each client sends its next request as soon as it has checked the last answer.
 *
 * @param {Awaited<ReturnType<typeof startServer>>} server
 * @param {Step[]} plan
 * @param {Map<string, Reference>} references
 */
async function sendAll(server, plan, references) {
  /** @type {{ failures: string[], latencies: number[], samples: number[] }} */
  const { failures, latencies, samples } = { failures: [], latencies: [], samples: [] };
  const deadline = performance.now() + 60_000 + plan.length * MS_PER_REQUEST;
  const sampleEvery = Math.ceil(plan.length / RSS_SAMPLES);
  let sent = 0;

  async function work() {
    const client = new Client(server.port);
    while (sent < plan.length && failures.length < MAX_FAILURES && performance.now() < deadline) {
      const index = sent++;
      const step = plan[index];
      try {
        if (index % sampleEvery === 0) samples.push(server.mebibytes('VmRSS'));
        const start = performance.now();
        const answer = await client.send(step);
        if (step.conversion && step.kind !== 'slow reader') {
          latencies.push(performance.now() - start);
        }
        if (answer) checkAnswer(step, answer, references);
      } catch (error) {
        failures.push(`request ${index} (${step.kind}): ${/** @type {Error} */ (error).message}`);
        client.close();
      }
    }
    client.close();
  }

  await Promise.all(Array.from({ length: CLIENTS }, work));
  if (sent < plan.length) failures.push(`gave up after ${sent} of ${plan.length} requests`);
  return { sent, failures, latencies, samples };
}

/** @typedef {Awaited<ReturnType<typeof soak>>} Result */

/**
 * @param {Contender} contender
 * @param {Step[]} plan
 */
async function soak(contender, plan) {
  const server = await startServer(contender);
  try {
    const references = await fetchReferences(contender, server.port, plan);
    const [serverCpu, ownCpu, start] = [
      await server.cpuMs(),
      process.cpuUsage(),
      performance.now(),
    ];
    const { sent, failures, latencies, samples } = await sendAll(server, plan, references);
    const seconds = (performance.now() - start) / 1000;
    const { user, system } = process.cpuUsage(ownCpu);
    const serverCpuMs = ((await server.cpuMs()) - serverCpu) / sent;

    const ours = contender !== 'sharp';
    const rss = judgeRss(samples, sent);
    // How sharp's memory behaves is shown, but is no failure of this package.
    if (ours && rss.verdict === 'GROWING') failures.push('RSS is not level');
    if (server.hasOurAddon() !== ours) failures.push('the process has the wrong addons');
    for (const [name, value] of Object.entries(await server.leftovers())) {
      if (value !== 0) failures.push(`${name} is ${value} at the end`);
    }

    return {
      contender,
      failures,
      references: references.size,
      seconds,
      perSecond: sent / seconds,
      p50: percentile(latencies, 0.5),
      p99: percentile(latencies, 0.99),
      serverCpuMs,
      clientCpuMs: (user + system) / 1000 / sent,
      peakRss: server.mebibytes('VmHWM'),
      rss,
    };
  } finally {
    await server.stop();
  }
}

module.exports = { soak };
