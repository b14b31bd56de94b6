'use strict';

const { BufferPool, NativeByteBuffer, probe } = require('./kit');

const adopted = (owner) => (length) =>
  NativeByteBuffer.adopt(probe.exportCounted(owner, length).exported);

function lease(length) {
  const pool = new BufferPool({ blockSize: length + 64 });
  try {
    return pool.acquire(length);
  } finally {
    pool.close();
  }
}

function part(length) {
  const whole = NativeByteBuffer.allocFixed(length + 32);
  try {
    return whole.subarray(16, 16 + length);
  } finally {
    whole.close();
  }
}

/** Every way to get zeroed memory: [name, kind, make(length)]. */
const kinds = [
  ['a vector', 'vector', (length) => NativeByteBuffer.alloc(length)],
  ['a copy', 'vector', (length) => NativeByteBuffer.from(new Uint8Array(length))],
  ['a moved vector', 'vector', (length) => NativeByteBuffer.alloc(length).move()],
  ['an array', 'array', (length) => NativeByteBuffer.allocFixed(length)],
  ['a subarray', 'array', part],
  ['a lease', 'pool', lease],
  ['an adopted std::vector', 'external', adopted('vector')],
  ['an adopted unique_ptr', 'external', adopted('array')],
  ['an adopted pointer', 'external', adopted('pointer')],
];

module.exports = { kinds };
