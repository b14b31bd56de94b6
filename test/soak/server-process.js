'use strict';

const { fork } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');

const { LIMITS } = require('./mix');

const REPLY_MS = 30_000;

/** @typedef {'native-byte-buffer' | 'sharp'} Contender */

/**
 * Starts child.js. Its memory is read from outside, in Linux's /proc.
 *
 * @param {Contender} contender
 */
async function startServer(contender, limits = LIMITS) {
  const child = fork(require.resolve('./child'), [contender, JSON.stringify(limits)], {
    execArgv: [...process.execArgv, '--expose-gc'],
  });
  const exited = once(child, 'exit');
  const died = exited.then(([status, signal]) => {
    throw new Error(`the server on ${contender} ended with ${signal ?? status}`);
  });

  /** @param {'cpu' | 'leftovers' | 'budget'} [question] */
  async function ask(question) {
    if (question && child.connected) child.send(question);
    const reply = once(child, 'message', { signal: AbortSignal.timeout(REPLY_MS) });
    return (await Promise.race([reply, died]))[0];
  }

  /** @param {string} file */
  const read = (file) => fs.readFileSync(`/proc/${child.pid}/${file}`, 'utf8');

  return {
    /** @type {number} */
    port: await ask(),

    /** @param {'VmRSS' | 'VmHWM'} field */
    mebibytes: (field) => Number(RegExp(`${field}:\\s*(\\d+)`).exec(read('status'))?.[1]) / 1024,

    hasOurAddon: () => /native.byte.buffer[\w.]*\.node/.test(read('maps')),

    async cpuMs() {
      const { user, system } = await ask('cpu');
      return (user + system) / 1000;
    },

    /** @returns {Promise<Record<string, number>>} */
    leftovers: () => ask('leftovers'),

    budget: () => ask('budget'),

    async stop() {
      if (child.connected) child.disconnect();
      const timer = setTimeout(() => child.kill('SIGKILL'), REPLY_MS);
      await exited;
      clearTimeout(timer);
    },
  };
}

module.exports = { startServer };
