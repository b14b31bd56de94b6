'use strict';

const { inspect } = require('node:util');

const { isolated } = require('../../support/isolated');
const { kinds } = require('../../support/kinds');
const kit = require('../../support/kit');
const { testClosable } = require('../../support/members');
const { formats } = require('../../support/models');

const { ByteCursor, NativeByteBuffer, addressOf, configure, distinct, stats, thrown, use } = kit;

const over = (text) => use(new ByteCursor(NativeByteBuffer.from(text)));
const state = (cursor) => [cursor.position, cursor.length];

afterEach(() => configure({ maxBytes: Infinity }));

testClosable(ByteCursor, () => new ByteCursor().writeUInt8(1));

test.each(formats.filter(({ name }) => name.includes('Int')))(
  '$name of $size bytes takes its whole range and nothing else',
  ({ name, size, sized }) => {
    const as = name.startsWith('Big') ? BigInt : Number;
    const min = /U[Ii]nt/.test(name) ? 0n : -(2n ** BigInt(8 * size - 1));
    const max = min + 2n ** BigInt(8 * size) - 1n;
    const cursor = use(new ByteCursor());
    const write = (value) => cursor[`write${name}`](value, ...sized);
    write(as(min));
    write(as(max));
    for (const value of [as(min - 1n), as(max + 1n), ...(as === Number ? [0.5, NaN] : [])]) {
      expect(thrown(() => write(value)).code).toBe('ERR_OUT_OF_RANGE');
    }
    for (const value of ['1', undefined, as === Number ? 1n : 1]) {
      expect(thrown(() => write(value)).code).toBe('ERR_INVALID_ARG_TYPE');
    }
    expect(state(cursor)).toEqual([2 * size, 2 * size]);
    cursor.seek(0);
    expect([0, 1].map(() => cursor[`read${name}`](...sized))).toEqual([as(min), as(max)]);
  },
);

test.each([
  ['an offset to a read', (cursor) => cursor.readUInt8(1), 'ERR_INVALID_ARG_TYPE'],
  ['an offset to a write', (cursor) => cursor.writeUInt8(1, 1), 'ERR_INVALID_ARG_TYPE'],
  ["Buffer's three arguments", (cursor) => cursor.writeIntLE(1, 1, 1), 'ERR_INVALID_ARG_TYPE'],
  ['a float as a string', (cursor) => cursor.writeFloatLE('1'), 'ERR_INVALID_ARG_TYPE'],
  ['7 bytes', (cursor) => cursor.writeIntLE(1, 7), 'ERR_OUT_OF_RANGE'],
  ['text as bytes', (cursor) => cursor.writeBytes('a'), 'ERR_INVALID_ARG_TYPE'],
  ['bytes as text', (cursor) => cursor.writeString(Buffer.alloc(1)), 'ERR_INVALID_ARG_TYPE'],
  ['an unknown encoding', (cursor) => cursor.readString(1, 'sjis'), 'ERR_OUT_OF_RANGE'],
  ['a NUL in a C string', (cursor) => cursor.writeStringNT('a\0b'), 'ERR_OUT_OF_RANGE'],
  ['a C string with no end', (cursor) => cursor.readStringNT(), 'ERR_OUT_OF_RANGE'],
  ['a seek before the start', (cursor) => cursor.seek(-2, 'current'), 'ERR_OUT_OF_RANGE'],
  ['an unknown origin', (cursor) => cursor.seek(0, 'middle'), 'ERR_OUT_OF_RANGE'],
  ['a position of 1.5', (cursor) => (cursor.position = 1.5), 'ERR_OUT_OF_RANGE'],
  ['a negative length', (cursor) => cursor.truncate(-1), 'ERR_OUT_OF_RANGE'],
])('refuses %s, and changes nothing', (_, call, code) => {
  const cursor = over('abcd').seek(1);
  expect(thrown(() => call(cursor)).code).toBe(code);
  expect([cursor.position, cursor.seek(0).readString()]).toEqual([1, 'abcd']);
});

test.each([null, 8, 'abc', [1], Buffer.alloc(1), new ArrayBuffer(1), { capacity: '1' }])(
  'is not made from %p',
  (source) => expect(thrown(() => new ByteCursor(source)).code).toBe('ERR_INVALID_ARG_TYPE'),
);

test('a UTF-16 C string ends at a whole NUL character only', () => {
  const cursor = use(new ByteCursor()).writeUInt8(9).writeStringNT('a\u0100', 'utf16le');
  expect(cursor.seek(0).readBytes().toString('hex')).toBe('09610000010000');
  expect([cursor.seek(1).readStringNT('UCS-2'), cursor.remaining]).toEqual(['a\u0100', 0]);
});

