// Usage: taskset -c 0 node dist/bench/compare-builds.js [--control] [rounds] [pattern of cases]
// Times this package's own way in each case, with the local build and with the prebuild by turns.
// With --control both sides are the local build, which shows the method's noise.

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';

import { packageRoot } from '#load';

import type { Case, Settings } from './case';
import { casesFor } from './cases';
import { Turns } from './turns';
import { Workspace } from './workspace';

const settings: Settings = { quick: false, project: process.cwd() };

/** These take a fixed time, measure memory, or time no native code. */
const LEFT_OUT = /^(cameras|pipe-memory|first-detach)/;

/** node-gyp-build's own switch. */
const [LOCAL, PREBUILT] = [{ PREBUILDS_ONLY: '' }, { PREBUILDS_ONLY: '1' }];

/** @returns For each round, the time with `other` over that with the local build. In rising order. */
async function ratiosFor(
  workspace: Workspace,
  { name, inputs = [], contenders }: Case,
  other: NodeJS.ProcessEnv,
  rounds: number,
): Promise<number[]> {
  for (const input of inputs) await workspace.provide(input);
  const job = { settings, name, contender: Object.keys(contenders)[0] };
  const ratios: number[] = [];
  while (ratios.length < rounds) {
    const turns = new Turns();
    const [base, { ms }] = await Promise.all(
      [LOCAL, other].map((env) => workspace.measure(job, { env, turns })),
    );
    ratios.push(ms / base.ms);
  }
  return ratios.sort((a, b) => a - b);
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { control: { type: 'boolean' } },
    allowPositionals: true,
  });
  const [rounds = '5', pattern = ''] = positionals;
  if (!/^[1-9]\d*$/.test(rounds)) throw new Error(`rounds must be a count; got ${rounds}`);
  const cases = casesFor(settings).filter(
    ({ name }) => !LEFT_OUT.test(name) && new RegExp(pattern).test(name),
  );
  if (cases.length === 0) throw new Error(`No case matches ${pattern}.`);
  if (os.availableParallelism() > 1) {
    throw new Error('Cores differ in speed, so both builds need the same one. Use "taskset -c 0".');
  }
  if (!fs.existsSync(path.join(packageRoot(), 'build', 'Release'))) {
    throw new Error('There is no local build to compare with. Run "npm run build".');
  }

  const workspace = new Workspace();
  let logs = 0;
  for (const each of cases) {
    const ratios = await ratiosFor(workspace, each, values.control ? LOCAL : PREBUILT, +rounds);
    const [least, median, most] = [0, ratios.length >> 1, ratios.length - 1].map((i) => ratios[i]);
    logs += Math.log(median);
    console.log(`${median.toFixed(2)} (${least.toFixed(2)} to ${most.toFixed(2)})  ${each.name}`);
  }
  const mean = Math.exp(logs / cases.length).toFixed(3);
  console.log(`${mean}  the time over the local build's, as the geometric mean of those medians`);
}

main().catch((error: unknown) => {
  console.error(String(error));
  process.exit(1);
});
