'use strict';

const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');

const { temporary, use, windowsPipe } = require('./kit');
const { IS_LINUX, IS_WINDOWS } = require('./platform');

function isOpen(fd) {
  try {
    return Boolean(fs.fstatSync(fd));
  } catch (error) {
    return error.code !== 'EBADF';
  }
}

const descriptors = () =>
  (IS_LINUX ? fs.readdirSync('/proc/self/fd') : [...Array(256).keys()].filter(isOpen)).length;

function fileOf(bytes) {
  const file = temporary();
  fs.writeFileSync(file, bytes);
  return file;
}

/** A file that takes no disk space, but for `text` at `offset`, where it ends. */
function sparseFile(offset, text) {
  const file = fileOf('');
  fs.truncateSync(file, offset);
  fs.appendFileSync(file, text);
  return file;
}

function servedPipe(serve) {
  const { name, server } = windowsPipe(serve);
  return { name, close: () => server.close() };
}

function namedPipe() {
  if (IS_WINDOWS) return use(servedPipe((client) => client.resume())).name;
  const file = temporary();
  execFileSync('mkfifo', [file]);
  return file;
}

/** A named pipe that delivers `bytes` once somebody opens it. */
function pipeOf(bytes) {
  if (IS_WINDOWS) return use(servedPipe((client) => client.end(bytes))).name;
  const file = namedPipe();
  fs.promises.writeFile(file, bytes).catch(() => {});
  return file;
}

/** A descriptor that is closed when the test ends. */
function openFile(file, flags = 'r+') {
  const fd = fs.openSync(file, flags);
  use({ close: () => fs.closeSync(fd) });
  return fd;
}

/** Checks a buffer, and closes it. */
function expectContents(buffer, kind, bytes) {
  expect([buffer.kind, buffer.length]).toEqual([kind, bytes.length]);
  expect(buffer.borrow((actual) => actual.equals(Buffer.from(bytes)))).toBe(true);
  buffer.close();
}

/**
 * Starts `work(nbbFs, fs, input)` in another process, which is killed when the test ends.
 * `said()` resolves with the next thing that it passes to `process.send`.
 */
function child(work, input) {
  const source = `(${work})(require('native-byte-buffer/fs'), require('fs'), ${JSON.stringify(input)})`;
  const other = spawn(process.execPath, ['-e', source], {
    cwd: __dirname,
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  const ended = once(other, 'exit');
  const kill = () => (other.kill('SIGKILL'), ended);
  use({ close: kill });
  return { pid: other.pid, kill, said: async () => (await once(other, 'message'))[0] };
}

module.exports = {
  child,
  descriptors,
  expectContents,
  fileOf,
  namedPipe,
  openFile,
  pipeOf,
  sparseFile,
};
