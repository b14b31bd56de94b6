'use strict';

// For builds by node-gyp: the libraries that the image addon can do without. Those that the system
// lacks are built from their pins as static libraries, each in a folder that pkg-config can read.

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const { CODECS, EXTRAS, hasAll } = require('../../cpp/libraries');
const { runOrThrow } = require('../parallel');
const { buildLibrary } = require('./build');
const { PINS } = require('./pins');

const OPTIONAL = Object.values(EXTRAS).flat();

/** @type {import('./recipes').Toolchain} */
const HOST = {
  name: 'host',
  platform: process.platform,
  arch: process.arch,
  cc: (process.env.CC ?? 'cc').split(' '),
  cxx: (process.env.CXX ?? 'c++').split(' '),
};

/**
 * @param {string} name
 * @returns {Promise<string>} Its folder.
 */
async function staticLibrary(name) {
  const { folder, objects } = await buildLibrary(name, HOST);
  const description = path.join(folder, `${name}.pc`);
  if (fs.existsSync(description)) return folder;
  // As one object, since the members of an archive are linked in no certain order.
  const whole = path.join(folder, 'library.o');
  await runOrThrow([[...HOST.cc, '-r', '-nostdlib', '-o', whole, ...objects]]);
  await runOrThrow([['ar', 'rcs', path.join(folder, 'library.a'), whole]]);
  fs.writeFileSync(
    description,
    `Name: ${name}\nDescription: static\nVersion: ${PINS[name].version}\n` +
      'Cflags: -isystem${pcfiledir}/include\nLibs: ${pcfiledir}/library.a\n',
  );
  return folder;
}

/**
 * One that cannot be had is reported and left out. Without the codecs there is no use for any.
 *
 * @param {string[]} [names]
 * @returns {Promise<Map<string, string>>} The folder of each that there is.
 */
async function staticLibraries(names = OPTIONAL) {
  const folders = new Map();
  for (const name of hasAll(CODECS) ? names : []) {
    try {
      folders.set(name, await staticLibrary(name));
    } catch (error) {
      console.error(/** @type {Error} */ (error).message.trim());
      console.error(
        `Going on without ${name} (Debian: ${PINS[name].system}). docs/install.md says what it is for.`,
      );
    }
  }
  return folders;
}

/**
 * The environment in which pkg-config finds these folders before the system's.
 *
 * @param {Map<string, string>} folders
 */
const searching = (folders) => ({
  PKG_CONFIG_PATH: [...folders.values(), process.env.PKG_CONFIG_PATH]
    .filter(Boolean)
    .join(path.delimiter),
});

/** Makes pkg-config find them all, for the programs that this process starts. */
async function provideLibraries() {
  const lacking = OPTIONAL.filter((name) => !hasAll([name]));
  Object.assign(process.env, searching(await staticLibraries(lacking)));
}

/**
 * For code that is compiled with all of the image addon's libraries.
 *
 * @param {'--cflags' | '--libs'} option
 */
function libraryFlags(option) {
  const names = [...CODECS, ...OPTIONAL];
  return execFileSync('pkg-config', [option, ...names], { encoding: 'utf8' }).match(/\S+/g) ?? [];
}

module.exports = { libraryFlags, provideLibraries, searching, staticLibraries };
