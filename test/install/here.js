'use strict';

// Usage: node test/install/here.js [TARBALL, by default the one that `npm pack` has made here]
// Installs the tarball on this machine with scripts off, and runs the main job, the tour and the
// lifetime rules. It needs Node and npm alone, so it can go to any platform.

const fs = require('node:fs');
const path = require('node:path');

const { npm, run, scratchFolder } = require('../../scripts/run');
const { copyPrograms } = require('./programs');
const { name, version } = require('../../package.json');

const tarball = path.resolve(process.argv[2] ?? `${name}-${version}.tgz`);
const cwd = scratchFolder();
copyPrograms(cwd);
npm(['install', '--ignore-scripts', '--no-audit', '--prefer-offline', tarball], { cwd });
for (const program of ['convert.cjs', 'tour.cjs', 'rules.cjs']) {
  run(process.execPath, ['--expose-gc', program], { cwd });
}

// With scripts on, it finds its prebuild and compiles nothing.
const home = path.join(cwd, 'node_modules', name);
npm(['rebuild', name], { cwd });
if (fs.existsSync(path.join(home, 'build')))
  throw new Error('the install script has built from source');
npm(['run', 'bench', '--ignore-scripts', '--', '--quick', 'fixed-cost'], { cwd: home });
