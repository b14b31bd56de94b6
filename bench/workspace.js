'use strict';

/** @import { Input, Job, Result } from './types' */

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { text } = require('node:stream/consumers');

/**
 * @param {string} stderr
 * @param {number | null} status
 * @param {string | null} signal
 */
function describeCrash(stderr, status, signal) {
  const end = signal ? `was ended by ${signal}` : `exited with ${status} and no result`;
  const clue = stderr.split('\n').find((line) => /^\w*(Error|ERROR)\b|^FATAL/.test(line));
  return `its process ${end}${clue ? ` (${clue})` : ''}`;
}

function makeFolder() {
  try {
    return fs.mkdtempSync(path.resolve(os.tmpdir(), 'nbb-bench-'));
  } catch (cause) {
    const { code } = /** @type {NodeJS.ErrnoException} */ (cause);
    throw new Error(`cannot write in ${os.tmpdir()} (${code}); set TMPDIR to another folder`, {
      cause,
    });
  }
}

/** A temporary folder and the process that works in it. Neither outlasts this process. */
class Workspace {
  #folder;
  /** @type {Set<string>} */
  #written = new Set();
  /** @type {import('node:child_process').ChildProcess | undefined} */
  #child;

  constructor() {
    // Left to itself, a signal ends the process with no 'exit' event.
    for (const signal of /** @type {const} */ (['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'])) {
      process.on(signal, () => process.exit(128 + os.constants.signals[signal]));
    }
    this.#folder = makeFolder();
    process.on('exit', () => {
      this.#child?.kill('SIGKILL');
      // The child may make one more file before it dies.
      fs.rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
    });
  }

  /**
   * Inputs are made in this process, so that making them is in nobody's peak RSS.
   *
   * @param {Input} input
   */
  async provide({ file, write }) {
    if (this.#written.has(file)) return;
    const target = path.join(this.#folder, file);
    try {
      await write(target);
    } catch (cause) {
      // If it filled the disk, later cases need the room.
      fs.rmSync(target, { force: true });
      throw new Error(`cannot make ${file}: ${/** @type {Error} */ (cause).message}`, { cause });
    }
    this.#written.add(file);
  }

  /**
   * @param {Job} job
   * @returns {Promise<Result>}
   */
  async measure(job) {
    const args = [path.join(__dirname, 'measure.js'), JSON.stringify(job)];
    // The answer has a pipe of its own, since a peer may print.
    const child = (this.#child = spawn(process.execPath, args, {
      cwd: this.#folder,
      stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
    }));
    const pipes = /** @type {import('node:stream').Readable[]} */ (child.stdio.slice(2));
    // A busy process has a read of its standard input pending, and cannot exit until that ends.
    pipes[1].once('readable', () => child.stdin?.destroy());
    const [[status, signal], [stderr, answer]] = await Promise.all([
      once(child, 'close'),
      Promise.all(pipes.map((pipe) => text(pipe))),
    ]);
    if (answer === '') throw new Error(describeCrash(stderr, status, signal));
    const { result, error } = JSON.parse(answer);
    if (result === undefined) throw new Error(error);
    return result;
  }
}

module.exports = { Workspace };