describe.each(kinds)('over %s', (_, kind, make) => {
  test('takes the buffer over, works in place, and gives the same memory back', () => {
    const buffer = make(8);
    const [address, view] = [addressOf(buffer), buffer.bytes()];
    const cursor = use(new ByteCursor(buffer));
    expect([buffer.closed, view.length]).toEqual([true, 0]);
    expect(inspect(cursor)).toBe('ByteCursor { position: 0, length: 8, closed: false }');
    const taken = use(cursor.writeString('abcdef').truncate().take());
    expect([taken.kind, addressOf(taken), `${taken.bytes()}`]).toEqual([kind, address, 'abcdef']);
    expect(state(cursor)).toEqual([0, 0]);
    expect(cursor.writeBytes(Buffer.alloc(1000))).toHaveLength(1000);
  });

  test(kind === 'vector' ? 'grows' : 'stays within its length', () => {
    const cursor = use(new ByteCursor(make(8))).seek(6);
    if (kind === 'vector') cursor.writeInt32LE(-1);
    else expect(thrown(() => cursor.writeInt32LE(-1)).code).toBe('ERR_NBB_LIMIT');
    const expected = kind === 'vector' ? '000000000000ffffffff' : '0000000000000000';
    expect(cursor.seek(0).readString(undefined, 'hex')).toBe(expected);
  });
});

test('does not grow a vector that has another owner', () => {
  const buffer = NativeByteBuffer.from('abcd');
  const part = buffer.subarray(0, 2);
  const cursor = use(new ByteCursor(buffer)).writeString('X');
  expect(thrown(() => cursor.append('e')).code).toBe('ERR_NBB_BUSY');
  expect(cursor.writeBytes(part).seek(0).readString()).toBe('XXbd');
  part.close();
  expect(cursor.append('e').readString()).toBe('e');
});

test('clear() keeps the capacity, and what it had never shows again', () => {
  const cursor = use(new ByteCursor({ capacity: 300 })).writeBytes(Buffer.alloc(300, 0xaa));
  const { allocations } = stats();
  cursor.clear().seek(99).writeUInt8(0).truncate(200);
  expect([cursor.capacity, stats().allocations]).toEqual([300, allocations]);
  const taken = use(cursor.take());
  expect(taken).toMatchObject({ length: 200, capacity: 300 });
  expect(distinct(taken.resize(300).bytes())).toEqual([0]);
});

test('grows in few steps, and as far as maxBytes allows', () => {
  const cursor = use(new ByteCursor());
  const { allocations } = stats();
  for (let i = 0; i < 2 ** 18; i++) cursor.writeUInt32LE(i);
  expect(stats().allocations - allocations).toBeLessThan(16);
  configure({ maxBytes: 2 ** 21 });
  expect(thrown(() => cursor.writeUInt8(1)).code).toBe('ERR_NBB_LIMIT');
  expect(state(cursor)).toEqual([2 ** 20, 2 ** 20]);
  configure({ maxBytes: 2 ** 21 + 4 });
  expect(cursor.writeUInt32LE(7).seek(-8, 'end').readBigUInt64LE()).toBe((7n << 32n) + 262143n);
});

test('causes no hold while I/O is in flight', async () => {
  const held = await isolated(async ({ ByteCursor, blockThreadPool, stats, turn }) => {
    const cursor = new ByteCursor().writeUInt8(1);
    const unblock = blockThreadPool();
    await turn();
    cursor.writeBytes(Buffer.alloc(9000));
    await turn();
    cursor.take().close();
    const { heldBytes } = stats();
    await unblock();
    return heldBytes;
  });
  expect(held).toBe(0);
});

test('works past 2 GiB', async () => {
  const seen = await isolated(({ ByteCursor, NativeByteBuffer }) => {
    const cursor = new ByteCursor(NativeByteBuffer.allocFixed(2 ** 31 + 64)).seek(2 ** 31 - 2);
    cursor.writeUInt32BE(0x01020304).writeStringNT('é').writeBytes(NativeByteBuffer.from('z'));
    cursor.seek(-8, 'current');
    return [cursor.readUInt32BE(), cursor.readStringNT(), cursor.readString(1), cursor.position];
  });
  expect(seen).toEqual([0x01020304, 'é', 'z', 2 ** 31 + 6]);
});
