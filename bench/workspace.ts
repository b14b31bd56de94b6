import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Duplex, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

import type { Answer, Input, Job, Result } from './case';
import { TURN_DESCRIPTOR, type Turns } from './turns';

function describeCrash(stderr: string, status: number | null, signal: string | null) {
  const end = signal ? `was ended by ${signal}` : `exited with ${status} and no result`;
  const clue = stderr.split('\n').find((line) => /^\w*(Error|ERROR)\b|^FATAL/.test(line));
  return `its process ${end}${clue ? ` (${clue})` : ''}`;
}

function makeFolder() {
  try {
    return fs.mkdtempSync(path.resolve(os.tmpdir(), 'nbb-bench-'));
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    throw new Error(`cannot write in ${os.tmpdir()} (${code}); set TMPDIR to another folder`, {
      cause,
    });
  }
}

/** A temporary folder and the processes that work in it. None outlasts this process. */
export class Workspace {
  #folder;
  #written: Set<string> = new Set();
  #children: Set<ChildProcess> = new Set();

  constructor() {
    // Left to itself, a signal ends the process with no 'exit' event.
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const) {
      process.on(signal, () => process.exit(128 + os.constants.signals[signal]));
    }
    this.#folder = makeFolder();
    process.on('exit', () => {
      for (const child of this.#children) child.kill('SIGKILL');
      // A child may make one more file before it dies.
      fs.rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
    });
  }

  /** Inputs are made in this process, so that making them is in nobody's peak RSS. */
  async provide({ file, write }: Input): Promise<void> {
    if (this.#written.has(file)) return;
    const target = path.join(this.#folder, file);
    try {
      await write(target);
    } catch (cause) {
      // If it filled the disk, later cases need the room.
      fs.rmSync(target, { force: true });
      throw new Error(`cannot make ${file}: ${(cause as Error).message}`, { cause });
    }
    this.#written.add(file);
  }

  /** @param beside For a job that shares the machine with another. `env` adds to this process's. */
  async measure(job: Job, beside?: { env: NodeJS.ProcessEnv; turns: Turns }): Promise<Result> {
    const asked: Job = { ...job, byTurns: beside !== undefined };
    const args = [path.join(__dirname, 'measure.js'), JSON.stringify(asked)];
    // The answer has a pipe of its own, since a peer may print.
    const child = spawn(process.execPath, args, {
      cwd: this.#folder,
      env: { ...process.env, ...beside?.env },
      stdio: ['pipe', 'ignore', 'pipe', 'pipe', beside ? 'pipe' : 'ignore'],
    });
    this.#children.add(child.on('close', () => this.#children.delete(child)));
    beside?.turns.add(child.stdio[TURN_DESCRIPTOR] as Duplex);
    const pipes = child.stdio.slice(2, TURN_DESCRIPTOR) as Readable[];
    // A busy process has a read of its standard input pending, and cannot exit until that ends.
    pipes[1].once('readable', () => child.stdin?.destroy());
    const [[status, signal], [stderr, answer]] = await Promise.all([
      once(child, 'close') as Promise<[number | null, string | null]>,
      Promise.all(pipes.map((pipe) => text(pipe))),
    ]);
    if (answer === '') throw new Error(describeCrash(stderr, status, signal));
    const said = JSON.parse(answer) as Answer;
    if ('error' in said) throw new Error(said.error);
    return said.result;
  }
}
