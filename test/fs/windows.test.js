'use strict';

// What is different on Windows. The other files here say which of their tests apply there too.

const fs = require('node:fs');
const path = require('node:path');

const nbbFs = require('native-byte-buffer/fs');

const { descriptors, expectContents, fileOf, openFile } = require('../support/files');
const kit = require('../support/kit');
const { codeOf } = require('../support/members');
const { onWindows } = require('../support/platform');

const { mapFile, readFile, readInto, tryLockFile, writeFile } = nbbFs;
const { KiB, MiB, pattern, temporary, use } = kit;

const text = (file) => fs.readFileSync(file, 'latin1');

onWindows.describe('on Windows', () => {
  test('the calls that the manual lists are ERR_NBB_UNSUPPORTED, and change nothing', async () => {
    const file = fileOf('abc');
    const [fd, mapped] = [openFile(file), use(mapFile(file))];
    const calls = {
      findConflictingLock: () => nbbFs.findConflictingLock(fd),
      setMode: () => mapped.setMode('write'),
      isResident: () => mapped.isResident(),
      keepSize: () => nbbFs.reserveSpace(fd, MiB, { keepSize: true }),
      lockAllMemory: () => nbbFs.lockAllMemory(),
      unlockAllMemory: () => nbbFs.unlockAllMemory(),
    };
    const manual = text(path.join(__dirname, '..', '..', 'docs', 'install.md'));
    const [section] = /^## On Windows[^]*?^## /m.exec(manual);
    for (const [name, call] of Object.entries(calls)) {
      expect([name, await codeOf(call), section.includes(name)]).toEqual([
        name,
        'ERR_NBB_UNSUPPORTED',
        true,
      ]);
    }
    expect([text(file), mapped.mode]).toEqual(['abc', 'read']);
  });

  test.each(['writeFile', 'writeFileSync'])(
    '%s() takes a long path that is not ASCII',
    async (name) => {
      const folder = path.join(temporary(), 'Ünï-文件-😀', ...Array(4).fill('long'.repeat(20)));
      fs.mkdirSync(folder, { recursive: true });
      const file = path.join(folder, 'данные.bin');
      const write = (contents, options) => nbbFs[name](file, Buffer.from(contents), options);
      await write('first', { atomic: true, flag: 'wx' });
      expect(await codeOf(() => write('again', { atomic: true, flag: 'wx' }))).toBe('EEXIST');
      await write('other', { atomic: true });
      await write('s', { flag: 'a' });
      expectContents(await readFile(file), 'vector', 'others');
      expectContents(mapFile(file), 'map', 'others');
      expect(fs.readdirSync(folder)).toEqual(['данные.bin']);
    },
  );

  test('saves under two spellings of a name keep their order, and the name', async () => {
    const file = temporary('.bin');
    fs.writeFileSync(file, 'old');
    const save = (name, bytes) => writeFile(name, bytes, { atomic: true });
    await Promise.all([
      save(file, Buffer.alloc(8 * MiB)),
      save(file.toUpperCase().replaceAll('\\', '/'), Buffer.from('new')),
    ]);
    expect(text(file)).toBe('new');
    expect(fs.readdirSync(path.dirname(file))).toContain(path.basename(file));
  });

  // Which of the two it is depends on the file system.
  test.each([
    ['open', openFile],
    ['mapped', (file) => use(mapFile(file))],
    ['read-only', (file) => fs.chmodSync(file, 0o444)],
  ])('an atomic write over a file that is %s replaces it, or leaves it alone', async (_, hold) => {
    const file = path.join(temporary(), 'data');
    fs.mkdirSync(path.dirname(file));
    fs.writeFileSync(file, 'old');
    hold(file);
    const [before, { mode }] = [descriptors(), fs.statSync(file)];
    const outcome = await writeFile(file, Buffer.from('new'), { atomic: true }).catch((error) => [
      error.code,
      error.path,
    ]);
    expect([outcome, text(file)]).toEqual(
      outcome ? [['EPERM', fs.realpathSync.native(file)], 'old'] : [undefined, 'new'],
    );
    expect([fs.readdirSync(path.dirname(file)), descriptors(), fs.statSync(file).mode]).toEqual([
      ['data'],
      before,
      mode,
    ]);
  });

  test("reads at offsets, many at once, leave an open file's position to the others", async () => {
    const fd = openFile(fileOf(pattern(MiB)));
    const peek = async (offset) =>
      expectContents(
        await readFile(fd, { offset, length: 9 * KiB }),
        'vector',
        pattern(MiB).subarray(offset, offset + 9 * KiB),
      );
    const inOrder = Buffer.alloc(100 * KiB);
    for (let at = 0; at < inOrder.length; at += KiB) {
      await Promise.all([peek(at * 7), readInto(fd, inOrder.subarray(at, at + KiB)), peek(at + 1)]);
    }
    expect(inOrder.equals(pattern(inOrder.length))).toBe(true);
  });

  test('a lock keeps nobody from reading or writing', () => {
    const file = fileOf('abc');
    use(tryLockFile(openFile(file, 'a')));
    fs.writeFileSync(file, `${text(file)}d`, { flag: 'r+' });
    expect([text(file), tryLockFile(openFile(file))]).toEqual(['abcd', undefined]);
  });

  test('space is reserved through any descriptor that may write, and no byte changes', async () => {
    const file = fileOf('abc');
    await nbbFs.reserveSpace(openFile(file, 'a'), 3, { offset: 2 });
    await nbbFs.reserveSpace(openFile(file), 1);
    expect(text(file)).toBe('abc\0\0');
  });

  test('a mapping begins at any offset, takes advice and locks, and follows its file', () => {
    const file = fileOf(pattern(MiB));
    const mapped = use(mapFile(file, { offset: 70 * KiB + 1 }));
    mapped
      .advise('willneed')
      .advise('dontneed')
      .lock({ offset: 64 * KiB, length: 4 * KiB })
      .unlock();
    fs.writeSync(openFile(file), 'x', 70 * KiB + 1);
    expect([...mapped.bytes().subarray(0, 2)]).toEqual([0x78, pattern(MiB)[70 * KiB + 2]]);
  });

  test('a write to a pipe that nobody reads can be aborted', async () => {
    const { name, server } = kit.windowsPipe((client) => use({ close: () => client.destroy() }));
    use(server);
    const signal = AbortSignal.timeout(100);
    expect(await codeOf(() => writeFile(name, pattern(8 * MiB), { signal, flag: 'r+' }))).toBe(
      'ABORT_ERR',
    );
  });
});
