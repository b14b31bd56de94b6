'use strict';

// Builds addons for any target, with zig and the pinned libraries.

const fs = require('node:fs');
const path = require('node:path');

const { definesFor } = require('../../cpp/libraries');
const { buildLibrary } = require('../libraries/build');
const { PINS } = require('../libraries/pins');
const { nodeHeaders } = require('../node-headers');
const { runOrThrow } = require('../parallel');
const { installed, scratchFolder } = require('../run');
const { linkArguments } = require('./linking');
const { prebuildOf, SETTINGS } = require('./targets');
const { runtimeLicences, toolchainFor } = require('./zig');

const OWN_NEW = 'cpp/platform/macos/own_new.cpp';

/**
 * @typedef {object} Addon
 * @property {string} name
 * @property {string} file Where it goes.
 * @property {string[]} sources
 * @property {string[]} [libraries] Of the pinned ones.
 */

/**
 * Ours, and those that node-gyp adds to any addon.
 *
 * @param {string} platform
 * @returns {string[]}
 */
function compilerFlags(platform) {
  const defines = [
    ...SETTINGS.nbb_defines,
    ...['BUILDING_NODE_EXTENSION', 'USING_UV_SHARED=1'],
    ...(platform === 'win32' ? SETTINGS.nbb_windows_defines : ['_FILE_OFFSET_BITS=64']),
  ];
  return [
    ...SETTINGS.nbb_flags,
    ...defines.map((define) => `-D${define}`),
    ...['-O3', '-fno-rtti', '-Icpp', '-Icpp/include'],
    ...['-isystem', installed('node-addon-api'), '-isystem', nodeHeaders()],
  ];
}

/**
 * @param {import('./targets').Target} target
 * @param {Addon[]} addons
 */
async function buildAddons(target, addons) {
  const toolchain = toolchainFor(target);
  const { cxx, platform } = toolchain;
  const scratch = scratchFolder();
  const compiler = [...cxx, ...compilerFlags(platform), '-Werror', '-g0', '-fPIC', '-c'];
  const linker = [...cxx, '-O3', '-shared', '-s', '-Wl,--gc-sections'];
  const [compiling, linking] = /** @type {string[][][]} */ ([[], []]);

  for (const { name, sources, libraries = [] } of addons) {
    const built = [];
    for (const library of libraries) built.push(await buildLibrary(library, toolchain));
    const flags = [
      ...built.flatMap(({ include }) => ['-isystem', include]),
      ...definesFor(libraries).map((define) => `-D${define}`),
    ];
    const objects = [...sources, ...(platform === 'darwin' ? [OWN_NEW] : [])].map((source) => {
      const object = path.join(scratch, `${compiling.length}.o`);
      const own = source === OWN_NEW ? ['-fvisibility-global-new-delete=force-hidden'] : [];
      compiling.push([...compiler, ...flags, ...own, source, '-o', object]);
      return object;
    });
    linking.push([
      ...[...linker, ...objects, ...built.flatMap((library) => library.objects)],
      ...[
        ...linkArguments(platform, name, nodeHeaders()),
        '-o',
        path.join(scratch, `${name}.node`),
      ],
    ]);
  }
  await runOrThrow(compiling);
  await runOrThrow(linking);
  for (const { name, file } of addons) {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.copyFileSync(path.join(scratch, `${name}.node`), file);
  }
}

/**
 * @param {import('./targets').Target} target
 * @returns {Promise<Record<string, string>>} The files of the licences, by name.
 */
async function crossBuild(target) {
  const libraries = Object.keys(PINS);
  await buildAddons(target, [
    { name: 'native_byte_buffer', file: prebuildOf(target, ''), sources: SETTINGS.nbb_core },
    {
      name: 'native_byte_buffer_image',
      file: prebuildOf(target, 'image'),
      sources: SETTINGS.nbb_images,
      libraries,
    },
    {
      name: 'native_byte_buffer_bench',
      file: prebuildOf(target, 'bench'),
      sources: SETTINGS.nbb_bench,
    },
  ]);
  const licences = runtimeLicences(target.platform);
  for (const name of libraries) {
    licences[name] = (await buildLibrary(name, toolchainFor(target))).licence;
  }
  return { ...licences, 'node-addon-api': installed('node-addon-api/LICENSE.md') };
}

module.exports = { buildAddons, compilerFlags, crossBuild };
