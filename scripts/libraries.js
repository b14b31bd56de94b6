'use strict';

// The libraries that the image addon can do without. Those that the system lacks are built from
// source as static libraries, each in a folder of .libraries/ that pkg-config can read.

const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const { DebianSources } = require('./debian-sources');
const { runAll } = require('./parallel');
const { compilerFor, filesIn, root, succeeds } = require('./run');

const CODECS = ['libjpeg', 'libpng', 'zlib'];
const HOME = path.join(root, '.libraries');
const FLAGS = ['-O2', '-fPIC', '-fvisibility=hidden', '-DNDEBUG'];

/** @typedef {{ CC: string, CXX: string }} Compilers */

/** @param {string[][]} commands */
async function runOrThrow(commands) {
  const failure = (await runAll(commands)).find(({ ok }) => !ok);
  if (failure !== undefined) throw new Error(failure.output);
}

/**
 * Makes one object of them all. Of the copies of an inline function the first is kept, so sources
 * for the baseline processor must come before those with vector flags.
 *
 * @param {string[]} compiler With its flags.
 * @param {string[][]} sources Each is a file, and any flags of its own.
 * @param {string} archive
 */
async function compileAll(compiler, sources, archive) {
  const objects = sources.map(([file]) => `${file}.o`);
  await runOrThrow(
    sources.map((source, i) => [...compiler, ...FLAGS, '-c', ...source, '-o', objects[i]]),
  );
  const whole = `${objects[0]}.all.o`;
  await runOrThrow([[compiler[0], '-r', '-nostdlib', '-o', whole, ...objects]]);
  await runOrThrow([['ar', 'rcs', archive, whole]]);
}

/**
 * @param {string} folder
 * @param {RegExp} pattern
 */
const filesLike = (folder, pattern) => filesIn(folder).filter((file) => pattern.test(file));

/** By the end of a file's name. AVX-512 is left out, since zimg uses it only on request. */
const ZIMG_X64 = {
  avx: ['-mavx'],
  ivb: ['-mavx', '-mf16c'],
  avx2: ['-mavx2', '-mf16c', '-mfma'],
};

/**
 * By their names for pkg-config. `build` makes the archive from the sources in `from`, and puts the
 * headers in `include`.
 *
 * @type {Record<string, { source: string, licence: string, system: string,
 *   build(from: string, archive: string, include: string, compilers: Compilers): Promise<void> }>}
 */
const LIBRARIES = {
  libisal: {
    source: 'libisal',
    licence: 'LICENSE',
    system: 'libisal-dev',
    async build(from, archive, include, { CC }) {
      const make = ['make', '-C', from, '-f', 'Makefile.unx', `-j${os.availableParallelism()}`];
      const settings = [`CC=${CC}`, `DEBUG=${FLAGS.join(' ')}`, 'DEBUG_nasm=', 'units=igzip crc'];
      await runOrThrow([[...make, ...settings, 'lib', 'isa-l.h']]);
      fs.copyFileSync(path.join(from, 'bin', 'isa-l.a'), archive);
      fs.copyFileSync(path.join(from, 'isa-l.h'), path.join(include, 'isa-l.h'));
      fs.cpSync(path.join(from, 'include'), path.join(include, 'isa-l'), { recursive: true });
    },
  },
  libdeflate: {
    source: 'libdeflate',
    licence: 'COPYING',
    system: 'libdeflate-dev',
    async build(from, archive, include, { CC }) {
      const sources = filesLike(path.join(from, 'lib'), /\.c$/).map((file) => [file]);
      await compileAll([CC, `-I${from}`], sources, archive);
      fs.copyFileSync(path.join(from, 'libdeflate.h'), path.join(include, 'libdeflate.h'));
    },
  },
  zimg: {
    source: 'zimg',
    licence: 'COPYING',
    system: 'libzimg-dev',
    async build(from, archive, include, { CXX }) {
      const folder = path.join(from, 'src', 'zimg');
      // Without its architecture's macro, a file of vector code is empty.
      const macros = { x64: ['-DZIMG_X86'], arm64: ['-DZIMG_ARM'] }[String(process.arch)] ?? [];
      const flagsFor = (/** @type {string} */ file) =>
        Object.entries(process.arch === 'x64' ? ZIMG_X64 : {}).flatMap(([end, flags]) =>
          file.endsWith(`_${end}.cpp`) ? flags : [],
        );
      const sources = filesLike(folder, /\.cpp$/).map((file) => [file, ...flagsFor(file)]);
      sources.sort((a, b) => a.length - b.length);
      // Since GCC 13 the standard headers no longer bring <cstdint>, which it counts on.
      const compiler = [CXX, '-std=c++11', '-include', 'cstdint', `-I${folder}`, ...macros];
      await compileAll(compiler, sources, archive);
      fs.copyFileSync(path.join(folder, 'api', 'zimg.h'), path.join(include, 'zimg.h'));
    },
  },
  lcms2: {
    source: 'lcms2',
    licence: 'COPYING',
    system: 'liblcms2-dev',
    async build(from, archive, include, { CC }) {
      const sources = filesLike(path.join(from, 'src'), /\.c$/).map((file) => [file]);
      await compileAll([CC, `-I${from}/include`, '-DHAVE_GMTIME_R'], sources, archive);
      fs.cpSync(path.join(from, 'include'), include, { recursive: true });
    },
  },
};

