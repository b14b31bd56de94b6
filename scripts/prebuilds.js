'use strict';

// Makes this platform's prebuilds. prebuildify knows one addon to a package, so the image addon is
// put beside its output, in a folder of its own and under the same tagged name.

const fs = require('node:fs');
const path = require('node:path');

const { findNodeDir } = require('./node-headers');
const { installed, root, run } = require('./run');

const output = path.join(root, 'prebuilds', `${process.platform}-${process.arch}`);
const build = path.join(root, 'build');
const image = path.join(build, 'Release', 'native_byte_buffer_image.node');

const nodeDir = findNodeDir();
if (nodeDir !== undefined) process.env.npm_config_nodedir = nodeDir;

fs.rmSync(output, { recursive: true, force: true });
run(
  process.execPath,
  [
    installed('prebuildify/bin.js'),
    ...['--napi', '--strip', '--tag-libc', '--target', process.versions.node],
  ],
  { quiet: true },
);

if (fs.existsSync(image)) {
  const [name = ''] = fs.readdirSync(output);
  fs.mkdirSync(path.join(output, 'image'));
  run('strip', ['--strip-all', '-o', path.join(output, 'image', name), image]);
}
// prebuildify took the core out of it, and half a local build would hide the prebuilds.
fs.rmSync(build, { recursive: true });
console.log(fs.readdirSync(output, { recursive: true }).join('\n'));
