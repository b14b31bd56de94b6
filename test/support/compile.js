'use strict';

const { execFileSync } = require('node:child_process');
const path = require('node:path');

const { findNodeDir } = require('../../scripts/node-headers');
const { include, temporary } = require('./kit');

/** Makes a shared object of a file in test/addon, with a bare compiler and no library of ours. */
function compile(compiler, file, flags) {
  const output = temporary('.node');
  execFileSync(compiler, [
    ...['-shared', '-fPIC', '-Wall', '-Wextra', '-Werror', '-pedantic', '-o', output],
    ...['-I', include, '-isystem', path.join(findNodeDir(), 'include', 'node')],
    path.join(__dirname, '..', 'addon', file),
    ...flags,
  ]);
  return output;
}

module.exports = { compile };
