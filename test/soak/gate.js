'use strict';

const { refusal } = require('../../examples/server/request');

/** @param {string} message */
const busy = (message) => refusal(503, 'ERR_BUSY', message);

/** A number of places, given out in turn. The queue is bounded in length and in time. */
class Gate {
  #limits;
  #taken = 0;
  /** @type {Set<() => void>} In order of arrival. Empty unless every place is taken. */
  #queue = new Set();

  /** @param {{ places: number, maxQueued: number, queueMs: number }} limits */
  constructor(limits) {
    this.#limits = limits;
  }

  stats() {
    return { taken: this.#taken, queued: this.#queue.size };
  }

  /**
   * Has a place for as long as `work` runs.
   *
   * @template T
   * @param {AbortSignal} signal Leaves the queue.
   * @param {() => Promise<T>} work
   */
  async run(signal, work) {
    signal.throwIfAborted();
    if (this.#taken < this.#limits.places) this.#taken++;
    else await this.#wait(signal);
    try {
      return await work();
    } finally {
      // The place is handed on, not freed, so that no newcomer can take it first.
      const [admit] = this.#queue;
      if (admit) admit();
      else this.#taken--;
    }
  }

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<void>}
   */
  #wait(signal) {
    const { maxQueued, queueMs } = this.#limits;
    if (this.#queue.size >= maxQueued) throw busy('the queue is full');
    return new Promise((resolve, reject) => {
      /** @param {unknown} [error] */
      const leave = (error) => {
        this.#queue.delete(leave);
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
        if (error) reject(error);
        else resolve();
      };
      const abort = () => leave(signal.reason);
      const timer = setTimeout(() => leave(busy(`no place came free in ${queueMs} ms`)), queueMs);
      signal.addEventListener('abort', abort);
      this.#queue.add(leave);
    });
  }
}

module.exports = { Gate };
