// Usage, in a checkout: node dist/bench/compare-builds.js [rounds] [pattern of cases]
// Times this package's own way in each case, with the local build and with the prebuild by turns.

import fs from 'node:fs';
import path from 'node:path';

import { packageRoot } from '#load';

import type { Case, Settings } from './case';
import { casesFor } from './cases';
import { Workspace } from './workspace';

const settings: Settings = { quick: false, project: process.cwd() };

/** These take a fixed time, or are one long sample. */
const LEFT_OUT = /^(cameras|pipe-memory)/;

/** The best time of each, since a shared machine only ever adds. */
async function ratioFor(
  workspace: Workspace,
  { name, inputs = [], contenders }: Case,
  rounds: number,
): Promise<number> {
  for (const input of inputs) await workspace.provide(input);
  const best = [Infinity, Infinity];
  for (let turn = 0; turn < 2 * rounds; turn++) {
    // node-gyp-build's own switch.
    process.env.PREBUILDS_ONLY = turn % 2 === 0 ? '' : '1';
    const { ms } = await workspace.measure({
      settings,
      name,
      contender: Object.keys(contenders)[0],
    });
    best[turn % 2] = Math.min(best[turn % 2], ms);
  }
  return best[1] / best[0];
}

async function main([rounds = '5', pattern = '']: string[]): Promise<void> {
  if (!fs.existsSync(path.join(packageRoot(), 'build', 'Release'))) {
    throw new Error('There is no local build to compare with. Run "npm run build".');
  }
  const workspace = new Workspace();
  const logs: number[] = [];
  for (const each of casesFor(settings)) {
    if (LEFT_OUT.test(each.name) || !new RegExp(pattern).test(each.name)) continue;
    const ratio = await ratioFor(workspace, each, Number(rounds));
    logs.push(Math.log(ratio));
    console.log(`${ratio.toFixed(2)}  ${each.name}`);
  }
  const mean = Math.exp(logs.reduce((sum, log) => sum + log, 0) / logs.length);
  console.log(
    `${mean.toFixed(3)}  the prebuild's time over the local build's, as a geometric mean`,
  );
}

void main(process.argv.slice(2));
