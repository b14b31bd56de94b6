'use strict';

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');

const fc = require('fast-check');
const { FileLock, findConflictingLock, lockFile, tryLockFile } = require('native-byte-buffer/fs');

const { child, descriptors, fileOf, openFile } = require('../support/files');
const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { codeOf, testClosable } = require('../support/members');
const { checkModel } = require('../support/models');
const { IS_LINUX, IS_WINDOWS, onPosix } = require('../support/platform');

const { thrown, use } = kit;

let file, fd;
beforeEach(() => {
  fd = openFile((file = fileOf('abc')));
});

testClosable(FileLock, () => tryLockFile(fd));

function isFree(options) {
  const lock = tryLockFile(fd, options);
  lock?.close();
  return lock !== undefined;
}

/** The locks on this process's descriptors, as the system has them. */
function systemLocks() {
  const infos = fs
    .readdirSync('/proc/self/fd')
    .filter((name) => fs.existsSync(`/proc/self/fd/${name}`))
    .map((name) => fs.readFileSync(`/proc/self/fdinfo/${name}`, 'utf8'));
  return [...infos.join('').matchAll(/^lock:.* (\d+) (\d+|EOF)$/gm)].map(([, first, last]) => ({
    offset: Number(first),
    length: last === 'EOF' ? Infinity : last - first + 1,
  }));
}

test.each([
  [{}, {}, false],
  [{}, { shared: true, offset: 2 ** 40, length: 1 }, false],
  [{ shared: true }, {}, false],
  [{ shared: true }, { shared: true }, true],
  [{ offset: 10, length: 10 }, { length: 10 }, true],
  [{ offset: 10, length: 10 }, { offset: 19 }, false],
  [{ offset: 10, length: 10 }, { offset: 20 }, true],
  [{ offset: 2 ** 32, length: 1 }, { length: 1 }, true],
])('with %p taken, %p is free: %p', (first, second, free) => {
  const lock = tryLockFile(fd, first);
  const extent = { shared: false, offset: 0, length: Infinity, ...first };
  expect({ ...lock }).toEqual(extent);
  expect(isFree(second)).toBe(free);
  if (!IS_WINDOWS) expect(findConflictingLock(fd, second)).toEqual(free ? undefined : extent);
  lock.close();
  expect(isFree(second)).toBe(true);
});

test('closing one shared lock leaves another that overlaps it', () => {
  use(tryLockFile(fd, { shared: true, length: 10 }));
  tryLockFile(fd, { shared: true, offset: 5 }).close();
  expect([isFree({ offset: 7, length: 1 }), isFree({ offset: 10 })]).toEqual([false, true]);
});

test('the system has just the open locks, whichever descriptors they came through', () => {
  const fds = [fd, openFile(file)];
  const covers = ({ offset, length }, at) => at >= offset && at - offset < length;
  const bytes = Array.from({ length: 16 }, (_, at) => at);
  const step = fc.record({
    through: fc.nat(1),
    close: fc.option(fc.nat(3), { freq: 2 }),
    shared: fc.constantFrom(true, true, true, false),
    offset: fc.nat(8),
    length: fc.constantFrom(1, 2, 3, 6, Infinity),
  });
  checkModel(
    step,
    (steps) => {
      const open = [];
      try {
        for (const { through, close, ...extent } of steps) {
          if (close !== null) open.splice(close, 1)[0]?.close();
          const blocks = (other) =>
            !(other.shared && extent.shared) &&
            bytes.some((at) => covers(other, at) && covers(extent, at));
          const lock = tryLockFile(fds[through], extent);
          const expected = !open.some(blocks);
          if (lock) open.push(lock);
          expect(lock !== undefined).toBe(expected);
        }
        const known = IS_LINUX
          ? systemLocks()
          : bytes.map((offset) => ({ offset, length: 1 })).filter((byte) => !isFree(byte));
        expect(bytes.filter((at) => known.some((lock) => covers(lock, at)))).toEqual(
          bytes.filter((at) => open.some((lock) => covers(lock, at))),
        );
      } finally {
        for (const lock of open) lock.close();
      }
    },
    200,
  );
});

test('holds against a child that has inherited the descriptor', () => {
  use(tryLockFile(fd));
  const source = "process.exit(require('native-byte-buffer/fs').tryLockFile(3) ? 1 : 7)";
  const stdio = ['ignore', 'inherit', 'inherit', fd];
  const { status } = spawnSync(process.execPath, ['-e', source], { cwd: __dirname, stdio });
  expect(status).toBe(7);
});

