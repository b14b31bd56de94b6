'use strict';

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');

const { FileLock, findConflictingLock, lockFile, tryLockFile } = require('native-byte-buffer/fs');

const { child, descriptors, fileOf, openFile } = require('../support/files');
const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { codeOf, testClosable } = require('../support/members');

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
  expect(findConflictingLock(fd, second)).toEqual(free ? undefined : extent);
  lock.close();
  expect(isFree(second)).toBe(true);
});

test('closing one shared lock leaves another that overlaps it', () => {
  use(tryLockFile(fd, { shared: true, length: 10 }));
  tryLockFile(fd, { shared: true, offset: 5 }).close();
  expect([isFree({ offset: 7, length: 1 }), isFree({ offset: 10 })]).toEqual([false, true]);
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

test("names the process of another program's classic lock", async () => {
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
