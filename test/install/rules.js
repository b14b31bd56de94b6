'use strict';

// The lifetime rules, for any runtime that has the package installed and exposes its collector.
// It needs no test framework, and prints the name of each rule that holds.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');

const { BufferPool, NativeByteBuffer, stats } = require('native-byte-buffer');
const { readFile, writeFile } = require('native-byte-buffer/fs');

const MiB = 2 ** 20;
const gc = () => (globalThis.Bun ? globalThis.Bun.gc(true) : globalThis.gc());
const isAll = (bytes, value, length) => Buffer.alloc(length, value).equals(bytes);

async function collectUntil(condition) {
  for (const deadline = Date.now() + 30_000; !condition(); await sleep(5)) {
    assert.ok(Date.now() < deadline, `waited for ${condition} with ${JSON.stringify(stats())}`);
    gc();
  }
}

/** Lets the collector finalize what is garbage now, and gives that memory to somebody else. */
async function churn(pool) {
  const leaked = stats().leakedBuffers;
  (() => NativeByteBuffer.alloc(1))();
  await collectUntil(() => stats().leakedBuffers > leaked);
  const next = pool.acquire();
  next.bytes().fill(0x22);
  return next;
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { host: '127.0.0.1', port: server.address().port };
}

/** A descriptor that has nothing to read until `send(bytes)`. */
async function silentPipe() {
  if (process.platform === 'win32') {
    const name = `\\\\.\\pipe\\nbb-rules-${process.pid}`;
    const server = net.createServer().listen(name);
    const reader = fs.openSync(name, 'r+');
    const [writer] = await once(server, 'connection');
    server.close();
    return { reader, send: (bytes) => writer.end(bytes).unref() };
  }
  execFileSync('mkfifo', ['pipe']);
  const [reader, writer] = [fs.openSync('pipe', 'r+'), fs.openSync('pipe', 'w')];
  fs.rmSync('pipe');
  return { reader, send: (bytes) => (fs.writeSync(writer, bytes), fs.closeSync(writer)) };
}

