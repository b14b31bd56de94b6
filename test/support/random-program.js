'use strict';

// A seeded random program over the whole API. Every buffer is filled with one byte of its own, its
// tag, and whoever reads it, however late, may find that tag and no other.

const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { promisify } = require('node:util');
const zlib = require('node:zlib');

const { SortedBufferMap } = require('native-byte-buffer/collections');
const files = require('native-byte-buffer/fs');
const { imdecode, imencode, imresize, imtensor } = require('native-byte-buffer/image');
const { collect, readFrames, toReadable, toWebStream } = require('native-byte-buffer/stream');
const text = require('native-byte-buffer/text');

const { libraries } = require('../../dist/image/binding').codecs;
const kit = require('./kit');

const { Arena, BufferList, BufferPool, ByteCursor, FrameRing, KiB, NativeByteBuffer } = kit;

// From the C heap, and from the warm cache.
const SIZES = [24, 1000, 4 * KiB, 128 * KiB];
const MAX_SIZE = SIZES.at(-1);
const MAX_KEPT = 40;

function expectOnly(tag, bytes) {
  if (Buffer.alloc(bytes.length, tag).equals(bytes)) return;
  assert.fail(`expected only ${tag}, and found ${kit.distinct(bytes)}`);
}

function echo({ NativeByteBuffer }, _, port) {
  const kept = [];
  port.on('message', ({ token, tag }) => {
    const buffer = NativeByteBuffer.receive(token);
    kept.push({ buffer, tag });
    for (const each of kept) {
      if (each.buffer.bytes().some((byte) => byte !== each.tag)) throw new Error('foreign bytes');
    }
    if (kept.length > 3) kept.shift().buffer.close();
  });
}

class Program {
  pool = new BufferPool({ blockSize: MAX_SIZE });
  budget = new kit.MemoryBudget({ maxBytes: 12 * kit.MiB });
  ring = new FrameRing({ frameSize: MAX_SIZE, frames: 4 });
  arena = new Arena({ initialSize: 8 * KiB });
  map = new SortedBufferMap();
  /** { buffer, tag } and { bytes, tag } */
  handles = [];
  views = [];
  pending = new Set();
  failures = [];
  tokens = [];

  constructor(seed) {
    this.seed = (Math.abs(seed) % 2147483646) + 1;
  }

  below = (limit) => (this.seed = (this.seed * 48271) % 2147483647) % limit;
  pick = (choices) => choices[this.below(choices.length)];
  tag = () => 1 + this.below(255);

  keep(buffer, tag) {
    this.handles.push({ buffer, tag });
    if (this.handles.length > MAX_KEPT)
      this.handles.splice(this.below(MAX_KEPT), 1)[0].buffer.close();
  }

  watch(bytes, tag) {
    this.views.push({ bytes, tag });
    if (this.views.length > MAX_KEPT) this.views.splice(this.below(MAX_KEPT), 1);
  }

  fresh(buffer) {
    const tag = this.tag();
    expectOnly(0, buffer.bytes());
    buffer.bytes().fill(tag);
    this.keep(buffer, tag);
  }

  start(promise) {
    const settled = promise.catch((error) => this.failures.push(error));
    this.pending.add(settled);
    settled.then(() => this.pending.delete(settled));
  }

  /** Runs `use` on a file of its own, which is gone afterwards. */
  withFile(contents, use) {
    const file = kit.temporary();
    fs.writeFileSync(file, contents);
    const fd = fs.openSync(file, 'r+');
    fs.unlinkSync(file);
    this.start(use(fd).finally(() => fs.closeSync(fd)));
  }

  /** Runs `use` with a pool, a job or neither. It gives handles to keep, and a job may be closed under it. */
  placed(tag, use) {
    const job = this.below(2) ? this.budget.job() : undefined;
    const isCut = job && this.below(4) === 0;
    const run = async () => {
      const pool = !job && this.below(2) ? this.pool : undefined;
      for (const buffer of await use({ job, pool })) {
        if (job?.closed) continue;
        buffer.borrow((bytes) => expectOnly(tag, bytes));
        if (job && this.below(2)) this.watch(buffer.bytes(), tag);
        else this.keep(job ? job.forget(buffer) : buffer, tag);
      }
    };
    // What the program keeps can fill the budget.
    const forgive = (error) => {
      const isExpected = isCut ? /^(ABORT_ERR|ERR_NBB_CLOSED)$/.test(error.code) : false;
      if (!isExpected && !(job && error.reason === 'memory')) throw error;
    };
    this.start(
      run()
        .catch(forgive)
        .finally(() => job?.close()),
    );
    if (isCut) this.start(kit.turn().then(() => job.close()));
  }

  replaceWorker() {
    const [worker, tokens] = [this.worker, this.tokens.splice(0)];
    if (worker) this.start(worker.terminate().then(() => tokens.forEach(NativeByteBuffer.revoke)));
    this.worker = undefined;
  }
}

