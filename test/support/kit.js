'use strict';

// Helpers for tests, in jest and in the child processes that `isolated` starts.

const fs = require('node:fs');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { once } = require('node:events');
const { setTimeout: sleep, setImmediate: turn } = require('node:timers/promises');
const v8 = require('node:v8');
const vm = require('node:vm');
const { Worker } = require('node:worker_threads');

const nbb = require('native-byte-buffer');
const probe = require('../addon/build/Release/probe.node');

const KiB = 2 ** 10;
const MiB = 2 ** 20;

v8.setFlagsFromString('--expose-gc');
const gc = vm.runInNewContext('gc');

/** How often to repeat a long test. With NBB_BRIEF, it is a fifth. */
const rounds = (count) => (process.env.NBB_BRIEF ? count / 5 : count);

/** Waits for a condition, and throws if it does not come. */
async function until(condition, between = () => {}) {
  for (const deadline = Date.now() + 20_000; !condition(); await sleep(2)) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
    between();
  }
}

const collectUntil = (condition) => until(condition, gc);

/** Returns once everything that is garbage now has been finalized. */
async function collect() {
  for (let round = 0; round < 2; round++) {
    const { ticket } = probe.exportCounted('array', 1);
    await turn();
    await collectUntil(() => probe.releases(ticket) === 1);
  }
}

/** The error that `action` throws. */
function thrown(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error(`${action} did not throw`);
}

/** Where native code finds a handle's or a view's bytes. */
function addressOf(value) {
  const pin = probe.pin(value);
  pin.release();
  return pin.address;
}

/** The distinct values among the bytes, in ascending order. */
function distinct(bytes) {
  const isUniform =
    Buffer.isBuffer(bytes) && bytes.length > 1 && bytes.subarray(1).equals(bytes.subarray(0, -1));
  if (isUniform) return [bytes[0]];
  const seen = new Uint8Array(256);
  for (let i = 0; i < bytes.length; i++) seen[bytes[i]] = 1;
  return [...seen.keys()].filter((value) => seen[value]);
}

/** Bytes in which a shift or a swap of parts would show. */
function pattern(length) {
  const period = Buffer.from(Array.from({ length: 251 }, (_, i) => i + 1));
  return Buffer.alloc(length, period);
}

function touch(bytes) {
  for (let i = 0; i < bytes.length; i += 4096) bytes[i] = 1;
}

/** Takes a view's memory into an ArrayBuffer that the package cannot detach. */
const movers = {
  async 'a byte stream'(view) {
    const stream = new ReadableStream({ type: 'bytes', start: (source) => source.enqueue(view) });
    return (await stream.getReader().read()).value;
  },
  ...(ArrayBuffer.prototype.transfer && {
    'transfer()': async (view) => new Uint8Array(view.buffer.transfer()),
  }),
};

const resources = [];

/** Has `resource` closed when the test ends. */
function use(resource) {
  resources.push(resource);
  return resource;
}

function closeResources() {
  for (const resource of resources.splice(0)) resource.close();
}

let folder;
let files = 0;

/** A path that nothing has used, in a folder that `removeTemporaries` removes. */
function temporary(extension = '') {
  folder ??= fs.mkdtempSync(path.join(process.env.TEST_FOLDER ?? os.tmpdir(), 'nbb-test-'));
  return path.join(folder, `${++files}${extension}`);
}

function removeTemporaries() {
  try {
    if (folder) fs.rmSync(folder, { recursive: true });
  } catch (error) {
    // Wine keeps a file's name for as long as it is open. scripts/windows.js sweeps up.
    if (process.platform !== 'win32') throw error;
  }
  folder = undefined;
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { host: '127.0.0.1', port: server.address().port };
}

