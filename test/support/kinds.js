'use strict';

const { mapFile } = require('native-byte-buffer/fs');

const { fileOf } = require('./files');
const { BufferPool, FrameRing, NativeByteBuffer, probe } = require('./kit');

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

function frame(length) {
  const ring = new FrameRing({ frameSize: length + 1, frames: 1 });
  try {
    ring.write(() => length);
    return ring.recent(1)[0];
  } finally {
    ring.close();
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
  ['a frame', 'pool', frame],
  ['a read mapping', 'map', (length) => mapFile(fileOf(Buffer.alloc(length)))],
  [
    'a write mapping',
    'map',
    (length) => mapFile(fileOf(''), { mode: 'write', grow: true, offset: 16, length }),
  ],
  ['an adopted shared_ptr', 'external', adopted('shared')],
  ['an adopted std::vector', 'external', adopted('vector')],
  ['an adopted unique_ptr', 'external', adopted('array')],
  ['an adopted pointer', 'external', adopted('pointer')],
];

module.exports = { kinds };
