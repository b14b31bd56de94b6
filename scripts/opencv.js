'use strict';

// Builds and runs examples/opencv as its user would: outside the checkout, on the packed tarball.

const fs = require('node:fs');
const path = require('node:path');

const { findNodeDir } = require('./node-headers');
const { root, run, scratchFolder } = require('./run');

const nodeDir = findNodeDir();
if (nodeDir !== undefined) process.env.npm_config_nodedir = nodeDir;
process.env.JOBS = 'max';

const cwd = scratchFolder();
fs.cpSync(path.join(root, 'examples', 'opencv'), cwd, {
  recursive: true,
  filter: (file) => !['build', 'node_modules'].includes(path.basename(file)),
});
run('npm', ['pack', '--pack-destination', cwd], { quiet: true });
const tarball = fs.readdirSync(cwd).filter((file) => file.endsWith('.tgz'));
run('npm', ['install', '--no-audit', '--no-fund', ...tarball], { cwd, quiet: true });
run('npm', ['run', 'build'], {
  cwd,
  quiet: true,
  fix: 'This needs OpenCV 4 (Debian: libopencv-imgcodecs-dev).',
});
run('npm', ['start', '--silent'], { cwd });