/** Each takes the program and a size. */
const MAKERS = {
  alloc: (p, size) => p.fresh(NativeByteBuffer.alloc(size)),
  allocFixed: (p, size) => p.fresh(NativeByteBuffer.allocFixed(size)),
  lease: (p, size) => p.fresh(p.pool.acquire(size)),
  adopt: (p, size) =>
    p.fresh(NativeByteBuffer.adopt(kit.probe.exportCounted('vector', size).exported)),
  cursor(p, size) {
    const cursor = new ByteCursor().seek(size - 1).writeUInt8(0);
    p.fresh(cursor.take());
    cursor.close();
  },
  job(p, size) {
    const tag = p.tag();
    p.placed(tag, async ({ job }) => {
      const buffer = await job?.alloc(size);
      buffer?.borrow((bytes) => (expectOnly(0, bytes), bytes.fill(tag)));
      return buffer ? [buffer] : [];
    });
  },
  arena(p, size) {
    const [bytes, tag] = [p.arena.allocate(size), p.tag()];
    expectOnly(0, bytes);
    p.watch(bytes.fill(tag), tag);
    if (p.below(4) === 0) p.arena.reset();
  },
};

/** Each takes the program, an open handle and its tag. */
const USES = {
  close: (_, buffer) => buffer.close(),
  drop: (p, buffer) => (p.handles = p.handles.filter((each) => each.buffer !== buffer)),
  view: (p, buffer, tag) => p.watch(buffer.bytes().subarray(1), tag),
  intoBuffer: (p, buffer, tag) => p.watch(buffer.intoBuffer(), tag),
  toBuffer: (p, buffer, tag) => p.watch(buffer.toBuffer(), tag),
  until(p, buffer, tag) {
    const fails = p.below(4) === 0;
    const until = kit.turn().then(() => assert.ok(!fails));
    p.watch(buffer.toBuffer({ until }), tag);
    p.start(until.catch(() => {}));
  },
  detach: (p) => kit.configure({ detach: p.below(4) > 0 }),
  move: (p, buffer, tag) => p.keep(buffer.move(), tag),
  subarray: (p, buffer, tag) => p.keep(buffer.subarray(buffer.length >> 2), tag),
  clone: (p, buffer, tag) => p.keep(buffer.clone(), tag),
  resize(p, buffer, tag) {
    const { length } = buffer;
    try {
      buffer.resize(p.pick(SIZES));
    } catch (error) {
      return assert.match(error.code, /^ERR_NBB_(BUSY|UNSUPPORTED)$/);
    }
    expectOnly(0, buffer.bytes().subarray(length));
    buffer.bytes().fill(tag);
  },
  moveAway(p, buffer, tag) {
    const mover = p.pick(Object.values(kit.movers));
    p.start(mover(buffer.bytes()).then((moved) => p.watch(moved, tag)));
  },
  ring(p, buffer, tag) {
    if (p.ring.push(buffer)) p.keep(p.ring.recent(1)[0], tag);
  },
  map(p, buffer, tag) {
    const key = `${p.below(8)}`;
    p.keep(p.map.set(key, p.below(2) ? buffer : buffer.bytes()).get(key), tag);
  },
  list(p, buffer, tag) {
    const list = new BufferList().append(buffer).append(buffer.bytes());
    p.keep(list.consume(buffer.length).flatten(), tag);
    list.close();
  },
  text(p, buffer, tag) {
    const encoded = text.encode(buffer, 'base64');
    p.keep(text.decode(encoded, 'base64'), tag);
    encoded.close();
  },
  send(p, buffer, tag) {
    p.worker ??= kit.spawn(echo).on('error', (error) => p.failures.push(error));
    p.tokens.push(buffer.share());
    p.worker.postMessage({ token: p.tokens.at(-1), tag });
  },
};

