'use strict';

// The benchmark's command, as a user meets it. No test here depends on how fast anything is.

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');

const { imencodeSync } = require('native-byte-buffer/image');

const { casesFor } = require('../../dist/bench/cases');
const { Progress } = require('../../dist/bench/progress');
const { formatTable } = require('../../dist/bench/table');
const { judge, speedup, timeRatio } = require('../../dist/bench/targets');
const { version } = require('../../package.json');
const { pattern, temporary, until } = require('../support/kit');

const root = path.join(__dirname, '..', '..');
const CLI = path.join(root, 'dist', 'bench', 'cli.js');

function folderWith(files = {}) {
  const folder = temporary();
  fs.mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

/** The command of a copy such as npx makes: away from the project, with no peers or image addon. */
function installedCli() {
  const modules = path.join(folderWith(), 'node_modules');
  const copy = path.join(modules, 'native-byte-buffer');
  const addons = ['', '_bench'].map((name) => `build/Release/native_byte_buffer${name}.node`);
  for (const file of ['package.json', 'dist', ...addons]) {
    fs.cpSync(path.join(root, file), path.join(copy, file), { recursive: true });
  }
  for (const name of Object.keys(require('../../package.json').dependencies)) {
    fs.symlinkSync(path.join(root, 'node_modules', name), path.join(modules, name));
  }
  return path.join(copy, 'dist', 'bench', 'cli.js');
}

/** A shell with none of the settings that `npm run` adds, and an empty TMPDIR. */
const userEnvironment = () => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_/.test(name))),
  PATH: path.dirname(process.execPath),
  TMPDIR: folderWith(),
});

/** Also checks that the command leaves no temporary file. */
function run(args, { cli = CLI, cwd = folderWith() } = {}) {
  const env = userEnvironment();
  const { status, stdout, stderr } = spawnSync(cli, args, { cwd, env, encoding: 'utf8' });
  expect(fs.readdirSync(env.TMPDIR)).toEqual([]);
  return { status, stdout, stderr };
}

function quickReport(args, options) {
  const { status, stdout } = run(['bench', '--quick', '--json', ...args], options);
  const report = JSON.parse(stdout);
  const statuses = report.cases.map(({ contenders }) => contenders.map((each) => each.status));
  return { ...report, status, statuses };
}

function jpeg() {
  const image = { width: 64, height: 48, channels: 3, data: pattern(64 * 48 * 3) };
  const file = imencodeSync('.jpg', image);
  const bytes = Buffer.from(file.bytes());
  file.close();
  return bytes;
}

describe('the command line', () => {
  test('gives help and the version', () => {
    expect(run(['--help'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Usage/) });
    expect(run(['--version'])).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' });
  });

  test('filters by name or title in any case, and a title has the size of its run', () => {
    expect(run(['bench', '--list', 'FILE-Copy']).stdout).toBe(
      'file-copy  File: copy 1 GiB in chunks\n',
    );
    expect(
      JSON.parse(run(['bench', '--list', '--quick', '--json', 'file:', 'COPY']).stdout),
    ).toEqual([{ name: 'file-copy', title: 'File: copy 32 MiB in chunks' }]);
  });

  test.each([
    [[], 'expected the command "bench"'],
    [['race'], 'unknown command "race"'],
    [['bench', '--fast'], 'unknown option "--fast"'],
    [['bench', '--quick=no'], '--quick takes no value'],
    [['bench', '--photo', '--quick'], '--photo needs the path'],
    [['bench', '--photo', 'missing.jpg'], 'no such file'],
    [['bench', '--photo', 'text.jpg'], 'not a JPEG'],
    [['bench', '--photo', 'cut.jpg'], 'cannot use the photo'],
    [['bench', '--json', 'nothing like it'], 'no case matches "nothing like it"'],
  ])('refuses %j in one line', (args, message) => {
    const cwd = folderWith({ 'text.jpg': 'text', 'cut.jpg': jpeg().subarray(0, -100) });
    const { status, stdout, stderr } = run(args, { cwd });
    expect([status, stdout, stderr.split('\n')]).toEqual([
      2,
      '',
      [expect.stringContaining(message), ''],
    ]);
  });
});

