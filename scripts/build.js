'use strict';

// Installs what is missing and builds what has changed. It has to run in a fresh clone, so it
// requires no package.

const fs = require('node:fs');
const path = require('node:path');

const { findNodeDir } = require('./node-headers');
const { installed, root, run } = require('./run');

/** @param {string} file */
function modified(file) {
  return fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function install() {
  const current =
    modified(installed('.package-lock.json')) >= modified(path.join(root, 'package-lock.json'));
  if (current && fs.existsSync(installed('typescript'))) return;
  console.error('Installing packages');
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-audit', '--no-fund'], {
    quiet: true,
  });
}

/** @param {string} cwd A folder with a binding.gyp. */
function compile(cwd) {
  if (!fs.existsSync(path.join(cwd, 'build', 'Release'))) {
    console.error(`Compiling ${path.relative(root, path.join(cwd, 'binding.gyp'))}`);
  }
  const nodeGyp = installed('node-gyp/bin/node-gyp.js');
  const nodeDir = findNodeDir();
  const options = {
    cwd,
    quiet: true,
    fix: 'The build needs a C++20 compiler, make and Python 3 (Debian: g++ make python3).',
  };
  const headers = nodeDir === undefined ? [] : [`--nodedir=${nodeDir}`];
  run(process.execPath, [nodeGyp, 'configure', ...headers, '--', '-Dnbb_werror=1'], options);
  run(process.execPath, [nodeGyp, 'build', '--jobs', 'max'], options);
}

install();
compile(root);
compile(path.join(root, 'test', 'addon'));
// Starting afresh leaves no output of a source file that is gone.
fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
run(process.execPath, [installed('typescript/bin/tsc')]);

if (!fs.existsSync(path.join(root, 'build', 'Release', 'native_byte_buffer_image.node'))) {
  console.error(
    'Built without native-byte-buffer/image, which needs libjpeg-turbo and libpng ' +
      '(Debian: libjpeg-dev libpng-dev pkg-config).',
  );
}
