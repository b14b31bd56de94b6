import { AsyncLocalStorage } from 'node:async_hooks';

import { checkFunction } from '../base/check';
import { callerStack } from '../base/debug';
import { nbbError } from '../base/errors';
import { nameOf } from '../buffer/diagnostics/describe';
import { Handle } from '../buffer/handle/handle';
import { type Closable, observeOpenings } from '../buffer/handle/openings';

interface Opening {
  thing: Closable;
  what: string | undefined;
  stack: string;
}

/** One call of assertNoLeaks. It keeps what is open, so no collection can hide a leak. */
class Check {
  #openings: Opening[] = [];
  #sweepAt = 64;

  add(opening: Opening): void {
    if (this.#openings.push(opening) < this.#sweepAt) return;
    // A container that is empty now may be filled later.
    this.#openings = this.#openings.filter(
      ({ thing, what }) => what !== undefined || !thing.closed,
    );
    this.#sweepAt = 2 * this.#openings.length + 64;
  }

  leaks(): Opening[] {
    return this.#openings.filter(({ thing }) => !thing.closed);
  }
}

const running = new Set<Check>();
/** The checks whose `run` led to the present code, the outermost first. */
const causes = new AsyncLocalStorage<Check[]>();

/** What no running check has caused may be any one's doing, as in a server that it asks. */
function observe(thing: Closable, what: string | undefined): void {
  const opening = { thing, what, stack: callerStack() };
  const own = causes.getStore()?.filter((check) => running.has(check)) ?? [];
  for (const check of own.length > 0 ? own : running) check.add(opening);
}

function reportOf(leaks: Opening[]): string {
  const counts = new Map<string, number>();
  for (const { thing, what, stack } of leaks) {
    const entry = `${thing instanceof Handle ? nameOf(thing) : String(what)}, made\n${stack}`;
    counts.set(entry, (counts.get(entry) ?? 0) + 1);
  }
  const head = `${leaks.length} ${leaks.length === 1 ? 'handle was' : 'handles were'} left open:`;
  const entries = [...counts].map(([entry, count]) => (count > 1 ? `${count} times ` : '') + entry);
  return [head, ...entries].join('\n');
}

/**
 * Gives the result of `run`, or rejects with `ERR_NBB_LEAK` and the place where each handle that it
 * left open was made. It needs no collection, no flag and no particular test runner.
 *
 * @example
 * test('converts a photo', () => assertNoLeaks(() => convert('photo.jpg')));
 */
export async function assertNoLeaks<T>(run: () => T | Promise<T>): Promise<T> {
  checkFunction('run', run);
  const check = new Check();
  running.add(check);
  observeOpenings(observe);
  try {
    const result = await causes.run([...(causes.getStore() ?? []), check], run);
    const leaks = check.leaks();
    if (leaks.length > 0) throw nbbError('ERR_NBB_LEAK', reportOf(leaks));
    return result;
  } finally {
    running.delete(check);
    if (running.size === 0) {
      observeOpenings(undefined);
      causes.disable();
    }
  }
}
