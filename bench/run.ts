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

/**
 * The middle one of several processes: what a fresh Buffer costs depends on the state that the C heap
 * happens to settle in.
 */
async function measure(
  workspace: Workspace,
  { name, inputs = [], processes = 3 }: Case,
  contender: string,
  settings: Settings,
): Promise<Outcome> {
  try {
    for (const input of inputs) await workspace.provide(input);
    const results: Result[] = [];
    while (results.length < (settings.quick ? 1 : processes)) {
      results.push(await workspace.measure({ settings, name, contender }));
    }
    const middle = results.sort((a, b) => a.ms - b.ms)[results.length >> 1];
    return { name: contender, status: 'measured', ...middle };
  } catch (error) {
    return { name: contender, status: 'failed', reason: (error as Error).message };
  }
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
  const progress = new Progress(process.stderr, everyone.length);
  // After Ctrl-C, the shell's prompt would follow it on the same line.
  process.on('exit', () => {
    progress.clear();
  });
  const notes: Set<string> = new Set();
  const reports = [];
  for (const benchCase of cases) {
    const outcomes: Outcome[] = [];
    for (const [name, contender] of Object.entries(benchCase.contenders)) {
      const missing = findMissing(benchCase, contender, settings);
      progress.next(`${benchCase.name}: ${name}${missing ? ' (skipped)' : ''}`);
      if (missing) {
        notes.add(missing.note);
        outcomes.push({ name, status: 'skipped', reason: `needs ${missing.name}` });
      } else {
        outcomes.push(await measure(workspace, benchCase, name, settings));
      }
    }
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