describe('an installed copy with no peers', () => {
  let cli;
  beforeAll(() => {
    cli = installedCli();
  });

  test('prints progress and a table, and notes the peer that it skipped', () => {
    const { status, stdout, stderr } = run(['bench', '--quick', 'GBK'], { cli });
    expect(status).toBe(0);
    expect(stderr).toBe('[1/2] text-gbk: transcode\n[2/2] text-gbk: iconv-lite (skipped)\n');
    expect(stdout).toMatch(/^ {2}transcode +[\d.,]+ [nµm]s +1× +\d+ MiB$/m);
    expect(stdout).toMatch(/iconv-lite +skipped[^]*Note: iconv-lite is not installed/);
  });

  test('lets the contenders take turns, and reports each once', () => {
    const { stdout, stderr } = run(['bench', '--json', 'GBK'], { cli });
    const round = ['transcode', 'iconv-lite'];
    expect(stderr.match(/(?<=\/6\] text-gbk: )\S+/g)).toEqual([...round, ...round, ...round]);
    expect(JSON.parse(stdout).cases[0].contenders).toMatchObject([
      { name: 'transcode', status: 'measured' },
      { name: 'iconv-lite', status: 'skipped' },
    ]);
  });

  test('skips the images when it has no image addon', () => {
    expect(quickReport(['image-png-chart'], { cli })).toMatchObject({
      status: 0,
      statuses: [['skipped', 'skipped']],
      notes: [expect.stringContaining('libjpeg-dev')],
    });
  });

  test.each([
    ['cpp-256b', 7],
    ['fixed-cost', 2],
  ])('runs %s on its own addon, and judges no target when quick', (name, count) => {
    expect(quickReport([name], { cli })).toMatchObject({
      status: 0,
      statuses: [Array(count).fill('measured')],
      cases: [{ name, targets: [] }],
    });
  });

  const BUSY = [
    ['neighbour-http2-stream-1mib', 3],
    ['busy-server-64kib', 6],
    ['busy-1mib', 8],
    ['busy-long-lived-1mib', 5],
    ...['crypto', '400-writes'].map((name) => [`neighbour-${name}-1mib`, 3]),
  ];

  test.each(process.env.NBB_BRIEF ? BUSY.slice(0, 2) : BUSY)(
    'runs %s, whose processes end though a read is pending',
    (name, count) => {
      const contender = {
        status: 'measured',
        figures: { 'major collections': expect.any(Number) },
      };
      expect(quickReport([name], { cli })).toMatchObject({
        status: 0,
        cases: [{ name, contenders: Array(count).fill(contender) }],
      });
    },
  );

  test('runs send and res.end apart, and by turns in one server', () => {
    const { status, statuses, cases } = quickReport(['http-kept-64kib'], { cli });
    expect([status, statuses]).toEqual([0, [Array(3).fill('measured')]]);
    expect(Object.keys(cases[0].contenders[2].figures)).toEqual(['send / res.end']);
  });

  test("finds the project's peer, and goes on when it throws or is killed", () => {
    const cwd = folderWith({
      'node_modules/iconv-lite/package.json': '{ "name": "iconv-lite", "version": "9.9.9" }',
      'node_modules/iconv-lite/index.js': `
        console.log('noise');
        exports.decode = (bytes, encoding) => {
          if (encoding === 'Shift_JIS') throw new Error('broken');
          if (encoding === 'GBK') process.kill(process.pid, 'SIGKILL');
          return bytes.toString('latin1');
        };`,
    });
    const { status, peers, cases } = quickReport(['MB of'], { cli, cwd });
    expect([status, peers]).toEqual([1, { 'iconv-lite': '9.9.9' }]);
    expect(cases.map(({ contenders }) => contenders[1])).toMatchObject([
      { status: 'failed', reason: 'Error: broken' },
      { status: 'failed', reason: 'its process was ended by SIGKILL' },
      { status: 'measured' },
    ]);
  });
});

