'use strict';

// `flag`, `mode` and `flush` mean what they do in node:fs.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');

const nbbFs = require('native-byte-buffer/fs');

const { expectContents, fileOf } = require('../support/files');
const { temporary } = require('../support/kit');
const { codeOf } = require('../support/members');
const { onPosix } = require('../support/platform');
const { testTracing } = require('../support/programs');

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_WRONLY } = fs.constants;
const NEW = Buffer.from('new');

/** What a write does to a file that exists, and to one that does not. */
async function effectsOf(write, options) {
  const effects = [];
  for (const file of [fileOf('the old'), temporary()]) {
    const code = await codeOf(() => write(file, NEW, options));
    effects.push([
      code,
      fs.existsSync(file) && [`${fs.readFileSync(file)}`, fs.statSync(file).mode],
    ]);
  }
  return effects;
}

describe.each(['writeFile', 'writeFileSync'])('%s()', (name) => {
  const write = nbbFs[name];
  const WHOLE = [
    ...['w', 'w+', 'wx', 'ax', null].map((flag) => ({ flag })),
    ...[0o600, 0o777, '640', 0o400].map((mode) => ({ mode })),
    { flag: 'wx', mode: 0o600, flush: true },
  ];
  const PARTIAL = ['a', 'a+', 'as', 'r', 'r+', O_WRONLY | O_CREAT, O_WRONLY | O_APPEND];

  test.each([...WHOLE, ...PARTIAL.map((flag) => ({ flag }))])(
    'does %j as Node',
    async (options) => {
      expect(await effectsOf(write, options)).toEqual(await effectsOf(fs.writeFileSync, options));
    },
  );

  test.each(WHOLE)('does %j as Node when atomic', async (options) => {
    expect(await effectsOf(write, { ...options, atomic: true })).toEqual(
      await effectsOf(fs.writeFileSync, options),
    );
  });

  test.each([
    ...PARTIAL.map((flag) => [{ flag, atomic: true }, 'ERR_OUT_OF_RANGE']),
    [{ flag: 'append' }, 'ERR_OUT_OF_RANGE'],
    [{ flag: true }, 'ERR_INVALID_ARG_TYPE'],
    [{ flag: 'a', offset: 0 }, 'ERR_INVALID_ARG_TYPE'],
    [{ mode: 'rw-' }, 'ERR_OUT_OF_RANGE'],
    [{ mode: -1 }, 'ERR_OUT_OF_RANGE'],
    [{ flush: 'yes' }, 'ERR_INVALID_ARG_TYPE'],
  ])('refuses %j, and changes nothing', async (options, code) => {
    expect(await effectsOf(write, options)).toEqual([
      [code, ['the old', expect.any(Number)]],
      [code, false],
    ]);
  });

  onPosix.test.each([false, true])("with 'wx' follows no link (atomic: %p)", async (atomic) => {
    const [link, target] = [temporary(), temporary()];
    fs.symlinkSync(target, link);
    expect(await codeOf(() => write(link, NEW, { flag: 'wx', atomic }))).toBe('EEXIST');
    expect(fs.existsSync(target)).toBe(false);
  });
});

testTracing('flush syncs the file, and only flush does', () => {
  const syncs = (flush) => {
    const source = `require('native-byte-buffer/fs').writeFile(process.argv[1], Buffer.of(1), { flush: ${flush} })`;
    const args = ['-f', '-e', 'trace=fsync', process.execPath, '-e', source, temporary()];
    return spawnSync('strace', args, { cwd: __dirname, encoding: 'utf8' }).stderr.includes(
      'fsync(',
    );
  };
  expect([true, false].map(syncs)).toEqual([true, false]);
});

onPosix.test('the reading calls take a flag', async () => {
  const link = temporary();
  fs.symlinkSync(fileOf('secret'), link);
  for (const read of [
    nbbFs.readFile,
    nbbFs.readFileSync,
    (...args) => nbbFs.readChunks(...args).next(),
  ]) {
    expect(await codeOf(() => read(link, { flag: O_NOFOLLOW }))).toBe('ELOOP');
  }
  expectContents(await nbbFs.readFile(temporary(), { flag: 'a+' }), 'vector', '');
});
