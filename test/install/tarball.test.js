'use strict';

// What `npm pack` makes, installed with scripts off and no compiler on the PATH.

const fs = require('node:fs');
const path = require('node:path');

const esbuild = require('esbuild');

const { filesIn, installed, root } = require('../../scripts/run');
const { NODES, runtime } = require('../../scripts/runtimes');
const { OLDEST_SYSTEM, tooNew } = require('../../scripts/symbols');
const typedPrograms = require('../support/typed-programs');
const { expectMainJob, folder, newProject, shell, succeed } = require('./user');

const NAME = 'native-byte-buffer.glibc.node';
const REBUILD = 'npm_config_build_from_source=true npm rebuild native-byte-buffer';

const cwd = newProject();
const home = path.join(cwd, 'node_modules', 'native-byte-buffer');
const bare = { PATH: folder(), TMPDIR: folder() };
let tarball;

beforeAll(() => {
  for (const name of ['npm', 'npx', 'sh', 'mkfifo']) {
    const file = succeed(['sh', '-c', `command -v ${name}`], cwd).trim();
    fs.symlinkSync(file, path.join(bare.PATH, name));
  }
  fs.symlinkSync(process.execPath, path.join(bare.PATH, 'node'));
  tarball = path.join(cwd, succeed(['npm', 'pack', '-s', '--pack-destination', cwd], root).trim());
  succeed(['npm', 'install', '--ignore-scripts', '--no-audit', tarball], cwd, bare);
});

/** A copy of the project, in which `change(folder of the package)` has been made. */
function changed(change) {
  const copy = folder();
  fs.cpSync(cwd, copy, { recursive: true });
  change(path.join(copy, path.relative(cwd, home)));
  return copy;
}

/** Renames something that a prebuild links, which this system then lacks. */
const linking = (addon, from, to) =>
  changed((copy) => {
    const file = path.join(copy, 'prebuilds', 'linux-x64', addon, NAME);
    fs.writeFileSync(file, fs.readFileSync(file, 'latin1').replace(from, to), 'latin1');
  });

/** The code and the message of the error that loading gives. */
function failure(specifier, where, env) {
  const script = `try { require('${specifier}') } catch (e) { console.log(e.code, e.message) }`;
  return succeed(['node', '-e', script], where, { ...bare, ...env }).trim();
}

describe('the tarball', () => {
  const files = () => filesIn(home).map((file) => path.relative(home, file));

  test('has the JavaScript, the types and every C++ file, and no tests', () => {
    const sources = filesIn(path.join(root, 'cpp')).map((file) => path.relative(root, file));
    const others = ['binding.gyp', 'LICENSE', 'dist/index.js', 'dist/index.d.ts'];
    expect(files()).toEqual(expect.arrayContaining([...sources, ...others]));
    expect(files().filter((file) => /^(build|scripts|src|test)\//.test(file))).toEqual([]);
  });

  test('has the prebuilds, which need no newer system than the manual says', () => {
    const binaries = files().filter((file) => file.endsWith('.node'));
    const folders = ['arm64/bench', 'arm64', 'x64/bench', 'x64/image', 'x64'];
    expect(binaries).toEqual(folders.map((name) => `prebuilds/linux-${name}/${NAME}`));
    for (const file of binaries.map((file) => path.join(home, file))) {
      expect(tooNew(file)).toEqual([]);
      expect(tooNew(file, { GLIBC: '2.1' })).not.toEqual([]);
    }
    const manual = fs.readFileSync(path.join(home, 'docs', 'install.md'), 'utf8');
    for (const version of Object.entries(OLDEST_SYSTEM))
      expect(manual).toContain(version.join('_'));
  });

  test('has the other image libraries inside its addon, with their licences', () => {
    const image = path.join(home, 'prebuilds', 'linux-x64', 'image');
    const script = `console.log(Object.keys(require('${path.join(image, NAME)}').libraries).join())`;
    expect(succeed(['node', '-e', script], cwd)).toContain('ISA-L,libdeflate,zimg,lcms2');
    const linked = succeed(['readelf', '--dynamic', '--dyn-syms', '--wide', NAME], image);
    expect(linked).toContain('libjpeg.so');
    expect(linked).not.toMatch(/isal|libdeflate|zimg|lcms|\bcms/);
    expect(fs.readdirSync(image).filter((name) => name.startsWith('LICENSE'))).toHaveLength(4);
  });

  test.each([
    ['publint', 'run', '--strict'],
    ['attw', '--no-definitely-typed'],
  ])('passes %s', (tool, ...flags) => {
    const result = shell([installed(`.bin/${tool}`), ...flags, tarball], cwd);
    expect(result).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/All good|No problems/),
    });
  });

  test.each([
    ['5.2', '20.19'],
    ['5.9', '24'],
  ])('has types that TypeScript %s compiles, with those of Node %s', (version, node) => {
    const project = newProject();
    const packages = [tarball, `typescript@${version}`, `@types/node@${node}`];
    succeed(['npm', 'install', '--ignore-scripts', '--no-audit', ...packages], project);
    for (const [name, text] of Object.entries(typedPrograms.files)) {
      fs.writeFileSync(path.join(project, name), text);
    }
    expect(succeed(['npx', '--no', '--', 'tsc', ...typedPrograms.flags], project)).toBe('');
  });

  test('compiles nothing when install scripts are on', () => {
    const project = newProject();
    succeed(['npm', 'install', '--no-audit', '--foreground-scripts', tarball], project, bare);
    expect(fs.readdirSync(path.join(project, path.relative(cwd, home)))).not.toContain('build');
  });

  test('has a benchmark that runs through npx, with no peers', () => {
    const command = ['npx', '--no', 'native-byte-buffer', 'bench', '--quick', '--json', 'C++'];
    expect(JSON.parse(succeed(command, cwd, bare)).cases.length).toBeGreaterThan(0);
  });
});

