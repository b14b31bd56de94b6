// Lets measuring processes work by turns. A shared machine's speed changes from one second to the
// next, so only processes that alternate far more often than that can be compared closely.

import fs from 'node:fs';
import type { Duplex } from 'node:stream';

/** A process asks for its turn with one byte, and gets it with one. */
export const TURN_DESCRIPTOR = 4;
const TURN_MS = 20;

let turnEnds = 0;

/** For a measuring process, between samples. It blocks the thread, so that nothing runs meanwhile. */
export function waitForTurn(): void {
  if (performance.now() < turnEnds) return;
  const byte = Buffer.alloc(1);
  fs.writeSync(TURN_DESCRIPTOR, byte);
  fs.readSync(TURN_DESCRIPTOR, byte);
  turnEnds = performance.now() + TURN_MS;
}

/** Gives a turn only when all its processes wait, and then to the one that has waited longest. */
export class Turns {
  #members = 0;
  #waiting: Duplex[] = [];

  add(pipe: Duplex): void {
    this.#members++;
    pipe.on('data', () => {
      this.#waiting.push(pipe);
      this.#advance();
    });
    // The measurement itself reports a process that has died.
    pipe.on('error', () => {});
    pipe.on('close', () => {
      this.#members--;
      this.#waiting = this.#waiting.filter((each) => each !== pipe);
      this.#advance();
    });
  }

  #advance(): void {
    if (this.#waiting.length === this.#members) this.#waiting.shift()?.write('.');
  }
}
