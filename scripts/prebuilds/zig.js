'use strict';

// The cross compiler. zig brings clang, a linker, libc++ and the headers of every target.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const { scratchFolder, succeeds } = require('../run');
const { fromCondaForge } = require('../runtimes');

const VERSION = '0.15.2';

/** @type {string | undefined} */
let found;

/** NBB_ZIG, the one on the PATH, or conda-forge's. It has to be of that very version. */
function findZig() {
  const program = process.env.NBB_ZIG ?? 'zig';
  const { stdout } = spawnSync(program, ['version'], { encoding: 'utf8' });
  if (stdout?.trim() === VERSION) return program;
  if (process.env.NBB_ZIG === undefined && succeeds('micromamba')) {
    return fromCondaForge({ conda: 'zig', version: VERSION, program: path.join('bin', 'zig') });
  }
  throw new Error(`This needs zig ${VERSION}, on the PATH or as NBB_ZIG, or else micromamba.`);
}

/**
 * @param {import('./targets').Target} target
 * @returns {import('../libraries/recipes').Toolchain}
 */
function toolchainFor({ name, platform, arch, triple }) {
  const zig = (found ??= findZig());
  // With those macros, libpng would take macOS for the Mac OS of the 1990s.
  const flags = platform === 'darwin' ? ['-fno-define-target-os-macros'] : [];
  const [cc, cxx] = ['cc', 'c++'].map((driver) => [zig, driver, '-target', triple, ...flags]);
  return { name, platform, arch, cc, cxx };
}

/** Where it keeps the sources and headers of its targets. */
function zigLibrary() {
  const { stdout } = spawnSync((found ??= findZig()), ['env'], { encoding: 'utf8' });
  return path.resolve(JSON.parse(/lib_dir = (".*")/.exec(stdout)?.[1] ?? ''));
}

/**
 * Those of what it links into every binary.
 *
 * @param {string} platform
 * @returns {Record<string, string>}
 */
function runtimeLicences(platform) {
  const home = zigLibrary();
  return {
    libcxx: path.join(home, 'libcxx', 'LICENSE.TXT'),
    libcxxabi: path.join(home, 'libcxxabi', 'LICENSE.TXT'),
    libunwind: path.join(home, 'libunwind', 'LICENSE.TXT'),
    ...(platform === 'win32' && { 'mingw-w64': path.join(home, 'libc', 'mingw', 'COPYING') }),
  };
}

/**
 * What another clang needs, to read C++ as zig does for that target.
 *
 * @param {import('./targets').Target} target
 */
function flagsForClang(target) {
  const [zig, ...args] = toolchainFor(target).cxx;
  const empty = path.join(scratchFolder(), 'empty.cpp');
  fs.writeFileSync(empty, '');
  const { stderr } = spawnSync(zig, [...args, '-O2', '-###', '-c', empty], { encoding: 'utf8' });
  // Each clang has built-in headers of its own.
  const builtIn = path.join(zigLibrary(), 'include');
  const flags = [...stderr.matchAll(/"(-D|-isystem)" "([^"]+)"/g)].flatMap(([, flag, value]) => {
    if (flag === '-D') return [`-D${value}`];
    return path.resolve(value) === builtIn ? [] : [flag, path.resolve(value)];
  });
  return ['-target', target.triple, '-nostdlibinc', ...flags];
}

module.exports = { flagsForClang, runtimeLicences, toolchainFor };
