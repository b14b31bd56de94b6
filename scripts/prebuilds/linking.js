'use strict';

// What an addon is linked with on each platform, besides its own code.

const fs = require('node:fs');
const path = require('node:path');

const { filesIn, root, scratchFolder } = require('../run');
const { SETTINGS } = require('./targets');

const ENTRY_POINTS = ['napi_register_module_v1', 'node_api_module_get_api_version_v1'];

/**
 * @param {string} name
 * @param {string} text
 */
function scratchFile(name, text) {
  const file = path.join(scratchFolder(), name);
  fs.writeFileSync(file, text);
  return file;
}

function forLinux() {
  // Otherwise our zlib and libc++ could meet Node's.
  const script = scratchFile('exports', `{ global: ${ENTRY_POINTS.join('; ')}; local: *; };`);
  // Binding is lazy, since Bun and Deno lack functions of libuv that are called only on Node.
  return [...SETTINGS.nbb_elf_flags, `-Wl,--version-script=${script}`, '-Wl,-z,lazy'];
}

/** @param {string} name */
function forMacos(name) {
  // zig has no description of the system's libiconv, so this is one.
  const stub = [
    '--- !tapi-tbd',
    'tbd-version: 4',
    'targets: [ x86_64-macos, arm64-macos ]',
    "install-name: '/usr/lib/libiconv.2.dylib'",
    'current-version: 7',
    'compatibility-version: 7',
    'exports:',
    '  - targets: [ x86_64-macos, arm64-macos ]',
    '    symbols: [ _iconv, _iconv_close, _iconv_open ]',
    '...\n',
  ];
  const folder = path.dirname(scratchFile('libiconv.tbd', stub.join('\n')));
  return [
    `-L${folder}`,
    ...SETTINGS.nbb_macos_libraries,
    '-Wl,-undefined,dynamic_lookup',
    `-Wl,-install_name,@rpath/${name}.node`,
  ];
}

/**
 * A DLL names the file that it imports from, and the program need not be called node.exe. So this
 * fills the table of imports by itself, from whatever program has loaded it.
 *
 * @param {string} headers Node's.
 */
function forWindows(headers) {
  /** @type {(files: string[], pattern: RegExp) => string[]} */
  const namesIn = (files, pattern) =>
    files.flatMap((file) => fs.readFileSync(file, 'utf8').match(pattern) ?? []);
  const api = ['js_native_api.h', 'node_api.h'].map((file) => path.join(headers, file));
  const used = new Set(namesIn(filesIn(path.join(root, 'cpp')), /\buv_\w+/g));
  const names = new Set([
    ...namesIn(api, /(?<=NAPI_CDECL\s+)(napi|node_api)_\w+/g),
    ...namesIn([path.join(headers, 'uv.h')], /\buv_\w+(?=\()/g).filter((name) => used.has(name)),
  ]);
  const source = [
    '#include <windows.h>',
    'static long long Missing(void) { return -1; }',
    'static void* Find(const char* name) {',
    '  HMODULE library = GetModuleHandleW(L"libnode.dll");',
    '  FARPROC found = GetProcAddress(library ? library : GetModuleHandleW(NULL), name);',
    '  return found ? (void*)found : (void*)Missing;',
    '}',
    ...[...names].map((name) => `void* __imp_${name};`),
    '__attribute__((constructor(101))) static void Import(void) {',
    ...[...names].map((name) => `  __imp_${name} = Find("${name}");`),
    '}\n',
  ];
  return [scratchFile('imports.c', source.join('\n')), ...SETTINGS.nbb_windows_libraries];
}

/**
 * @param {string} platform
 * @param {string} name The addon's.
 * @param {string} headers Node's.
 * @returns {string[]}
 */
function linkArguments(platform, name, headers) {
  if (platform === 'win32') return forWindows(headers);
  return platform === 'darwin' ? forMacos(name) : forLinux();
}

module.exports = { ENTRY_POINTS, linkArguments };
