'use strict';

// Makes the prebuilds that are missing or stale, for `npm pack`, which keeps stdout to itself.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const { BUILD_FIX, gypEnvironment } = require('./gyp');
const { LIBRARIES, hasCodecs, searching, staticLibraries } = require('./libraries');
const { installPackages } = require('./packages');
const { compilerFor, filesIn, installed, root, run, scratchFolder } = require('./run');
const { tooNew } = require('./symbols');

const SOURCES = ['binding.gyp', 'cpp', 'package.json', 'package-lock.json'];
const prebuilds = path.join(root, 'prebuilds');

/** @typedef {{ arch: string, libraries?: Map<string, string>, env: Record<string, string | undefined> }} Target */

/**
 * @param {Map<string, string>} libraries The static ones. A prebuild links none of the system's but
 *   the codecs, which are all that its users are asked to have.
 * @returns {Target[]}
 */
function targets(libraries) {
  const host = {
    arch: process.arch,
    libraries,
    env: {
      CXX: process.env.CXX ?? compilerFor('g++'),
      GYP_DEFINES: `nbb_libraries="${[...libraries.keys()].join(' ')}"`,
      ...searching(libraries),
    },
  };
  if (process.platform !== 'linux' || process.arch === 'arm64') return [host];
  const CXX = compilerFor('aarch64-linux-gnu-g++');
  if (CXX === undefined) {
    console.error('No linux-arm64 prebuild: it needs g++-12-aarch64-linux-gnu.');
    return [host];
  }
  // The codecs that pkg-config finds are this machine's.
  const env = { CXX, PREBUILD_STRIP_BIN: 'aarch64-linux-gnu-strip', GYP_DEFINES: 'nbb_image=0' };
  return [host, { arch: 'arm64', env }];
}

/** @param {Target[]} wanted */
function fingerprint(wanted) {
  const hash = createHash('sha256').update(JSON.stringify(wanted));
  hash.update(String(hasCodecs()));
  const files = SOURCES.flatMap((source) => filesIn(path.join(root, source)));
  const linked = wanted.flatMap(({ libraries }) =>
    [...(libraries?.values() ?? [])].flatMap(filesIn),
  );
  for (const file of [...files, ...linked, ...filesIn(prebuilds), __filename]) {
    hash.update(file).update(fs.readFileSync(file));
  }
  return hash.digest('hex');
}

/**
 * prebuildify empties build/, so it works in a copy. It knows one addon to a package, so each other
 * one goes beside its output, in a folder of its own and under the same tagged name.
 *
 * @param {Target} target
 */
function prebuild({ arch, libraries, env }) {
  const folder = path.join(prebuilds, `${process.platform}-${arch}`);
  console.error(`Compiling ${path.relative(root, folder)}`);
  const cwd = scratchFolder(SOURCES);
  const flags = ['--napi', '--strip', '--tag-libc', '--arch', arch, '--out', root];
  run(process.execPath, [installed('prebuildify/bin.js'), ...flags, '-t', process.versions.node], {
    cwd,
    quiet: true,
    env: { ...gypEnvironment(), ...env },
    fix: BUILD_FIX,
  });

  const [name] = fs.readdirSync(folder);
  const built = path.join(cwd, 'build', 'Release');
  for (const file of fs.readdirSync(built).filter((file) => file.endsWith('.node'))) {
    const home = path.join(folder, file.replace(/^native_byte_buffer_|\.node$/g, ''));
    fs.mkdirSync(home);
    const strip = env.PREBUILD_STRIP_BIN ?? 'strip';
    run(strip, ['-S', '-x', '-o', path.join(home, name), path.join(built, file)]);
  }
  const needs = new Set(
    process.platform === 'linux' ? filesIn(folder).flatMap((f) => tooNew(f)) : [],
  );
  for (const [library, home] of libraries ?? []) {
    fs.copyFileSync(path.join(home, 'LICENSE'), path.join(folder, 'image', `LICENSE-${library}`));
  }
  if (needs.size > 0) {
    console.error(`It needs ${[...needs].join(', ')}: more than docs/install.md says. Use g++-12.`);
  }
}

async function main() {
  installPackages();
  // npm runs tsc next, which would leave the output of a source file that is gone.
  fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });

  const wanted = targets(await staticLibraries(hasCodecs() ? Object.keys(LIBRARIES) : []));
  const stamp = installed('.cache/prebuilds');
  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== fingerprint(wanted)) {
    // Also those that cannot be made here: a binary of older sources must never be packed.
    for (const name of fs.readdirSync(prebuilds).filter((name) => name !== 'README.md')) {
      fs.rmSync(path.join(prebuilds, name), { recursive: true });
    }
    wanted.forEach(prebuild);
    fs.mkdirSync(path.dirname(stamp), { recursive: true });
    fs.writeFileSync(stamp, fingerprint(wanted));
  }
}

void main();