describe.each([
  ...NODES.map((name) => [name, ['--expose-gc']]),
  ['bun', []],
  ['deno', ['run', '--allow-all', '--v8-flags=--expose-gc']],
])('on %s', (name, flags) => {
  test('the main job runs', () =>
    expectMainJob([runtime(name), ...flags, 'convert.cjs'], cwd, bare));

  test('the lifetime rules hold', () => {
    expect(succeed([runtime(name), ...flags, 'rules.cjs'], cwd, bare)).toMatch(/every rule holds/);
  });
});

describe('on linux-arm64, under qemu', () => {
  const node = (...args) =>
    succeed(['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', runtime('node-arm64'), ...args], cwd);

  test('the lifetime rules hold', () => {
    expect(node('--expose-gc', 'rules.cjs')).toMatch(/every rule holds/);
  });

  test('mappings, text and the map work, and the image addon says how to get it', () => {
    const script = `
      const { mapFile, writeFileSync } = require('native-byte-buffer/fs');
      const { decode, encode, transcode } = require('native-byte-buffer/text');
      const map = new (require('native-byte-buffer/collections').SortedBufferMap)();
      writeFileSync('text.bin', encode(Buffer.from('é€😀', 'utf16le'), 'base64'));
      map.set('key', transcode(decode(mapFile('text.bin'), 'base64'), 'utf16le', 'utf8'));
      console.log(map.get('key').bytes().toString());
      try { require('native-byte-buffer/image') } catch (error) { console.log(error.message) }`;
    expect(node('-e', script)).toMatch(
      new RegExp(`^é€😀\n.* on linux-arm64.*libjpeg-dev.*${REBUILD}`),
    );
  });
});

describe('a failed load names the platform, the cause and the fix', () => {
  const expectAdvice = (message, cause) => {
    expect(message).toMatch(/^ERR_NBB_UNSUPPORTED cannot load \S+ on linux-x64/);
    expect(message).toContain(cause);
    expect(message).toContain(REBUILD);
  };

  test.each([
    ['libjpeg.so.62', 'libjpeg.so.99', 'libjpeg62-turbo'],
    ['libpng16.so.16', 'libpng16.so.99', 'libpng16-16'],
  ])('without %s, and the core still loads', (library, absent, debian) => {
    const where = linking('image', library, absent);
    const message = failure('native-byte-buffer/image', where);
    expectAdvice(message, `This system lacks ${absent}: install it (${debian} on Debian`);
    expect(failure('native-byte-buffer', where)).toBe('');
  });

  test('with too old a C library', () => {
    const where = linking('', 'GLIBC_2.32', 'GLIBC_9.32');
    expectAdvice(failure('native-byte-buffer', where), 'libraries lack GLIBC_9.32');
  });

  // node-gyp-build's own switch, which it sets by itself on Alpine.
  test('on musl', () => {
    expectAdvice(failure('native-byte-buffer', cwd, { LIBC: 'musl' }), 'libc=musl');
  });

  test('and that fix starts a build, though a prebuild loads', () => {
    const { status, stderr } = shell(
      ['sh', '-c', REBUILD],
      changed(() => {}),
      bare,
    );
    expect([status, stderr]).toEqual([1, expect.stringMatching(/gyp ERR! find Python/)]);
  });
});

describe('a bundle of esbuild', () => {
  function bundle(into, options) {
    const outfile = path.join(into, 'out', options?.format ? 'main.mjs' : 'main.cjs');
    const entryPoints = [path.join(cwd, 'convert.cjs')];
    esbuild.buildSync({ entryPoints, outfile, bundle: true, platform: 'node', ...options });
    return outfile;
  }
  const banner = {
    js: "const require = (await import('node:module')).createRequire(import.meta.url);",
  };

  test.each([
    ['that has the package inside', {}],
    ['that is a module', { format: 'esm', banner }],
    ['that leaves the package out', { external: ['native-byte-buffer'] }],
  ])('%s runs where the package is installed', (_, options) =>
    expectMainJob(['node', bundle(cwd, options)], cwd, bare),
  );

  const ofAnotherVersion = (copy) => {
    const file = path.join(copy, 'package.json');
    fs.writeFileSync(file, JSON.stringify({ ...require(file), version: '99.0.0' }));
  };

  test.each([
    ['with no package', folder],
    ['with another version', () => changed(ofAnotherVersion)],
  ])('names the platform and the fix %s', (_, make) => {
    const { stderr } = shell(['node', bundle(make())], cwd, bare);
    expect(stderr).toMatch(/Error: cannot load .* on linux-x64.*--external:native-byte-buffer/);
  });
});
