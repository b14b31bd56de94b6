import { inspect, type InspectOptions } from 'node:util';

import { checkInteger, checkLimit } from '../../base/check';
import { invalidType } from '../../base/errors';
import { requireOptions, signalOf } from '../../base/options';
import type { Job } from '../../buffer/placement/job';
import { Bank } from './bank';
import { Job as OpenJob } from './job';
import { Purse } from './purse';

export interface MemoryBudgetOptions {
  /** The most for all its jobs together, with what is kept for reuse. */
  maxBytes: number;
  /** The most for one job. A quarter of `maxBytes` by default. */
  maxJobBytes?: number;
  /** With this many jobs waiting, one more that has no memory yet is refused. No limit by default. */
  maxWaiting?: number;
}

export interface MemoryBudgetStats {
  maxBytes: number;
  /** What jobs have or have reserved, and what has outlived them. */
  usedBytes: number;
  peakBytes: number;
  /** Those that are open. */
  jobs: number;
  /** Those that wait for room. */
  waiting: number;
}

/**
 * One limit for the memory of all requests. They wait their turn within it, and never deadlock.
 *
 * @example
 * const budget = new MemoryBudget({ maxBytes: 256 << 20 });
 * using job = budget.job({ signal: AbortSignal.timeout(30_000) });
 * const image = await imdecode(await collect(request, { job }), { job });
 */
export class MemoryBudget {
  readonly #bank: Bank;
  readonly #maxWaiting: number;
  #jobs = 0;

  static #check(budget: unknown): MemoryBudget {
    if (typeof budget === 'object' && budget !== null && #bank in budget) return budget;
    throw invalidType('this', 'a MemoryBudget', budget);
  }

  constructor(options: MemoryBudgetOptions) {
    const checked = requireOptions(options, 'maxBytes maxJobBytes maxWaiting');
    const maxBytes = checkInteger('maxBytes', checked.maxBytes, 1, Number.MAX_SAFE_INTEGER);
    const { maxJobBytes = Math.ceil(maxBytes / 4), maxWaiting = Infinity } = checked;
    checkInteger('maxJobBytes', maxJobBytes, 1, maxBytes, 'maxBytes');
    this.#maxWaiting = checkLimit('maxWaiting', maxWaiting, 0);
    this.#bank = new Bank(maxBytes, maxJobBytes);
  }

  /** A job for one request, which is yours to close. `signal` aborts all its calls. */
  job(options?: { signal?: AbortSignal }): Job {
    const purse = new Purse(MemoryBudget.#check(this).#bank, this.#maxWaiting, signalOf(options));
    this.#jobs++;
    return new OpenJob(purse, this.#onJobEnd);
  }

  stats(): MemoryBudgetStats {
    const bank = MemoryBudget.#check(this).#bank;
    bank.serve();
    const { maxBytes, used, peak } = bank.ledger;
    return {
      maxBytes,
      usedBytes: used,
      peakBytes: peak,
      jobs: this.#jobs,
      waiting: bank.line.length,
    };
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#bank in this)) return 'MemoryBudget {}';
    return `MemoryBudget ${inspect(this.stats(), options)}`;
  }

  readonly #onJobEnd = (): void => {
    this.#jobs--;
  };
}
