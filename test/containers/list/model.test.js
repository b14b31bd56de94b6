'use strict';

// Random operations on a BufferList and on one plain Buffer.

const assert = require('node:assert/strict');

const fc = require('fast-check');

const { BufferList, NativeByteBuffer, stats, thrown } = require('../../support/kit');
const { SEED, checkModel, formats } = require('../../support/models');

const NONE = Buffer.alloc(0);

class Model {
  bytes = NONE;
  real = new BufferList();

  splice(at, length, bytes = NONE) {
    this.bytes = Buffer.concat([
      this.bytes.subarray(0, at),
      bytes,
      this.bytes.subarray(at + length),
    ]);
  }

  /** Some offset, up to one past the end. */
  offset = (seed) => seed % (this.bytes.length + 2);

  /** Some chunk, and its offset. */
  chunk(seed) {
    const chunks = [...this.real];
    const index = seed % chunks.length;
    return [chunks[index], chunks.slice(0, index).reduce((sum, { length }) => sum + length, 0)];
  }

  read(at, size, decode, action) {
    if (at + size > this.bytes.length) assert.equal(thrown(action).code, 'ERR_OUT_OF_RANGE');
    else assert.deepEqual(action(), decode(this.bytes.subarray(at, at + size)));
  }
}

/** Calls `use` with the bytes as they are, or in a handle that is closed afterwards. */
function given({ bytes, asHandle }, use) {
  const handle = NativeByteBuffer.from(bytes);
  try {
    return use(asHandle ? handle : bytes);
  } finally {
    handle.close();
  }
}

const STEPS = {
  append(model, operands) {
    given(operands, (chunk) => model.real.append(chunk));
    model.splice(model.bytes.length, 0, operands.bytes);
  },
  prepend(model, operands) {
    given(operands, (chunk) => model.real.prepend(chunk));
    model.splice(0, 0, operands.bytes);
  },
  insertAfter(model, operands) {
    const [previous, at] = model.chunk(operands.seed);
    if (!previous) return;
    given(operands, (chunk) => model.real.insertAfter(previous, chunk));
    model.splice(at + previous.length, 0, operands.bytes);
  },
  remove(model, { seed }) {
    const [chunk, at] = model.chunk(seed);
    if (!chunk) return;
    assert.deepEqual(model.real.remove(chunk).bytes(), model.bytes.subarray(at, at + chunk.length));
    model.splice(at, chunk.length);
    chunk.close();
  },
  consume(model, { seed, size }) {
    const length = seed % 4 === 0 ? model.offset(seed) : size;
    const action = () => model.real.consume(length);
    if (length > model.bytes.length) return assert.equal(thrown(action).code, 'ERR_OUT_OF_RANGE');
    action();
    model.splice(0, length);
  },
  read(model, { seed, size }) {
    const at = model.offset(seed);
    model.read(at, size, Buffer.from, () => model.real.read(at, size));
  },
  readNumber(model, { seed, format: { name, size, sized } }) {
    const at = model.offset(seed);
    const decode = (bytes) => bytes[`read${name}`](0, ...sized);
    model.read(at, size, decode, () => model.real[`read${name}`](at, ...sized));
  },
  indexOf(model, { seed, size, bytes, asHandle }) {
    const at = model.offset(seed);
    for (const needle of [bytes, model.bytes.subarray(at, at + size)]) {
      for (const from of [0, model.offset(seed >> 8)]) {
        const found = given({ bytes: needle, asHandle }, (each) => model.real.indexOf(each, from));
        assert.equal(found, model.bytes.indexOf(needle, from));
      }
    }
    assert.equal(model.real.indexOf(size % 4, at), model.bytes.indexOf(size % 4, at));
  },
  compare(model, { seed, bytes, asHandle }) {
    const head = model.bytes.subarray(0, model.offset(seed));
    const other = Buffer.concat([head, bytes]);
    const order = given({ bytes: other, asHandle }, (each) => model.real.compare(each));
    assert.equal(order, model.bytes.compare(other));
    const list = new BufferList().append(bytes).prepend(head);
    assert.deepEqual([model.real.compare(list), list.compare(list)], [order, 0]);
    list.close();
  },
  flatten(model) {
    const flat = model.real.flatten();
    assert.ok(flat.bytes().equals(model.bytes));
    flat.close();
  },
};

// Few distinct values, so that searches find near misses.
const few = (options) => fc.uint8Array({ max: 2, ...options }).map(Buffer.from);
const repeated = fc
  .tuple(few({ minLength: 1 }), fc.oneof(fc.nat(1500), fc.integer({ min: 16_380, max: 16_390 })))
  .map(([period, length]) => Buffer.alloc(length, period));

const step = fc.record({
  name: fc.constantFrom(...Object.keys(STEPS), 'append', 'append', 'readNumber'),
  bytes: fc.oneof({ arbitrary: few(), weight: 8 }, { arbitrary: repeated, weight: 1 }),
  asHandle: fc.boolean(),
  format: fc.constantFrom(...formats),
  seed: fc.nat(),
  size: fc.oneof(fc.nat(20), fc.nat(900)),
});

test(`a list agrees with a plain Buffer (NBB_SEED=${SEED})`, () => {
  checkModel(step, (steps) => {
    const model = new Model();
    try {
      for (const { name, ...operands } of steps) {
        STEPS[name](model, operands);
        assert.ok(model.real.read(0, model.real.length).equals(model.bytes));
        if (model.bytes.length === 0) assert.equal(stats().liveBuffers, 0);
      }
    } finally {
      model.real.close();
    }
  });
});