/**
 * @param {string} name
 * @param {DebianSources} debian
 * @param {Compilers} compilers
 * @param {string} stamp A file to make last.
 */
async function install(name, debian, compilers, stamp) {
  const { source, build, licence } = LIBRARIES[name];
  const [from, folder] = [debian.unpack(source), path.join(HOME, name)];
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(path.join(folder, 'include'), { recursive: true });
  await build(from, path.join(folder, 'library.a'), path.join(folder, 'include'), compilers);
  fs.copyFileSync(path.join(from, licence), path.join(folder, 'LICENSE'));
  const [, version] = /\((.*?)\)/.exec(fs.readFileSync(`${from}/debian/changelog`, 'utf8')) ?? [];
  fs.writeFileSync(
    path.join(folder, `${name}.pc`),
    `Name: ${name}\nDescription: static\nVersion: ${version}\n` +
      'Cflags: -isystem${pcfiledir}/include\nLibs: ${pcfiledir}/library.a\n',
  );
  fs.writeFileSync(stamp, '');
}

/**
 * Builds those that are not built yet. One that cannot be had is reported and left out.
 *
 * @param {string[]} names
 * @returns {Promise<Map<string, string>>} The folder of each that there is.
 */
async function staticLibraries(names) {
  // As old a compiler as the prebuilds take, so that they can use the same files.
  const compilers = {
    CC: process.env.CC ?? compilerFor('gcc') ?? 'cc',
    CXX: process.env.CXX ?? compilerFor('g++') ?? 'c++',
  };
  const recipe = createHash('sha256').update(JSON.stringify(compilers));
  const stamp = recipe.update(fs.readFileSync(__filename)).digest('hex');
  /** @param {string} name */
  const stampOf = (name) => path.join(HOME, name, `built-${stamp}`);
  const isBuilt = (/** @type {string} */ name) => fs.existsSync(stampOf(name));

  /** @param {unknown} error */
  const report = (error) => console.error(/** @type {Error} */ (error).message.trim());
  const wanted = names.filter((name) => !isBuilt(name));
  try {
    let debian;
    for (const name of wanted) {
      debian ??= new DebianSources();
      console.error(`Fetching and compiling ${name}`);
      await install(name, debian, compilers, stampOf(name)).catch(report);
    }
  } catch (error) {
    report(error);
  }
  const lacking = wanted.filter((name) => !isBuilt(name));
  if (lacking.length > 0) {
    const packages = lacking.map((name) => LIBRARIES[name].system).join(' ');
    console.error(
      `Going on without ${lacking.join(', ')} (Debian: ${packages}). docs/install.md says what they are for.`,
    );
  }
  return new Map(names.filter(isBuilt).map((name) => [name, path.join(HOME, name)]));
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

const hasCodecs = () => succeeds('pkg-config', ['--exists', ...CODECS]);

/** Makes pkg-config find them all, for the programs that this process starts. */
async function provideLibraries() {
  const lacking = Object.keys(LIBRARIES).filter(
    (name) => !succeeds('pkg-config', ['--exists', name]),
  );
  if (hasCodecs()) Object.assign(process.env, searching(await staticLibraries(lacking)));
}

/**
 * For code that is compiled with all of the image addon's libraries.
 *
 * @param {'--cflags' | '--libs'} option
 */
function libraryFlags(option) {
  const names = [...CODECS, ...Object.keys(LIBRARIES)];
  return execFileSync('pkg-config', [option, ...names], { encoding: 'utf8' }).match(/\S+/g) ?? [];
}

module.exports = {
  libraryFlags,
  LIBRARIES,
  hasCodecs,
  provideLibraries,
  searching,
  staticLibraries,
};