const rules = {
  'closing is not freeing'() {
    const buffer = NativeByteBuffer.from('shared');
    const part = buffer.subarray(1, 4);
    buffer.close();
    buffer.close();
    assert.deepEqual([buffer.closed, buffer.length, stats().liveBuffers], [true, 0, 1]);
    assert.throws(() => buffer.bytes(), { code: 'ERR_NBB_CLOSED' });
    assert.equal(part.bytes().toString(), 'har');
    part.close();
    assert.equal(stats().liveBuffers, 0);
  },

  'a resize and a close detach the views'() {
    const buffer = NativeByteBuffer.from('abcd');
    const before = [buffer.bytes(), buffer.bytes().subarray(1), buffer.view(Uint32Array)];
    const after = buffer.resize(MiB).bytes();
    assert.equal(after.toString('utf8', 0, 4), 'abcd');
    buffer.close();
    for (const view of [...before, after]) assert.equal(view.length, 0);
  },

  async 'a view that was moved away keeps its bytes'(pool) {
    const lease = pool.acquire();
    const view = lease.bytes().fill(0x11);
    const stream = new ReadableStream({ type: 'bytes', start: (source) => source.enqueue(view) });
    const { value } = await stream.getReader().read();
    lease.close();
    (await churn(pool)).close();
    assert.ok(isAll(value, 0x11, 16 * MiB));
  },

  async 'a view keeps its storage alive, and the collector counts the leak'(pool) {
    const kept = [(() => pool.acquire().bytes().fill(0x11).subarray(8, 16))()];
    (await churn(pool)).close();
    assert.ok(isAll(kept[0], 0x11, 8));
    const leaked = stats().leakedBuffers;
    kept.pop();
    await collectUntil(() => stats().leakedBuffers === leaked + 1);
  },

  async 'a borrow pins'() {
    const buffer = NativeByteBuffer.from('pinned');
    const text = buffer.borrow((bytes) => sleep(1).then(() => bytes.toString()));
    assert.throws(() => buffer.resize(1), { code: 'ERR_NBB_BUSY' });
    buffer.close();
    assert.equal(await text, 'pinned');
  },

  async "the package's own calls pin, and leave no hold"(pool) {
    const lease = NativeByteBuffer.from(Buffer.alloc(MiB, 0x11));
    const written = writeFile('pinned.bin', lease);
    lease.close();
    await written;
    (await readFile('pinned.bin', { pool })).close();
    assert.deepEqual([stats().liveBytes, stats().heldBytes], [0, 0]);
    assert.ok(isAll(fs.readFileSync('pinned.bin'), 0x11, MiB));
  },

  'release is synchronous'(pool) {
    for (let i = 0; i < 100; i++) pool.acquire(8).close();
    assert.deepEqual([pool.stats().inUse, pool.stats().free, stats().liveBytes], [0, 1, 0]);
  },

  async "closing under a socket write sends no other buffer's bytes"(pool) {
    const server = net.createServer({ pauseOnConnect: true });
    const socket = net.connect(await listen(server));
    const [[peer]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
    const lease = pool.acquire();
    socket.end(lease.bytes().fill(0x11));
    lease.close();
    const next = await churn(pool);
    const received = Buffer.concat(await peer.toArray());
    assert.ok(received.length > 0 && isAll(received, 0x11, received.length));
    next.close();
    socket.destroy();
    server.close();
  },

  async "closing under a file read changes no other buffer's bytes"(pool) {
    const { reader, send } = await silentPipe();
    const lease = pool.acquire();
    const read = new Promise((resolve) => fs.read(reader, lease.bytes(), 0, 64, null, resolve));
    await sleep(1); // Some runtimes start the read in a later tick.
    lease.close();
    const next = await churn(pool);
    send(Buffer.alloc(64, 0x33));
    await read;
    assert.ok(isAll(next.bytes(), 0x22, 16 * MiB));
    next.close();
    fs.closeSync(reader);
  },

  async 'writeTo sends all of a buffer that is closed at once'(pool) {
    let next;
    const server = http.createServer(async (_, response) => {
      const lease = pool.acquire();
      lease.bytes().fill(0x11);
      const written = lease.writeTo(response);
      lease.close();
      await written;
      response.end();
      next = churn(pool);
    });
    const request = http.get({ ...(await listen(server)), agent: false });
    const [response] = await once(request, 'response');
    assert.ok(isAll(Buffer.concat(await response.toArray()), 0x11, 16 * MiB));
    (await next).close();
    server.close();
  },

  'fresh bytes are zero'() {
    const used = NativeByteBuffer.from(Buffer.alloc(MiB, 0x11));
    assert.ok(isAll(used.clear().resize(MiB).bytes(), 0, MiB));
    used.close();
    NativeByteBuffer.from(Buffer.alloc(MiB, 0x11)).close();
    const fresh = NativeByteBuffer.alloc(MiB);
    assert.ok(isAll(fresh.bytes(), 0, MiB));
    fresh.close();
  },

  async 'a token outlives the worker that made it'() {
    fs.writeFileSync(
      'worker.cjs',
      `const { parentPort } = require('node:worker_threads');
      const { NativeByteBuffer } = require('native-byte-buffer');
      const buffer = NativeByteBuffer.alloc(4);
      buffer.bytes().write('sent');
      parentPort.postMessage(buffer.intoToken());`,
    );
    const worker = new Worker(fs.realpathSync('worker.cjs'));
    const [[token]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    const received = NativeByteBuffer.receive(token);
    assert.equal(received.bytes().toString(), 'sent');
    assert.throws(() => NativeByteBuffer.receive(token), { code: 'ERR_NBB_TOKEN' });
    received.close();
  },
};

async function main() {
  for (const [name, check] of Object.entries(rules)) {
    const pool = new BufferPool({ blockSize: 16 * MiB, maxBlocks: 4 });
    await check(pool);
    pool.close();
    await collectUntil(() => stats().liveBuffers === 0 && stats().heldBytes === 0);
    console.log(name);
  }
  console.log('every rule holds');
}

void main();