/** The same, for I/O that is still in flight when later steps close and reuse its memory. */
const SLOW_USES = {
  bareWrite: (p, buffer, tag) =>
    p.withFile('', async (fd) => {
      await new Promise((resolve) => fs.write(fd, buffer.bytes(), 0, buffer.length, 0, resolve));
      expectOnly(tag, fs.readFileSync(fd));
    }),
  bareRead: (p, buffer, tag) =>
    p.withFile(
      Buffer.alloc(buffer.length, tag),
      (fd) => new Promise((resolve) => fs.read(fd, buffer.bytes(), 0, buffer.length, 0, resolve)),
    ),
  ownFiles: (p, buffer, tag) =>
    p.withFile('', async (fd) => {
      await files.writeFile(fd, buffer);
      p.keep(await files.readFile(fd, { offset: 0, pool: p.pool }), tag);
      p.keep(files.mapFile(fd, { mode: 'copy' }), tag);
    }),
  image(p, data, tag) {
    const convert = async () => {
      const png = await imencode('png', {
        width: 1,
        height: Math.min(data.length, 2000),
        channels: 1,
        data,
      });
      p.keep((await imdecode(png, { pool: p.pool }).finally(() => png.close())).data, tag);
    };
    p.start(convert());
  },
  pixels(p, buffer, tag) {
    const data = buffer.subarray();
    const image = { width: 1, height: Math.min(data.length, 500), channels: 1, data };
    p.placed(tag, async (placement) => {
      const { job } = placement;
      const scope = job ?? new kit.Scope();
      try {
        const png = scope.use(await imencode('png', image, { job }));
        const tensor = scope.use(await imtensor(image, { ...placement, scale: 1 }));
        assert.ok(tensor.view(Float32Array).every((value) => value === tag));
        if (!libraries.zimg) return [(await imdecode(png, placement)).data];
        const wide = scope.use(await imdecode(png, { ...placement, resize: { width: 3 } }));
        return [(await imresize(wide, { ...placement, width: 2 })).data];
      } finally {
        data.close();
        if (!job) scope.close();
      }
    });
  },
  streams(p, buffer, tag) {
    const { length } = buffer;
    const source = p.pick([toReadable, toWebStream])(buffer);
    p.placed(tag, async (placement) => {
      if (p.below(2)) return [await collect(source, placement)];
      const frames = [];
      const frameSize = length % 2 === 0 ? length / 2 : length;
      for await (const frame of readFrames(source, { ...placement, frameSize })) frames.push(frame);
      return frames;
    });
  },
  placedFiles: (p, buffer, tag) =>
    p.placed(tag, async (placement) => {
      const file = kit.temporary();
      files.writeFileSync(file, buffer);
      try {
        const parts = [await files.readFile(file, placement)];
        for await (const chunk of files.readChunks(file, placement)) parts.push(chunk);
        return parts;
      } finally {
        fs.unlinkSync(file);
      }
    }),
  gzip(p, buffer, tag) {
    const check = (zipped) => expectOnly(tag, zlib.gunzipSync(zipped));
    p.start(promisify(zlib.gzip)(buffer.toBuffer()).then(check));
  },
  // Undated work, whose bytes must land in no later lease.
  bareRandomFill(p, buffer) {
    const victim = p.pool.acquire(buffer.length);
    p.start(promisify(crypto.randomFill)(victim.bytes()));
    p.start(p.below(2) ? kit.turn().then(() => victim.close()) : Promise.resolve(victim.close()));
  },
  socket(p, buffer, tag) {
    const { length } = buffer;
    const socket = net.connect(p.address);
    if (p.below(2)) p.start(buffer.writeTo(socket).then(() => socket.end()));
    else socket.end(buffer.toBuffer({ until: socket }));
    p.start(
      socket.toArray().then((chunks) => {
        assert.equal(Buffer.concat(chunks).length, length);
        expectOnly(tag, Buffer.concat(chunks));
      }),
    );
  },
};

async function step(p) {
  const dice = p.below(1000);
  const { buffer, tag } = p.pick(p.handles) ?? {};
  if (dice < 2) kit.gc();
  else if (dice < 3) p.replaceWorker();
  else if (dice < 60) await kit.turn();
  else if (dice < 300 || !buffer || buffer.closed) p.pick(Object.values(MAKERS))(p, p.pick(SIZES));
  else p.pick(Object.values(dice < 380 ? SLOW_USES : USES))(p, buffer, tag);

  const [handle, view] = [p.pick(p.handles), p.pick(p.views)];
  if (handle && !handle.buffer.closed)
    handle.buffer.borrow((bytes) => expectOnly(handle.tag, bytes));
  if (view?.bytes.length > 0) expectOnly(view.tag, view.bytes);
  while (p.pending.size > MAX_KEPT) await Promise.race(p.pending);
  if (p.failures.length > 0) throw p.failures[0];
}

/** Resolves with the package's statistics once everything is closed and collected. */
async function runProgram(seed, operations) {
  const server = net.createServer((peer) => peer.pipe(peer));
  const p = Object.assign(new Program(seed), { address: await kit.listen(server) });
  for (let done = 0; done < operations; done++) await step(p);
  p.replaceWorker();
  await Promise.all(p.pending);
  assert.deepEqual(p.failures, []);
  await once(server.close(), 'close');
  for (const { buffer } of p.handles.splice(0)) buffer.close();
  for (const container of [p.pool, p.ring, p.arena, p.map]) container.close();
  p.views = [];
  kit.configure({ detach: true });
  await kit.collectUntil(() => kit.stats().liveBuffers + kit.stats().heldBytes === 0);
  const { usedBytes, jobs, waiting } = p.budget.stats();
  assert.deepEqual([usedBytes, jobs, waiting], [0, 0, 0]);
  return kit.stats();
}

module.exports = { runProgram };
