'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const nbbFs = require('native-byte-buffer/fs');

const { child, descriptors, namedPipe } = require('../support/files');
const kit = require('../support/kit');
const { codeOf } = require('../support/members');
const { testNeeding } = require('../support/programs');

const { MiB, distinct } = kit;
const NEW = Buffer.from('new');

let folder, file;
beforeEach(() => {
  fs.mkdirSync((folder = kit.temporary()));
  file = path.join(folder, 'data');
});

const at = (name) => path.join(folder, name);
const modeOf = (name) => fs.statSync(name).mode & 0o7777;

/** Runs an atomic write of 2 MiB in another process, through a shell script that ends with "$@". */
function writeThrough(script, ...before) {
  const source = `
    try {
      require('native-byte-buffer/fs').writeFileSync(process.argv[1], Buffer.alloc(${2 * MiB}), { atomic: true });
    } catch (error) {
      console.log(error.code, fs.readdirSync(path.dirname(process.argv[1])).join(), fs.readFileSync(process.argv[1], 'utf8'));
    }`;
  const [command, ...args] = [
    ...before,
    'sh',
    '-c',
    script,
    'sh',
    process.execPath,
    '-e',
    source,
    file,
  ];
  return spawnSync(command, args, { cwd: __dirname, encoding: 'utf8' });
}

describe.each(['writeFile', 'writeFileSync'])('an atomic %s()', (name) => {
  const write = (target, options) => nbbFs[name](target, NEW, { atomic: true, ...options });

  test('makes a file as a plain write would, also with the longest name', async () => {
    fs.writeFileSync(file, '');
    const long = Buffer.concat([Buffer.from(`${folder}/`), Buffer.alloc(255, 0xff)]);
    await write(long);
    expect([fs.readFileSync(long), modeOf(long)]).toEqual([NEW, modeOf(file)]);
    fs.unlinkSync(long);
    expect(fs.readdirSync(folder)).toEqual(['data']);
  });

  test.each([0o600, 0o666, 0o444, 0o4755])('keeps the mode %d, and the owner', async (mode) => {
    fs.writeFileSync(file, 'old');
    if (process.getuid() === 0) fs.chownSync(file, 1234, 5678);
    fs.chmodSync(file, mode);
    const [{ uid, gid }, reader] = [fs.statSync(file), fs.openSync(file, 'r')];
    await write(file);
    expect([fs.readFileSync(file), modeOf(file)]).toEqual([NEW, mode]);
    expect(fs.statSync(file)).toMatchObject({ uid, gid });
    expect(fs.readFileSync(reader, 'utf8')).toBe('old');
    fs.closeSync(reader);
  });

  test.each([true, false])('writes through links (to a file that exists: %p)', async (exists) => {
    fs.mkdirSync(at('deep/er'), { recursive: true });
    fs.symlinkSync('deep/er', at('short'));
    fs.symlinkSync('short/../real', at('second'));
    fs.symlinkSync(at('second'), file);
    if (exists) fs.writeFileSync(at('deep/real'), 'old');
    await write(file);
    expect(fs.readFileSync(at('deep/real'))).toEqual(NEW);
    expect([file, at('second')].map((link) => fs.lstatSync(link).isSymbolicLink())).toEqual([
      true,
      true,
    ]);
  });

  test('refuses what is no regular file, and leaves nothing behind', async () => {
    fs.symlinkSync('data', file);
    const before = descriptors();
    for (const [target, code] of [
      [file, 'ELOOP'],
      [folder, 'EISDIR'],
      [at('new/'), 'EISDIR'],
      [at('no/such'), 'ENOENT'],
      ['', 'ENOENT'],
      [namedPipe(), 'ERR_NBB_UNSUPPORTED'],
    ]) {
      expect([target, await codeOf(() => write(target))]).toEqual([target, code]);
    }
    expect([fs.readdirSync(folder), descriptors()]).toEqual([['data'], before]);
  });
});

test('an abort leaves the old contents and no temporary file', async () => {
  fs.writeFileSync(file, 'old');
  const controller = new AbortController();
  const watcher = fs.watch(folder, () => controller.abort());
  const options = { atomic: true, signal: controller.signal };
  const code = await codeOf(() => nbbFs.writeFile(file, Buffer.alloc(8 * MiB), options));
  watcher.close();
  expect([code, fs.readdirSync(folder), `${fs.readFileSync(file)}`]).toEqual([
    'ABORT_ERR',
    ['data'],
    'old',
  ]);
});

test('a write that the system cuts short leaves the old contents and no temporary file', () => {
  fs.writeFileSync(file, 'old');
  expect(writeThrough('ulimit -f 100 && "$@"').stdout).toBe('EFBIG data old\n');
});

const testMounting = testNeeding('unshare and a mount namespace', [
  'unshare',
  '-rm',
  'mount',
  '-t',
  'tmpfs',
  'none',
  __dirname,
]);

testMounting('so does a full disk', () => {
  const script = `mount -t tmpfs -o size=1m none ${folder} && printf old > ${file} && "$@"`;
  expect(writeThrough(script, 'unshare', '-rm').stdout).toBe('ENOSPC data old\n');
});

testNeeding('strace', ['strace', 'true'])(
  'the file is synced before the rename, and its folder after',
  () => {
    const { stderr } = writeThrough('strace -y -e trace=/^fsync,/^rename "$@"');
    const calls = [...stderr.matchAll(/^(fsync|rename)\w*\(.*?\/([^/">]*)[">]/gm)];
    expect(calls.map(([, call, name]) => (call === 'rename' ? call : name))).toEqual([
      expect.stringMatching(/\.tmp$/),
      'rename',
      path.basename(folder),
    ]);
  },
);

test('readers and a kill find one whole version, never a mix', async () => {
  for (let round = 0; round < 5; round++) {
    const writer = child(({ writeFileSync }, _, file) => {
      for (let i = 1; ; i++) {
        writeFileSync(file, Buffer.alloc(2 ** 20, i), { atomic: true });
        if (i === 1) process.send('started');
      }
    }, file);
    await writer.said();
    const check = () => {
      const bytes = fs.readFileSync(file);
      expect([bytes.length, distinct(bytes).length]).toEqual([MiB, 1]);
    };
    for (let reads = 0; reads < 5 + round * 3; reads++) check();
    await writer.kill();
    check();
  }
});
