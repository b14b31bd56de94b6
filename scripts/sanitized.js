'use strict';

// Runs the suite on a copy that is built with AddressSanitizer and UndefinedBehaviorSanitizer.
// Arguments go to jest. NBB_NODE names another Node to run it on.

const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const { compile } = require('./gyp');
const { provideLibraries } = require('./libraries');
const { suiteAgain } = require('./repeat');
const { fixedLayout, root, run, scratchFolder } = require('./run');

// Node is built without RTTI, which the vptr check needs.
const FLAGS = [
  ...['-fsanitize=address,undefined', '-fno-sanitize=vptr', '-fno-sanitize-recover=all'],
  ...['-O1', '-g1', '-fno-omit-frame-pointer', '-D_GLIBCXX_ASSERTIONS'],
];
const LEFT_BEHIND = ['.git', '.libraries', 'build', 'node_modules', 'prebuilds'];

const node = fs.realpathSync(process.env.NBB_NODE ?? process.execPath);
const cwd = scratchFolder(fs.readdirSync(root).filter((name) => !LEFT_BEHIND.includes(name)));
const reports = scratchFolder();
fs.chmodSync(reports, 0o777); // Some tests give up being root.

/**
 * @param {string} name A file in test/sanitizers.
 * @param {string[]} flags
 */
function sharedObject(name, flags) {
  const output = path.join(cwd, `${name}.node`);
  run('cc', ['-shared', '-fPIC', ...flags, '-o', output, `test/sanitizers/${name}.c`]);
  return output;
}

/** @param {string} name */
const library = (name) => String(execFileSync('cc', [`-print-file-name=${name}`])).trim();

// conda-forge's Node brings a newer C++ library than the system may have.
const nodesOwn = path.join(node, '..', '..', 'lib', 'libstdc++.so.6');
const cxx = fs.existsSync(nodesOwn) ? nodesOwn : library('libstdc++.so');
const runtimes = [library('libasan.so'), library('libubsan.so'), cxx];
const preload = [sharedObject('unstub', []), ...runtimes].join(' ');

// A fault aborts its process. A leak only leaves a report, since Node, sharp and the compilers that
// the tests start have leaks of their own.
const env = {
  ASAN_OPTIONS: [
    ...['abort_on_error=1', 'exitcode=0', `log_path=${reports}/report`, 'symbolize=0'],
    ...['allocator_may_return_null=1', 'verify_asan_link_order=0', 'quarantine_size_mb=32'],
    'malloc_context_size=12',
    // It sometimes misjudges the bounds of a library's thread-local block, and then crashes.
    'intercept_tls_get_addr=0',
  ].join(':'),
  UBSAN_OPTIONS: 'abort_on_error=1:print_stacktrace=1',
};

/**
 * Whether our code made an allocation: by itself, through a library, or by asking Node for a handle,
 * which is at most three calls deep. Deeper lies what V8 does meanwhile, such as a collection.
 *
 * @param {string} stack
 */
function ours(stack) {
  const frames = stack.split('\n');
  const first = frames.findIndex((frame) => /(native_byte_buffer\w*|canary)\.node/.test(frame));
  const inNode = frames
    .slice(0, first)
    .filter((frame) => frame.includes(`(${node}+`) || frame.includes('/libnode.so'));
  // V8's write barrier is as near, but what that allocates hangs on V8's own tables.
  return first >= 0 && inNode.length <= (stack.startsWith('Direct') ? 3 : 0);
}

/** Takes the reports so far, and gives each fault, and each leak of ours. */
function findings() {
  return fs.readdirSync(reports).flatMap((name) => {
    // That line is about a thread that ended while the search for leaks began.
    const text = fs
      .readFileSync(path.join(reports, name), 'utf8')
      .replace(/^.* was not suspended\..*\n/gm, '');
    fs.rmSync(path.join(reports, name));
    if (text === '' || text.includes('does not work under ptrace')) return []; // as with strace
    if (!text.includes('LeakSanitizer: detected memory leaks')) return [text];
    return text.split('\n\n').filter((part) => /^(Direct|Indirect) leak/.test(part) && ours(part));
  });
}

/** @param {string} report */
const withSourceLines = (report) =>
  report.replace(/\((\S+\.node)\+(0x\w+)\)/g, (_, file, offset) =>
    String(spawnSync('addr2line', ['-Cfpe', file, offset]).stdout).trim(),
  );

/**
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} more
 * @param {'ignore' | 'inherit'} stdio
 */
function sanitizedNode(args, more, stdio) {
  const [command, ...rest] = [...fixedLayout(), 'env', `LD_PRELOAD=${preload}`, node];
  return spawnSync(command, [...rest, ...args], {
    cwd,
    env: { ...process.env, ...env, ...more },
    stdio,
  });
}

const canary = sharedObject('canary', [...FLAGS, '-Wl,-z,nodelete']);
for (const CANARY of ['nothing', 'leak', 'use after free', 'overflow']) {
  const { signal } = sanitizedNode(
    ['-e', `try { require("${canary}") } catch {}`],
    { CANARY },
    'ignore',
  );
  const caught = findings().length > 0 || signal !== null;
  if (caught === (CANARY === 'nothing')) throw new Error(`the sanitizers misjudge "${CANARY}"`);
}

async function main() {
  await provideLibraries();
  console.error('Compiling with the sanitizers');
  process.env.CXXFLAGS = process.env.LDFLAGS = FLAGS.join(' ');
  for (const folder of [cwd, path.join(cwd, 'test', 'addon')]) compile(folder, []);
  delete process.env.CXXFLAGS;
  delete process.env.LDFLAGS;

  const jest = sanitizedNode(suiteAgain(process.argv.slice(2)), {}, 'inherit');
  const found = findings();
  for (const report of found.slice(0, 20)) console.error(`${withSourceLines(report)}\n`);
  console.log(`The sanitizers found ${found.length} faults or leaks of ours.`);
  process.exitCode = jest.status === 0 && found.length === 0 ? 0 : 1;
}

void main();
