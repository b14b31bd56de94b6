import type { Outcome, Report, Verdict } from './report';
import { digits, formatCount, formatTime, MiB } from './units';

const columns: (time: string, ratio: string, rss: string) => string = (time, ratio, rss) =>
  time.padStart(11) + ratio.padStart(10) + rss.padStart(12);

/** @param width Of the names. */
function formatOutcome(outcome: Outcome, width: number): string[] {
  const name = `  ${outcome.name.padEnd(width)}`;
  if (outcome.status !== 'measured') {
    return [`${name}  ${outcome.status === 'failed' ? 'FAILED' : 'skipped'}: ${outcome.reason}`];
  }
  const { ms, ratio, peakRss, outputBytes, figures = {} } = outcome;
  const rss = `${formatCount(Math.round(peakRss / MiB))} MiB`;
  const row = name + columns(formatTime(ms), ratio === undefined ? '' : `${digits(ratio)}×`, rss);
  const output = outputBytes === undefined ? '' : `   ${formatCount(outputBytes)} B`;
  // JSON brings a figure that had no samples as null.
  const more = Object.entries(figures)
    .filter(([, value]) => Number.isFinite(value))
    .map(([unit, value]) => `${digits(value)} ${unit}`);
  return [row + output, ...(more.length > 0 ? [`      ${more.join(', ')}`] : [])];
}

function formatVerdict({ label, value, met, atLeast, atMost }: Verdict) {
  const goal = atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`;
  return `  ${met ? 'met   ' : 'MISSED'} ${label}: ${digits(value)} (${goal})`;
}

const listed = (title: string, versions: unknown[][]) =>
  versions.length > 0 ? [`${title}: ${versions.map((each) => each.join(' ')).join(', ')}.`] : [];

function formatHeading({ version, quick, machine, peers, libraries }: Report) {
  const { node, platform, cores, cpu } = machine;
  const found = Object.entries(peers).filter(([, installed]) => installed !== null);
  return [
    `native-byte-buffer ${version} on Node ${node}, ${platform}, ${cores} cores of ${cpu}.`,
    ...listed('Image libraries', Object.entries(libraries)),
    ...listed('Peers', found),
    ...(quick ? ['A quick run: the figures are rough, and no target is judged.'] : []),
    "A ratio is a row's time over the first row's, so above 1 the first row is faster.",
  ];
}

export function formatTable(report: Report): string {
  const outcomes = report.cases.flatMap(({ contenders }) => contenders);
  const width = Math.max(...outcomes.map(({ name }) => name.length));
  const paragraphs = [
    formatHeading(report),
    [' '.repeat(width + 2) + columns('Time', 'Ratio', 'Peak RSS')],
    ...report.cases.map(({ name, title, contenders, targets }) => [
      `${title} [${name}]`,
      ...contenders.flatMap((outcome) => formatOutcome(outcome, width)),
      ...targets.map(formatVerdict),
    ]),
    report.notes.map((note) => `Note: ${note}`),
  ];
  return paragraphs.flatMap((lines) => (lines.length > 0 ? [lines.join('\n')] : [])).join('\n\n');
}
