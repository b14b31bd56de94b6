'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const nbbFs = require('native-byte-buffer/fs');

const { child, descriptors, namedPipe, openFile } = require('../support/files');
const kit = require('../support/kit');
const { codeOf } = require('../support/members');
const { IS_WINDOWS, onLinux, onPosix } = require('../support/platform');
const { testMounting, testTracing } = require('../support/programs');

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

  onPosix.test('makes a file as a plain write would, also with the longest name', async () => {
    fs.writeFileSync(file, '');
    const long = Buffer.concat([Buffer.from(`${folder}/`), Buffer.alloc(255, 0xff)]);
    await write(long);
    expect([fs.readFileSync(long), modeOf(long)]).toEqual([NEW, modeOf(file)]);
    fs.unlinkSync(long);
    expect(fs.readdirSync(folder)).toEqual(['data']);
  });

  onPosix.test.each([0o600, 0o666, 0o444, 0o4755])(
    'keeps the mode %d, and the owner',
    async (mode) => {
      fs.writeFileSync(file, 'old');
      if (process.getuid() === 0) fs.chownSync(file, 1234, 5678);
      fs.chmodSync(file, mode);
      const [{ uid, gid }, reader] = [fs.statSync(file), fs.openSync(file, 'r')];
      await write(file);
      expect([fs.readFileSync(file), modeOf(file)]).toEqual([NEW, mode]);
      expect(fs.statSync(file)).toMatchObject({ uid, gid });
      expect(fs.readFileSync(reader, 'utf8')).toBe('old');
      fs.closeSync(reader);
    },
  );

  onPosix.test.each([true, false])(
    'writes through links (to a file that exists: %p)',
    async (exists) => {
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
    },
  );

  test('refuses what is no regular file, and leaves nothing behind', async () => {
    if (!IS_WINDOWS) fs.symlinkSync('data', file);
    const before = descriptors();
    for (const [target, code] of [
      ...(IS_WINDOWS
        ? []
        : [
            [file, 'ELOOP'],
            [namedPipe(), 'ERR_NBB_UNSUPPORTED'],
          ]),
      [folder, 'EISDIR'],
      [at('new/'), 'EISDIR'],
      [at('no/such'), 'ENOENT'],
      ['', 'ENOENT'],
    ]) {
      expect([target, await codeOf(() => write(target))]).toEqual([target, code]);
    }
    expect([fs.readdirSync(folder), descriptors()]).toEqual([IS_WINDOWS ? [] : ['data'], before]);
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

onPosix.test(
  'a write that the system cuts short leaves the old contents and no temporary file',
  () => {
    fs.writeFileSync(file, 'old');
    expect(writeThrough('ulimit -f 100 && "$@"').stdout).toBe('EFBIG data old\n');
  },
);

testMounting('so does a full disk', () => {
  const script = `mount -t tmpfs -o size=1m none ${folder} && printf old > ${file} && "$@"`;
  expect(writeThrough(script, 'unshare', '-rm').stdout).toBe('ENOSPC data old\n');
});

testTracing('the file is synced before the rename, and its folder after', () => {
  const { stderr } = writeThrough('strace -y -e trace=/^fsync,/^rename "$@"');
  const calls = [...stderr.matchAll(/^(fsync|rename)\w*\(.*?\/([^/">]*)[">]/gm)];
  expect(calls.map(([, call, name]) => (call === 'rename' ? call : name))).toEqual([
    expect.stringMatching(/\.tmp$/),
    'rename',
    path.basename(folder),
  ]);
});

describe('on a file system that refuses a call', () => {
  const refusing = (how) => {
    fs.writeFileSync(file, 'old', { mode: 0o640 });
    const { stdout } = writeThrough(`strace -o /dev/null -e inject=${how} "$@"`);
    return [stdout, fs.statSync(file).size, modeOf(file), fs.readdirSync(folder)];
  };

  testTracing('a refused fchmod leaves the file for its owner alone', () => {
    expect(refusing('fchmod:error=EPERM')).toEqual(['', 2 * MiB, 0o600, ['data']]);
  });

  testTracing('a refused fsync of the folder is no failure', () => {
    expect(refusing('fsync:error=EINVAL:when=2')).toEqual(['', 2 * MiB, 0o640, ['data']]);
  });

  testTracing('a failed fsync of the file leaves the old contents', () => {
    expect(refusing('fsync:error=EIO:when=1')).toEqual(['EIO data old\n', 3, 0o640, ['data']]);
  });
});

onLinux.test(
  'through /proc, a file that has a name is replaced, and one that has none is refused',
  async () => {
    fs.writeFileSync(file, 'old');
    const link = `/proc/self/fd/${openFile(file)}`;
    const write = () => nbbFs.writeFile(link, NEW, { atomic: true });
    await write();
    expect(await codeOf(write)).toBe('ERR_NBB_UNSUPPORTED');
    expect([fs.readdirSync(folder), fs.readFileSync(file), `${fs.readFileSync(link)}`]).toEqual([
      ['data'],
      NEW,
      'old',
    ]);
  },
);

describe('saves to one file take effect in the order of their calls', () => {
  const LARGE = Buffer.alloc(8 * MiB);
  const save = (target, bytes, more) => nbbFs.writeFile(target, bytes, { atomic: true, ...more });
  const left = () => [fs.readFileSync(file, 'utf8').slice(0, 9), fs.readdirSync(folder).sort()];

  onPosix.test('a small one after a large one, under any of its names', async () => {
    fs.symlinkSync('data', at('link'));
    for (const name of [file, at('link'), `${folder}/./data`, path.relative('.', file)]) {
      await Promise.all([save(at('link'), LARGE), save(name, NEW)]);
      expect(left()).toEqual(['new', ['data', 'link']]);
    }
  });

  test('a synchronous one, at any moment of an earlier one', async () => {
    for (let turns = 0, settled = false; !settled; turns++) {
      let done = false;
      const earlier = save(file, Buffer.from('earlier')).then(() => (done = true));
      for (let i = 0; i < turns && !done; i++) await kit.turn();
      settled = done;
      nbbFs.writeFileSync(file, NEW, { atomic: true });
      await earlier;
      expect(left()).toEqual(['new', ['data']]);
      turns += turns >> 2;
    }
  });

  test('many, of which some fail or are aborted', async () => {
    const controller = new AbortController();
    const saves = Array.from({ length: 40 }, (_, i) =>
      codeOf(() =>
        save(i % 4 === 1 ? at('no/such') : file, Buffer.from(`${i}`), {
          signal: i % 4 === 3 ? controller.signal : undefined,
        }),
      ),
    );
    await saves[0];
    controller.abort();
    const codes = await Promise.all(saves);
    expect(codes.slice(-4)).toEqual(['no error', 'ENOENT', 'no error', 'ABORT_ERR']);
    expect(left()).toEqual(['38', ['data']]);
  });

  test("of two with 'wx', the first wins", async () => {
    const codes = [Buffer.alloc(MiB, 'first    '), NEW].map((bytes) =>
      codeOf(() => save(file, bytes, { flag: 'wx' })),
    );
    expect(await Promise.all(codes)).toEqual(['no error', 'EEXIST']);
    expect(left()).toEqual(['first    ', ['data']]);
  });
});

onPosix.test('readers and a kill find one whole version, never a mix', async () => {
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
