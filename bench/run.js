'use strict';

// Usage: npm run bench -- [--photo FILE.jpg] [part of a case's title]

/** @import { Result, Target } from './types' */

const { execFileSync } = require('node:child_process');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');

const { scratchFolder } = require('../scripts/run');
const cases = require('./cases');
const { writeInputs } = require('./inputs');

/** @param {number} value */
const digits = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

/**
 * @param {string} name
 * @param {Result} result
 */
function showResult(name, { ms, peakRss, outputBytes, figures = {} }) {
  const time = ms < 1 ? `${digits(ms * 1000)} µs` : `${digits(ms)} ms`;
  const rss = `${Math.round(peakRss / 2 ** 20)} MiB peak RSS`;
  const output = outputBytes === undefined ? '' : `   ${outputBytes.toLocaleString('en-US')} B`;
  const more = Object.entries(figures).map(([unit, value]) => `   ${digits(value)} ${unit}`);
  console.log(
    `  ${name.padEnd(26)}${time.padStart(10)}${rss.padStart(20)}${output}${more.join('')}`,
  );
}

/**
 * @param {Target} target
 * @param {Record<string, Result>} results
 */
function showTarget({ label, figure, atMost = Infinity, atLeast = 0 }, results) {
  const value = figure(results);
  const goal = atLeast > 0 ? `at least ${atLeast}` : `at most ${atMost}`;
  const verdict = value >= atLeast && value <= atMost ? 'met   ' : 'MISSED';
  console.log(`  ${verdict} ${label}: ${digits(value)} (${goal})`);
}

/**
 * The middle one of several processes: what a fresh Buffer costs depends on the state that the C heap
 * happens to settle in.
 *
 * @param {number} index
 * @param {string} name
 * @param {string} cwd
 * @returns {Result}
 */
function measure(index, name, cwd) {
  const args = [path.join(__dirname, 'measure.js'), String(index), name];
  const results = Array.from({ length: cases[index].processes ?? 3 }, () =>
    JSON.parse(execFileSync(process.execPath, args, { cwd, encoding: 'utf8' })),
  );
  return results.sort((a, b) => a.ms - b.ms)[results.length >> 1];
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { photo: { type: 'string' } },
    allowPositionals: true,
  });
  const photo = values.photo && path.resolve(process.env.INIT_CWD ?? '.', values.photo);
  const cwd = scratchFolder();
  await writeInputs(cwd, photo);

  const cores = `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`;
  console.log(`Node ${process.version}, ${cores}.`);
  for (const [index, { title, contenders, targets = [] }] of cases.entries()) {
    if (!title.includes(positionals.join(' '))) continue;
    console.log(`\n${title}`);
    /** @type {Record<string, Result>} */
    const results = {};
    for (const name of Object.keys(contenders)) {
      results[name] = measure(index, name, cwd);
      showResult(name, results[name]);
    }
    for (const target of targets) showTarget(target, results);
  }
}

void main();
