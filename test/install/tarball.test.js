'use strict';

// What `npm pack` makes, installed with scripts off and no compiler on the PATH.

const fs = require('node:fs');
const path = require('node:path');

const esbuild = require('esbuild');

const { ADDONS, prebuildOf } = require('../../scripts/prebuilds/targets');
const { filesIn, installed, root } = require('../../scripts/run');
const typedPrograms = require('../support/typed-programs');
const { TESTED } = require('./targets');
const {
  expectMainJob,
  folder,
  installedProject,
  newProject,
  shell,
  succeed,
  TARBALL,
} = require('./user');

const NAME = 'native-byte-buffer.glibc.node';
const REBUILD = 'npm_config_build_from_source=true npm rebuild native-byte-buffer';

let cwd, home, bare;
beforeAll(() => {
  ({ cwd, home, bare } = installedProject());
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

  test('has the prebuilds, and is under 15 MB', () => {
    const binaries = TESTED.flatMap((target) =>
      ADDONS.map((addon) => prebuildOf(target, addon, home)),
    );
    expect(filesIn(home)).toEqual(expect.arrayContaining(binaries));
    expect(fs.statSync(TARBALL).size).toBeLessThan(15e6);
  });

  test.each([
    ['publint', 'run', '--strict'],
    ['attw', '--no-definitely-typed'],
  ])('passes %s', (tool, ...flags) => {
    const result = shell([installed(`.bin/${tool}`), ...flags, TARBALL], cwd);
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
    const packages = [TARBALL, `typescript@${version}`, `@types/node@${node}`];
    succeed(['npm', 'install', '--ignore-scripts', '--no-audit', ...packages], project);
    for (const [name, text] of Object.entries(typedPrograms.files)) {
      fs.writeFileSync(path.join(project, name), text);
    }
    expect(succeed(['npx', '--no', '--', 'tsc', ...typedPrograms.flags], project)).toBe('');
  });

  test('compiles nothing when install scripts are on', () => {
    const project = newProject();
    succeed(['npm', 'install', '--no-audit', '--foreground-scripts', TARBALL], project, bare);
    expect(fs.readdirSync(path.join(project, path.relative(cwd, home)))).not.toContain('build');
  });

  test('has a benchmark that runs through npx, with no peers', () => {
    const command = ['npx', '--no', 'native-byte-buffer', 'bench', '--quick', '--json', 'C++'];
    expect(JSON.parse(succeed(command, cwd, bare)).cases.length).toBeGreaterThan(0);
  });
});

describe('a failed load names the platform, the cause and the fix', () => {
  const expectAdvice = (message, cause) => {
    expect(message).toMatch(/^ERR_NBB_UNSUPPORTED cannot load \S+ on linux-x64/);
    expect(message).toContain(cause);
    expect(message).toContain(REBUILD);
  };

  test('without a library, and the core still loads', () => {
    const where = linking('image', 'libpthread.so.0', 'libpng16.so.999');
    const message = failure('native-byte-buffer/image', where);
    expectAdvice(message, 'This system lacks libpng16.so.999: install it (libpng16-16 on Debian');
    expect(failure('native-byte-buffer', where)).toBe('');
  });

  test('with too old a C library', () => {
    const where = linking('', 'GLIBC_2.14', 'GLIBC_9.14');
    expectAdvice(failure('native-byte-buffer', where), 'libraries lack GLIBC_9.14');
  });

  // node-gyp-build's own switch.
  test('with no prebuild', () => {
    expectAdvice(failure('native-byte-buffer', cwd, { npm_config_arch: 's390x' }), 'arch=s390x');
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
    expectMainJob((...files) => succeed(['node', bundle(cwd, options), ...files], cwd, bare), cwd),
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
