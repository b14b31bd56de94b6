import os from 'node:os';

import { imageLibraries } from './addon';
import type { Case, Contender, Result, Settings } from './case';
import { peerVersion } from './peers';
import { Progress } from './progress';
import type { CaseReport, Outcome, Report } from './report';
import { judge } from './targets';
import { version } from './version';
import { Workspace } from './workspace';

function findMissing(
  { need }: Case,
  { peer }: Contender,
  { project }: Settings,
): { name: string; note: string } | undefined {
  const note = need?.whyMissing();
  if (need && note !== undefined) return { name: need.name, note };
  if (peer === undefined || peerVersion(peer, project) !== undefined) return undefined;
  return { name: peer, note: `${peer} is not installed. "npm install --no-save ${peer}" adds it.` };
}

/** One contender's part in a case. It has an outcome early if it is skipped, or fails. */
interface Entry {
  name: string;
  results: Result[];
  outcome?: Outcome;
}

const roundsOf = ({ processes = 3 }: Case, { quick }: Settings): number => (quick ? 1 : processes);

/**
 * The middle one of several processes: what a fresh Buffer costs depends on the state that the C heap
 * happens to settle in.
 */
function outcomeOf({ name, results, outcome }: Entry): Outcome {
  const middle = results.sort((a, b) => a.ms - b.ms)[results.length >> 1];
  return outcome ?? { name, status: 'measured', ...middle };
}

/** The contenders take turns, so that a machine whose speed drifts favours none of them. */
async function measure(
  workspace: Workspace,
  benchCase: Case,
  entries: Entry[],
  settings: Settings,
  progress: Progress,
): Promise<Outcome[]> {
  const { name, inputs = [] } = benchCase;
  for (let round = roundsOf(benchCase, settings); round > 0; round--) {
    for (const entry of entries) {
      progress.next(`${name}: ${entry.name}${entry.outcome ? ` (${entry.outcome.status})` : ''}`);
      if (entry.outcome) continue;
      try {
        for (const input of inputs) await workspace.provide(input);
        entry.results.push(await workspace.measure({ settings, name, contender: entry.name }));
      } catch (error) {
        entry.outcome = { name: entry.name, status: 'failed', reason: (error as Error).message };
      }
    }
  }
  return entries.map(outcomeOf);
}

function summarise(
  { name, title, targets = [] }: Case,
  outcomes: Outcome[],
  { quick }: Settings,
): CaseReport {
  const [first] = outcomes;
  const contenders = outcomes.map((outcome) =>
    first.status === 'measured' && outcome.status === 'measured'
      ? { ...outcome, ratio: outcome.ms / first.ms }
      : outcome,
  );
  return { name, title, contenders, targets: quick ? [] : judge(targets, outcomes) };
}

const versionsOfPeers = (contenders: Contender[], { project }: Settings): Report['peers'] =>
  Object.fromEntries(
    contenders.flatMap(({ peer }) => (peer ? [[peer, peerVersion(peer, project) ?? null]] : [])),
  );

export async function runCases(cases: Case[], settings: Settings): Promise<Report> {
  const everyone = cases.flatMap(({ contenders }) => Object.values(contenders));
  const workspace = new Workspace();
  const steps = cases.map((each) => Object.keys(each.contenders).length * roundsOf(each, settings));
  const progress = new Progress(
    process.stderr,
    steps.reduce((sum, count) => sum + count, 0),
  );
  // After Ctrl-C, the shell's prompt would follow it on the same line.
  process.on('exit', () => {
    progress.clear();
  });
  const notes: Set<string> = new Set();
  const reports = [];
  for (const benchCase of cases) {
    const entries = Object.entries(benchCase.contenders).map(([name, contender]): Entry => {
      const missing = findMissing(benchCase, contender, settings);
      if (missing === undefined) return { name, results: [] };
      notes.add(missing.note);
      const reason = `needs ${missing.name}`;
      return { name, results: [], outcome: { name, status: 'skipped', reason } };
    });
    const outcomes = await measure(workspace, benchCase, entries, settings, progress);
    reports.push(summarise(benchCase, outcomes, settings));
  }
  progress.clear();
  return {
    version,
    quick: settings.quick,
    machine: {
      node: process.version,
      platform: `${process.platform}-${process.arch}`,
      cores: os.availableParallelism(),
      cpu: os.cpus()[0]?.model ?? 'an unknown processor',
    },
    peers: versionsOfPeers(everyone, settings),
    libraries: imageLibraries(),
    cases: reports,
    notes: [...notes],
  };
}
