'use strict';

// A user's project, outside the checkout.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const { copyPrograms } = require('./programs');

/** pack.js has made it. */
const TARBALL = process.env.NBB_TARBALL;

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'nbb-user-'));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

const folder = () => fs.mkdtempSync(path.join(scratch, 'project-'));

/** That of a user's shell, which has none of the settings that `npm run` adds. */
function userEnvironment(more) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_/.test(name));
  return { ...Object.fromEntries(inherited), DENO_NO_UPDATE_CHECK: '1', ...more };
}

function shell([command, ...args], cwd, more) {
  const env = userEnvironment(more);
  const result = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 590_000 });
  const { status, stdout, stderr, error } = result;
  return { status, stdout, stderr: error?.message ?? stderr };
}

/** The output of a command that must have succeeded. */
function checked(command, { status, stdout, stderr }) {
  if (status !== 0) throw new Error(`${command.join(' ')}: ${status}\n${stdout}\n${stderr}`);
  return stdout;
}

const succeed = (command, cwd, env) => checked(command, shell(command, cwd, env));

/** A project with its programs, and nothing installed. */
function newProject() {
  const cwd = folder();
  copyPrograms(cwd);
  return cwd;
}

/** The same with the tarball, installed with scripts off. `bare` is an environment with no compiler. */
function installedProject() {
  const [cwd, bare] = [newProject(), { PATH: folder(), TMPDIR: folder() }];
  for (const name of ['npm', 'npx', 'sh']) {
    const file = succeed(['sh', '-c', `command -v ${name}`], cwd).trim();
    fs.symlinkSync(file, path.join(bare.PATH, name));
  }
  fs.symlinkSync(process.execPath, path.join(bare.PATH, 'node'));
  succeed(['npm', 'install', '--ignore-scripts', '--no-audit', TARBALL], cwd, bare);
  return { cwd, home: path.join(cwd, 'node_modules', 'native-byte-buffer'), bare };
}

/** Has `convert(in, out)` make a PNG of a JPEG in `cwd`, and checks the pixels with another decoder. */
async function expectMainJob(convert, cwd) {
  const sharp = require('sharp');
  const [input, output] = ['in.jpg', 'out.png'].map((name) => path.join(cwd, name));
  fs.rmSync(output, { force: true });
  const raw = { width: 64, height: 48, channels: 3 };
  const ramp = Buffer.alloc(64 * 48 * 3).map((_, i) => i / 40);
  await sharp(ramp, { raw }).toFile(input);
  expect(convert('in.jpg', 'out.png')).toMatch(/after : 0 buffers, 0 B live/);
  const pixels = (file) => sharp(fs.readFileSync(file)).raw().toBuffer();
  expect(await pixels(output)).toEqual(await pixels(input));
}

module.exports = {
  checked,
  expectMainJob,
  folder,
  installedProject,
  newProject,
  shell,
  succeed,
  TARBALL,
  userEnvironment,
};
