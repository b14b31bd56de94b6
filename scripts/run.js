'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const root = path.join(__dirname, '..');

/**
 * Runs a command in the repository, and exits with its status if it fails.
 *
 * @param {string} command
 * @param {string[]} args
 * @param {{ cwd?: string, env?: NodeJS.ProcessEnv, quiet?: boolean, fix?: string }} [options] `env`
 *   adds to this process's. `quiet` shows the output only after a failure. `fix` says what to do then.
 */
function run(command, args, { cwd = root, env, quiet = false, fix } = {}) {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    maxBuffer: Infinity,
    stdio: quiet ? 'pipe' : 'inherit',
  });
  if (status === 0) return;
  console.error([stdout, stderr, error?.message, fix].filter(Boolean).join('\n'));
  process.exit(status ?? 1);
}

/**
 * Runs npm. On Windows that is a batch file, which only a shell can start, so this goes to its script.
 *
 * @param {string[]} args
 * @param {Parameters<typeof run>[2]} [options]
 */
function npm(args, options) {
  const beside = path.join(path.dirname(process.execPath), 'node_modules/npm/bin/npm-cli.js');
  const script = [process.env.npm_execpath, beside].find(
    (file) => file?.endsWith('npm-cli.js') && fs.existsSync(file),
  );
  if (script === undefined) run('npm', args, options);
  else run(process.execPath, [script, ...args], options);
}

/**
 * The path of a file in an installed package.
 *
 * @param {string} file
 */
function installed(file) {
  return path.join(root, 'node_modules', file);
}

/**
 * Whether a command is there, and succeeds.
 *
 * @param {string} command
 * @param {string[]} [args]
 */
function succeeds(command, args = ['--version']) {
  return spawnSync(command, args, { stdio: 'ignore' }).status === 0;
}

/**
 * What to put before a sanitized program. Older sanitizers cannot lay out their memory under the wide
 * address randomisation of new kernels.
 */
const fixedLayout = () => (succeeds('setarch', ['-R', 'true']) ? ['setarch', '-R'] : []);

/**
 * Every file under a folder, or the file itself.
 *
 * @param {string} file
 * @returns {string[]}
 */
function filesIn(file) {
  if (!fs.statSync(file).isDirectory()) return [file];
  return fs.readdirSync(file).flatMap((name) => filesIn(path.join(file, name)));
}

/** @type {string | undefined} */
let scratch;

/**
 * A folder that is removed when the process exits.
 *
 * @param {string[]} [copies] Parts of the repository to put in it, without their builds. They come
 *   with a link to node_modules.
 */
function scratchFolder(copies = []) {
  if (scratch === undefined) {
    const made = (scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'nbb-')));
    fs.chmodSync(made, 0o711); // Some tests give up being root.
    process.on('exit', () => fs.rmSync(made, { recursive: true }));
  }
  const folder = fs.mkdtempSync(scratch + path.sep);
  const filter = (/** @type {string} */ file) => path.basename(file) !== 'build';
  for (const name of copies) {
    fs.cpSync(path.join(root, name), path.join(folder, name), { recursive: true, filter });
  }
  if (copies.length > 0)
    fs.symlinkSync(installed(''), path.join(folder, 'node_modules'), 'junction');
  return folder;
}

module.exports = {
  filesIn,
  fixedLayout,
  installed,
  npm,
  root,
  run,
  scratchFolder,
  succeeds,
};