test("the image cases take the user's photo, and the package's own peers", () => {
  const cwd = folderWith({ 'mine.jpg': jpeg() });
  const { status, statuses, cases, libraries } = quickReport(['--photo', 'mine.jpg', 'png-photo'], {
    cwd,
  });
  expect(libraries.libpng).toMatch(/^1\.\d+\.\d+$/);
  expect([status, statuses]).toEqual([0, [['measured', 'measured']]]);
  const [{ title, contenders }] = cases;
  expect(title).toMatch(/^64 x 48 PNG/);
  expect(contenders[1].ratio).toBe(contenders[1].ms / contenders[0].ms);
});

test('Ctrl-C removes the inputs', async () => {
  const env = userEnvironment();
  const { TMPDIR } = env;
  const child = spawn(process.execPath, [CLI, 'bench', '--quick', 'file-'], {
    env,
    stdio: 'ignore',
  });
  const exit = once(child, 'exit');
  await until(() => fs.readdirSync(TMPDIR, { recursive: true }).length > 1);
  child.kill('SIGINT');
  expect([await exit, fs.readdirSync(TMPDIR)]).toEqual([[130, null], []]);
});

test('on a terminal, progress rewrites one line that fits', () => {
  const environment = jest.replaceProperty(process, 'env', { TERM: 'xterm' });
  let output = '';
  const progress = new Progress({ isTTY: true, columns: 12, write: (text) => (output += text) }, 2);
  progress.next('one');
  progress.next('a longer one');
  progress.clear();
  environment.restore();
  expect(output.split('\r\x1b[K')).toEqual(['', '[1/2] one', '[2/2] a lon', '']);
});

test('cases have distinct names, and targets name their own contenders', () => {
  const cases = casesFor({ quick: false });
  const names = cases.map(({ name }) => name);
  expect([...new Set(names)]).toEqual(names);
  expect(casesFor({ quick: true }).map(({ name }) => name)).toEqual(names);
  for (const { contenders, targets = [] } of cases) {
    expect(Object.keys(contenders)).toEqual(
      expect.arrayContaining(targets.flatMap(({ of }) => of)),
    );
  }
});

test('a target is judged only if its contenders ran', () => {
  const contenders = [
    { name: 'ours', status: 'measured', ms: 2, peakRss: 0 },
    { name: 'peer', status: 'measured', ms: 8, peakRss: 0 },
    { name: 'absent', status: 'skipped', reason: 'needs it' },
  ];
  const goals = [
    { ...speedup('ours', 'peer'), atLeast: 4 },
    { ...timeRatio('ours', 'peer'), atMost: 0.2 },
    { ...speedup('ours', 'absent'), atLeast: 1 },
  ];
  const cases = [{ name: 'case', title: 'Case', contenders, targets: judge(goals, contenders) }];
  const table = formatTable({ machine: {}, peers: {}, libraries: {}, cases, notes: [] });
  expect(table.match(/(met|MISSED) .*/g)).toEqual([
    'met    times faster than peer: 4 (at least 4)',
    'MISSED time of ours / peer: 0.25 (at most 0.2)',
  ]);
});

test('the chart finds each of its headlines among the cases, and shows wins and losses', () => {
  const cases = casesFor({ quick: false }).map(({ name, contenders }) => ({
    name,
    contenders: Object.keys(contenders).map((contender) => ({
      name: contender,
      status: 'measured',
      ratio: name === 'lease-256b' ? 1 / 25 : 3,
    })),
  }));
  const machine = { node: 'v20', cores: 2, cpu: 'A & B' };
  const cwd = folderWith({ 'in.json': JSON.stringify({ machine, cases }) });
  const args = [path.join(root, 'scripts', 'chart.js'), 'in.json', 'out.svg'];
  expect(run(args, { cli: process.execPath, cwd })).toEqual({ status: 0, stdout: '', stderr: '' });
  const svg = fs.readFileSync(path.join(cwd, 'out.svg'), 'utf8');
  expect(svg).toMatch(/A &amp; B[^]*>3× faster<[^]*Lease 256 B[^]*>25× slower</);
});
