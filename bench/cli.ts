#!/usr/bin/env node

import type { Case, Settings } from './case';
import { casesFor } from './cases';
import { HELP, parseOptions, UsageError } from './options';
import { inspectPhoto } from './photo';
import { runCases } from './run';
import { nbb } from './subpaths';
import { formatTable } from './table';
import { version } from './version';

function select(settings: Settings, filter: string): Case[] {
  const matches = (text: string) => text.toLowerCase().includes(filter.toLowerCase());
  const cases = casesFor(settings).filter(({ name, title }) => matches(name) || matches(title));
  if (cases.length > 0) return cases;
  throw new UsageError(`no case matches ${JSON.stringify(filter)}; "bench --list" shows them all`);
}

function formatList(cases: Case[], json: boolean) {
  if (json) return JSON.stringify(cases, ['name', 'title'], 2);
  const width = Math.max(...cases.map(({ name }) => name.length));
  return cases.map(({ name, title }) => `${name.padEnd(width)}  ${title}`).join('\n');
}

async function main() {
  const { help, list, json, quick, filter, photo, ...options } = parseOptions(
    process.argv.slice(2),
  );
  if (help) {
    console.log(HELP);
    return;
  }
  if (options.version) {
    console.log(version);
    return;
  }

  const settings: Settings = {
    quick,
    project: process.cwd(),
    photo: photo === undefined ? undefined : inspectPhoto(photo),
  };
  const cases = select(settings, filter);
  if (list) {
    console.log(formatList(cases, json));
    return;
  }

  // Without the core there is nothing to measure, and its error names the fix once.
  nbb();
  const report = await runCases(cases, settings);
  console.log(json ? JSON.stringify(report, null, 2) : formatTable(report));

  const failures = report.cases.flatMap(({ contenders }) =>
    contenders.filter(({ status }) => status === 'failed'),
  );
  if (failures.length > 0) throw new Error(`${failures.length} of the contenders failed`);
}

main().catch((error: unknown) => {
  console.error(`native-byte-buffer: ${(error as Error).message}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
});
