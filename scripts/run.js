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
 * @param {{ cwd?: string, quiet?: boolean, fix?: string }} [options] `quiet` shows the output only
 *   after a failure. `fix` says what to do then.
 */
function run(command, args, { cwd = root, quiet = false, fix } = {}) {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: 'utf8',
    maxBuffer: Infinity,
    stdio: quiet ? 'pipe' : 'inherit',
  });
  if (status === 0) return;
  console.error([stdout, stderr, error?.message, fix].filter(Boolean).join('\n'));
  process.exit(status ?? 1);
}

/**
 * The path of a file in an installed package.
 *
 * @param {string} file
 */
function installed(file) {
  return path.join(root, 'node_modules', file);
}

/** An empty folder that is removed when the process exits. */
function scratchFolder() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'nbb-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  return folder;
}

module.exports = { installed, root, run, scratchFolder };
