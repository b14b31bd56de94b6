import type { Result, Target } from './case';
import type { Outcome, Verdict } from './report';

const ratioOf =
  (
    what: string,
    measure: 'ms' | 'peakRss' | 'outputBytes',
  ): ((ours: string, peer: string) => Target) =>
  (ours, peer) => ({
    label: `${what} of ${ours} / ${peer}`,
    of: [ours, peer],
    figure: (a, b) => Number(a[measure]) / Number(b[measure]),
  });

export const timeRatio = ratioOf('time', 'ms');

export const speedup = (ours: string, peer: string): Target => ({
  ...timeRatio(peer, ours),
  label: `times faster than ${peer}`,
});

/** One of the `figures` that a contender measured itself. */
export const ownFigure = (contender: string, name: string, label = name): Target => ({
  label,
  of: [contender],
  figure: ({ figures }) => figures?.[name] ?? NaN,
});

/** Leaves out a target unless all of its contenders were measured. */
export function judge(targets: Target[], outcomes: Outcome[]): Verdict[] {
  const results: Record<string, Result> = {};
  for (const outcome of outcomes)
    if (outcome.status === 'measured') results[outcome.name] = outcome;
  return targets
    .filter(({ of }) => of.every((name) => name in results))
    .map(({ label, of, figure, atLeast, atMost }) => {
      const value = figure(...of.map((name) => results[name]));
      const met = value >= (atLeast ?? 0) && value <= (atMost ?? Infinity);
      return { label, value, atLeast, atMost, met };
    });
}

export const cpuRatio = ratioOf('CPU time', 'ms');
export const rssRatio = ratioOf('peak RSS', 'peakRss');
export const sizeRatio = ratioOf('file size', 'outputBytes');
