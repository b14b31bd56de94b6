'use strict';

// Random operations on real buffers and on a model made of plain Buffers. They must agree on every
// byte, every error, which views are attached, and how much storage is live.

const fc = require('fast-check');

const { BufferPool, NativeByteBuffer, stats, thrown } = require('../support/kit');
const { SEED, checkModel } = require('../support/models');

// One size class comes from the C heap, and the other goes through the warm cache.
const LARGE = 140_000;
const MAX_BLOCKS = 3;

class World {
  pool = new BufferPool({ blockSize: LARGE, maxBlocks: MAX_BLOCKS });
  /** { real, storage: { kind }, bytes, views }; `bytes` is undefined once it is closed. */
  entries = [];
  detached = [];

  add(real, storage, bytes) {
    this.entries.push({ real, storage, bytes, views: [] });
  }

  open = () => this.entries.filter((entry) => entry.bytes);
  storages = () => [...new Set(this.open().map((entry) => entry.storage))];

  detach(entry) {
    this.detached.push(...entry.views.splice(0));
  }

  close(entry) {
    this.detach(entry);
    entry.bytes = undefined;
  }

  /** Applies one of the five resizing methods, or expects its refusal. */
  reshape(entry, call, bytes) {
    if (entry.storage.kind !== 'vector') {
      expect(thrown(call).code).toBe('ERR_NBB_UNSUPPORTED');
    } else if (this.open().some((other) => other !== entry && other.storage === entry.storage)) {
      expect(thrown(call).code).toBe('ERR_NBB_BUSY');
    } else {
      const { capacity } = entry.real;
      call();
      if (bytes.length !== entry.bytes.length || capacity !== entry.real.capacity) {
        this.detach(entry);
      }
      // A subarray that sheds its parent's storage moves, though its own figures stay.
      entry.views = entry.views.filter((view) => view.length > 0);
      entry.bytes = bytes;
    }
  }

  check() {
    for (const { real, storage, bytes, views } of this.entries) {
      const state = [real.closed, real.length, real.kind];
      expect(state).toEqual([!bytes, bytes?.length ?? 0, storage.kind]);
      if (bytes) expect(real.borrow((actual) => actual.equals(bytes))).toBe(true);
      expect(views.every((view) => view.equals(bytes))).toBe(true);
    }
    expect(this.detached.filter((view) => view.length > 0)).toEqual([]);
    expect(stats().liveBuffers).toBe(this.storages().length);
    expect(this.pool.stats().inUse).toBe(this.leases());
  }

  leases = () => this.storages().filter(({ kind }) => kind === 'pool').length;
}

const MAKERS = {
  alloc(world, size) {
    world.add(NativeByteBuffer.alloc(size), { kind: 'vector' }, Buffer.alloc(size));
  },
  allocFixed(world, size) {
    world.add(NativeByteBuffer.allocFixed(size), { kind: 'array' }, Buffer.alloc(size));
  },
  acquire(world, size) {
    const lease = world.pool.tryAcquire(size);
    expect(lease === undefined).toBe(world.leases() === MAX_BLOCKS);
    if (lease) world.add(lease, { kind: 'pool' }, Buffer.alloc(size));
  },
};

const USES = {
  fill(world, entry, { value }) {
    entry.views.push(entry.real.bytes().fill(value));
    entry.bytes.fill(value);
  },
  subarray(world, entry, { size, value }) {
    const end = size % (entry.bytes.length + 1);
    const start = value % (end + 1);
    world.add(entry.real.subarray(start, end), entry.storage, entry.bytes.subarray(start, end));
  },
  clone(world, entry) {
    world.add(entry.real.clone(), { kind: 'vector' }, Buffer.from(entry.bytes));
  },
  move(world, entry) {
    world.add(entry.real.move(), entry.storage, entry.bytes);
    world.close(entry);
  },
  close(world, entry) {
    entry.real.close();
    world.close(entry);
  },
  append(world, entry, { value }) {
    const source = world.open()[value % world.open().length];
    const bytes = Buffer.concat([entry.bytes, source.bytes]);
    world.reshape(entry, () => entry.real.append(source.real), bytes);
  },
  resize(world, entry, { size }) {
    const bytes = Buffer.alloc(size);
    entry.bytes.copy(bytes);
    world.reshape(entry, () => entry.real.resize(size), bytes);
  },
  reserve: (world, entry, { size }) =>
    world.reshape(entry, () => entry.real.reserve(size), entry.bytes),
  clear: (world, entry) => world.reshape(entry, () => entry.real.clear(), Buffer.alloc(0)),
  shrinkToFit: (world, entry) => world.reshape(entry, () => entry.real.shrinkToFit(), entry.bytes),
};

const step = fc.record({
  name: fc.constantFrom(...Object.keys(MAKERS), ...Object.keys(USES), 'fill', 'close', 'close'),
  target: fc.nat(),
  size: fc.oneof(fc.nat(40), fc.integer({ min: LARGE - 40, max: LARGE })),
  value: fc.integer({ min: 1, max: 255 }),
});

function play(steps) {
  const world = new World();
  try {
    for (const { name, target, ...operands } of steps) {
      const open = world.open();
      if (name in MAKERS) MAKERS[name](world, operands.size);
      else if (open.length > 0) USES[name](world, open[target % open.length], operands);
      world.check();
    }
  } finally {
    for (const { real } of world.entries) real.close();
    world.pool.close();
  }
}

test(`random operations agree with the model (NBB_SEED=${SEED})`, () => {
  checkModel(step, play);
});