test('holds against a child and a worker, after the path was opened and closed', async () => {
  const handle = await fs.promises.open(file, 'r+');
  use(await lockFile(handle));
  await handle.close();
  fs.readFileSync(file);
  await kit.collect();
  const other = child(({ tryLockFile }, fs, file) => {
    process.send(tryLockFile(fs.openSync(file, 'r+')) === undefined);
  }, file);
  expect(await other.said()).toBe(true);
  const worker = kit.spawn((_, fd, port) => {
    port.postMessage(require('native-byte-buffer/fs').tryLockFile(fd) === undefined);
  }, fd);
  expect(await kit.outcomeOf(worker)).toEqual([true]);
});

test('a lock that nothing refers to still holds, and keeps no process alive', async () => {
  const held = await isolated(async ({ collect }, file) => {
    const { tryLockFile } = require('native-byte-buffer/fs');
    const fd = require('node:fs').openSync(file, 'r+');
    tryLockFile(fd);
    await collect();
    return tryLockFile(fd) === undefined;
  }, file);
  expect(held).toBe(true);
});

onPosix.test("names the process of another program's classic lock", async () => {
  const script =
    'import fcntl, sys; f = open(sys.argv[1]); fcntl.lockf(f, fcntl.LOCK_SH, 2, 1); print(flush=True); input()';
  const python = spawn('python3', ['-c', script, file]);
  await once(python.stdout, 'data');
  expect(findConflictingLock(fd)).toEqual({ shared: true, offset: 1, length: 2, pid: python.pid });
  python.stdin.end('\n');
  use(await lockFile(fd));
});

test('a waiter gets the lock of a process that is killed, or of a worker that is', async () => {
  const holder = child(({ tryLockFile }, fs, file) => {
    process.send(Boolean(tryLockFile(fs.openSync(file, 'r+'))));
    setInterval(() => {}, 1000);
  }, file);
  expect(await holder.said()).toBe(true);
  const first = lockFile(fd);
  await holder.kill();
  (await first).close();

  const worker = kit.spawn((_, fd, port) => {
    port.postMessage(Boolean(require('native-byte-buffer/fs').tryLockFile(fd)));
    setInterval(() => {}, 1000);
  }, fd);
  expect(await once(worker, 'message')).toEqual([true]);
  const second = lockFile(fd);
  await worker.terminate();
  expect(use(await second).closed).toBe(false);
});

test('waiters take turns, use no libuv thread, and can give up', async () => {
  const before = descriptors();
  const [first, controller, order] = [tryLockFile(fd), new AbortController(), []];
  const aborted = codeOf(() => lockFile(fd, { signal: controller.signal }));
  const waiters = Array.from({ length: 100 }, async (_, i) => {
    const lock = await lockFile(fd);
    order.push(i);
    await kit.turn();
    order.push(i);
    lock.close();
  });
  expect(await fs.promises.readFile(file, 'utf8')).toBe('abc');
  controller.abort();
  expect([await aborted, order]).toEqual(['ABORT_ERR', []]);
  first.close();
  await Promise.all(waiters);
  expect(order).toEqual(waiters.flatMap((_, i) => [i, i]));
  expect(descriptors()).toBe(before);
});

test('refuses wrong arguments, and a descriptor without the access', async () => {
  const [readOnly, writeOnly] = [openFile(file, 'r'), openFile(file, 'a')];
  const before = descriptors();
  for (const [args, code] of [
    [[file], 'ERR_INVALID_ARG_TYPE'],
    [[fd, { shared: 1 }], 'ERR_INVALID_ARG_TYPE'],
    [[fd, { length: 0 }], 'ERR_OUT_OF_RANGE'],
    [[fd, { offset: -1 }], 'ERR_OUT_OF_RANGE'],
    [[2 ** 20], 'EBADF'],
    [[readOnly], 'EBADF'],
    [[writeOnly, { shared: true }], 'EBADF'],
  ]) {
    expect(thrown(() => tryLockFile(...args)).code).toBe(code);
    expect(await codeOf(() => lockFile(...args))).toBe(code);
  }
  expect(await codeOf(() => lockFile(fd, { signal: AbortSignal.abort() }))).toBe('ABORT_ERR');
  expect(thrown(() => new FileLock()).code).toBe('ERR_INVALID_ARG_TYPE');
  expect([descriptors(), isFree()]).toEqual([before, true]);
});
