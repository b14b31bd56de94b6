'use strict';

// Takes the figures of docs/performance.md in one run, on the prebuild, and draws its chart.
// Usage: node scripts/figures.js PHOTO.jpg FOLDER

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const { HOST } = require('./prebuilds/host');
const { root, run } = require('./run');
const { runtime } = require('./runtimes');

const HEADLINES = ['busy-1mib', 'busy-server-1mib'];
const OTHERS = `
  busy-8mib busy-server-64kib busy-server-8mib neighbour-http2-stream-1mib busy-long-lived-8mib
  budget-mixed-sizes upload-1mib http-file-1mib http-kept-64kib http-form-4mib
  lease-8mib lease-64kib lease-4kib lease-256b alloc-8mib alloc-256b first-detach hand-over
  arena-256b cursor buffer-list file-read file-random text-shift-jis text-find-long text-to-base64
  sorted-map worker-round-trip cameras-large
  image-jpeg image-thumbnail image-tensor-photo image-png-photo image-png-chart
  image-png-decode-photo image-nv12`;

const [photo, folder] = process.argv.slice(2);

/**
 * Keeps the output, also where a target was missed.
 *
 * @param {string} name Of its file.
 * @param {string[]} command
 */
function record(name, [program, ...args]) {
  const env = { ...process.env, PREBUILDS_ONLY: '1' };
  const { status, stdout, stderr } = spawnSync(program, args, { cwd: root, env, encoding: 'utf8' });
  fs.writeFileSync(path.join(folder, name), stdout);
  console.error(status === 0 ? name : `${name} failed:\n${stderr}`);
  if (status !== 0) process.exitCode = 1;
  return stdout;
}

/**
 * @param {string} node Its name in scripts/runtimes.js.
 * @param {string[]} filters
 * @returns {string} The file of the report.
 */
function bench(node, filters) {
  const command = [
    runtime(node),
    'dist/bench/cli.js',
    'bench',
    '--json',
    '--photo',
    path.resolve(photo),
  ];
  const reports = filters.map((filter) =>
    JSON.parse(record(`${node}-${filter}.json`, [...command, filter])),
  );
  const file = path.resolve(folder, `${node}.json`);
  fs.writeFileSync(
    file,
    JSON.stringify({ ...reports[0], cases: reports.flatMap(({ cases }) => cases) }),
  );
  return file;
}

if (folder === undefined) {
  console.error('usage: node scripts/figures.js PHOTO.jpg FOLDER');
  process.exit(2);
}
fs.mkdirSync(folder, { recursive: true });
run(process.execPath, ['scripts/prebuilds/main.js', HOST.name]);
run(process.execPath, [
  'scripts/chart.js',
  bench('node-20', [...HEADLINES, ...OTHERS.trim().split(/\s+/)]),
]);
bench('node-24', HEADLINES);
record('soak.txt', [runtime('node-20'), 'test/soak/main.js', '20000']);
record('overload.txt', [runtime('node-20'), 'test/soak/overload.js', '25']);
