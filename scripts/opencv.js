'use strict';

// Builds and runs examples/opencv as its user would: outside the checkout, on the packed tarball.

const fs = require('node:fs');
const path = require('node:path');

const { gypEnvironment } = require('./gyp');
const { npm, root, scratchFolder } = require('./run');

const cwd = scratchFolder();
fs.cpSync(path.join(root, 'examples', 'opencv'), cwd, {
  recursive: true,
  filter: (file) => !['build', 'node_modules'].includes(path.basename(file)),
});
npm(['pack', '--pack-destination', cwd], { quiet: true });
const tarball = fs.readdirSync(cwd).filter((file) => file.endsWith('.tgz'));
const options = { cwd, quiet: true, env: gypEnvironment() };
npm(['install', '--no-audit', '--no-fund', ...tarball], options);
npm(['run', 'build'], {
  ...options,
  fix: 'This needs OpenCV 4 (Debian: libopencv-imgcodecs-dev).',
});
npm(['start', '--silent'], { cwd });
