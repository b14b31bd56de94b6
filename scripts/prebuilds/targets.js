'use strict';

// The platforms that get a prebuild, and where their files go in prebuildify's layout.

const fs = require('node:fs');
const path = require('node:path');

const { root } = require('../run');

/** cpp/settings.gypi, which node-gyp reads too. */
const { variables: SETTINGS } = JSON.parse(
  fs.readFileSync(path.join(root, 'cpp', 'settings.gypi'), 'utf8').replace(/^\s*#.*/gm, ''),
);

const GLIBC = '2.28';

/**
 * @typedef {object} Target
 * @property {string} name
 * @property {string} platform As `process.platform`.
 * @property {string} arch As `process.arch`.
 * @property {string} [libc]
 * @property {string} triple As zig names it.
 */

/** @type {Target[]} */
const TARGETS = [
  ['linux-x64-glibc', `x86_64-linux-gnu.${GLIBC}`],
  ['linux-x64-musl', 'x86_64-linux-musl'],
  ['linux-arm64-glibc', `aarch64-linux-gnu.${GLIBC}`],
  ['linux-arm64-musl', 'aarch64-linux-musl'],
  ['darwin-arm64', `aarch64-macos.${SETTINGS.nbb_macos_version}`],
  ['darwin-x64', `x86_64-macos.${SETTINGS.nbb_macos_version}`],
  ['win32-x64', 'x86_64-windows-gnu'],
].map(([name, triple]) => {
  const [platform, arch, libc] = name.split('-');
  return { name, platform, arch, libc, triple };
});

/** The folder of each addon among its platform's. node-gyp-build knows one addon to a folder. */
const ADDONS = ['', 'bench', 'image'];

/**
 * @param {Omit<Target, 'triple'>} target
 * @param {string} addon One of ADDONS.
 * @param {string} [home] The package's folder.
 */
function prebuildOf({ platform, arch, libc }, addon, home = root) {
  const name = ['native-byte-buffer', libc, 'node'].filter(Boolean).join('.');
  return path.join(home, 'prebuilds', `${platform}-${arch}`, addon, name);
}

/** @param {string} name */
function targetNamed(name) {
  const found = TARGETS.find((target) => target.name === name);
  if (found !== undefined) return found;
  throw new Error(`${name} is none of ${TARGETS.map((target) => target.name).join(', ')}`);
}

module.exports = { ADDONS, GLIBC, prebuildOf, SETTINGS, targetNamed, TARGETS };
