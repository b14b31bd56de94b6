// One look at the requests in flight. Each question then takes logarithmic time, so that many holds
// among many requests stay cheap.

import { isOwn, isSessionWrite, listRequests, type Request, writtenBy } from './requests';

/** Which requests count: any that may have a view without saying so, or only some of those. */
export type Among = 'unnamed' | 'files' | 'sessions';

const SELECTS: Record<Among | 'all', (request: Request) => boolean> = {
  all: () => true,
  unnamed: (request) => !isOwn(request) && writtenBy(request) === undefined,
  files: ({ kind }) => kind === 'file',
  sessions: isSessionWrite,
};

/** How many of the ascending `ids` are at most `id`. */
function rank(ids: number[], id: number): number {
  let [low, high] = [0, ids.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((ids[middle] as number) <= id) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Census {
  readonly counted: number;
  readonly listed = listRequests();
  readonly #newest = this.listed.reduce((newest, { id }) => Math.max(newest, id), 0);
  readonly #ids: Partial<Record<Among | 'all', number[]>> = {};
  #writes: Map<unknown, number[]> | undefined;

  constructor(counted: number) {
    this.counted = counted;
  }

  /** How many began after the async id `since`, and no later than `until`. */
  between(since: number, until: number, among: Among | 'all'): number {
    if (since >= this.#newest) return 0;
    const ids = (this.#ids[among] ??= this.listed
      .filter(SELECTS[among])
      .map(({ id }) => id)
      .sort((a, b) => a - b));
    return rank(ids, until) - rank(ids, since);
  }

  has(id: number): boolean {
    return this.between(id - 1, id, 'all') > 0;
  }

  /** The ids of the socket writes that name `arrayBuffer` as theirs. */
  writesOf(arrayBuffer: ArrayBuffer): number[] {
    if (this.#writes === undefined) {
      this.#writes = new Map();
      for (const request of this.listed) {
        for (const written of writtenBy(request) ?? []) {
          const ids = this.#writes.get(written);
          if (ids === undefined) this.#writes.set(written, [request.id]);
          else if (ids.at(-1) !== request.id) ids.push(request.id);
        }
      }
    }
    return this.#writes.get(arrayBuffer) ?? [];
  }
}