/** A connection on loopback whose far end reads nothing until `receive()`, which reads it all. */
async function stalledSocket() {
  const server = net.createServer({ pauseOnConnect: true });
  const socket = net.connect(await listen(server));
  const [[peer]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  server.close();
  return { socket, peer, receive: async () => Buffer.concat(await peer.toArray()) };
}

/** A pipe of Windows, whose server passes each client to `serve`. It keeps no process alive. */
function windowsPipe(serve) {
  const name = `\\\\.\\pipe\\nbb-${require('node:crypto').randomUUID()}`;
  const server = net.createServer((client) => serve(client.on('error', () => {})));
  return { name, server: server.listen(name).unref() };
}

/** A descriptor that has nothing to read until `send(bytes)`. */
function silentPipe() {
  if (process.platform === 'win32') {
    const { name, server } = windowsPipe(() => server.close());
    const connected = once(server, 'connection');
    const fd = fs.openSync(name, 'r+');
    let client;
    const send = async (bytes) => {
      [client] = await connected;
      await new Promise((resolve) => client.write(bytes, resolve));
    };
    return { fd, send, close: () => (client?.destroy(), fs.closeSync(fd)) };
  }
  const fifo = temporary();
  require('node:child_process').execFileSync('mkfifo', [fifo]);
  const fd = fs.openSync(fifo, 'r+');
  return { fd, send: (bytes) => fs.writeSync(fd, bytes), close: () => fs.closeSync(fd) };
}

/** Reads a silent pipe into each of `targets`, until the result is called. Each gets one 0x33. */
function pendingReads(...targets) {
  const { fd, send, close } = silentPipe();
  const reads = targets.map(
    (target) => new Promise((resolve) => fs.read(fd, target, 0, 1, null, resolve)),
  );
  return async () => {
    await Promise.all([send(Buffer.alloc(reads.length, 0x33)), ...reads]);
    close();
  };
}

/** Keeps the event loop from being idle, until the result is called. */
const keepBusy = () => pendingReads(Buffer.alloc(1));

/** Occupies every libuv thread, so that later requests stay queued until the result is called. */
function blockThreadPool() {
  const threads = Number(process.env.UV_THREADPOOL_SIZE ?? 4);
  return pendingReads(...Array.from({ length: threads }, () => Buffer.alloc(1)));
}

/** Work for libuv's threads that Node does not list. */
const unlistedWork = () =>
  new Promise((resolve) => require('node:crypto').randomFill(Buffer.alloc(1), resolve));

/** Blocks the threads with unlisted work waiting, which may have the pointer of any view. */
function blockWithUnlistedWork() {
  const unblock = blockThreadPool();
  const work = unlistedWork();
  return () => Promise.all([unblock(), work]);
}

/** One short job after another for libuv's threads, until the result is called. */
function keepHashing() {
  let stopped = false;
  const work = (async () => {
    while (!stopped) await unlistedWork();
  })();
  return () => ((stopped = true), work);
}

/** Leaves a write pending on each of `count` sockets, until the result is called. */
async function stallWrites(count) {
  const sockets = [];
  const server = net.createServer({ pauseOnConnect: true }, (peer) => sockets.push(peer));
  const address = process.platform === 'win32' ? await listen(server) : { path: temporary() };
  if (address.path) await once(server.listen(address), 'listening');
  const bytes = Buffer.alloc(address.path ? 512 * KiB : 16 * MiB);
  for (let i = 0; i < count; i++) {
    const socket = net.connect(address).on('error', () => {});
    await Promise.all([once(socket, 'connect'), once(server, 'connection')]);
    sockets.push(socket);
    socket.write(bytes);
  }
  server.close();
  return () => sockets.forEach((socket) => socket.destroy());
}

const switchProofsOff = () => require('../../dist/buffer/holds/proofs').switchProofsOff();

/** Runs `work(kit, workerData, parentPort)` in a worker. It sees nothing of the scope around it. */
function spawn(work, workerData) {
  const source = `
    const { workerData, parentPort } = require('node:worker_threads');
    require = require('node:module').createRequire(${JSON.stringify(__filename)});
    (${work})(require('./kit'), workerData, parentPort);`;
  return new Worker(source, { eval: true, workerData });
}

/** Resolves with the messages of a worker once it has ended well. */
async function outcomeOf(worker) {
  const messages = [];
  const [status] = await once(
    worker.on('message', (message) => messages.push(message)),
    'exit',
  );
  if (status !== 0) throw new Error(`the worker ended with ${status}`);
  return messages;
}

module.exports = {
  ...nbb,
  KiB,
  MiB,
  addressOf,
  blockThreadPool,
  blockWithUnlistedWork,
  closeResources,
  collect,
  collectUntil,
  distinct,
  gc,
  keepBusy,
  keepHashing,
  listen,
  movers,
  outcomeOf,
  pattern,
  pendingReads,
  probe,
  removeTemporaries,
  rounds,
  silentPipe,
  spawn,
  stalledSocket,
  stallWrites,
  switchProofsOff,
  temporary,
  thrown,
  touch,
  turn,
  unlistedWork,
  until,
  use,
  windowsPipe,
};
