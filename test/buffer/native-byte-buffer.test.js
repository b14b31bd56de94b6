'use strict';

const { constants } = require('node:buffer');
const vm = require('node:vm');

const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { testNeeding } = require('../support/programs');

const { BufferPool, KiB, MiB, NativeByteBuffer, addressOf, distinct, pattern, stats, thrown } = kit;

const WRONG_TYPE = { name: 'TypeError', code: 'ERR_INVALID_ARG_TYPE' };
const OUT_OF_RANGE = { name: 'RangeError', code: 'ERR_OUT_OF_RANGE' };

function drain(buffer) {
  const bytes = Buffer.from(buffer.bytes());
  buffer.close();
  return bytes;
}

describe('from()', () => {
  const shared = new SharedArrayBuffer(2);
  new Uint8Array(shared).set([1, 2]);

  test.each([
    ['a string', ['hé'], [0x68, 0xc3, 0xa9]],
    ['an encoded string', ['0aff', 'hex'], [10, 255]],
    ['part of a Buffer', [Buffer.of(1, 2, 3).subarray(1)], [2, 3]],
    ['a Uint16Array', [Uint16Array.of(0x0101, 0x0202)], [1, 1, 2, 2]],
    ['a DataView', [new DataView(Uint8Array.of(1, 2, 3).buffer, 1, 1)], [2]],
    ['an ArrayBuffer', [Uint8Array.of(4, 5).buffer], [4, 5]],
    ['a SharedArrayBuffer', [shared], [1, 2]],
    ["another realm's view", [vm.runInNewContext('Int8Array.of(6, 7)')], [6, 7]],
    ["another realm's ArrayBuffer", [vm.runInNewContext('Uint8Array.of(8).buffer')], [8]],
    ['an empty string', [''], []],
    ['an empty ArrayBuffer', [new ArrayBuffer(0)], []],
  ])('copies %s', (_, args, bytes) => {
    expect(drain(NativeByteBuffer.from(...args))).toEqual(Buffer.from(bytes));
  });

  test('refuses a view that outlived its buffer, rather than take it for an empty one', () => {
    const buffer = NativeByteBuffer.alloc(8);
    const view = buffer.bytes();
    buffer.close();
    expect(thrown(() => NativeByteBuffer.from(view)).code).toBe('ERR_NBB_CLOSED');
    expect(thrown(() => NativeByteBuffer.from(buffer)).code).toBe('ERR_NBB_CLOSED');
  });
});

test.each([1, 64, 4096, 2 * MiB])('allocFixed() aligns to %i', (alignment) => {
  for (const length of [0, 100, MiB]) {
    const buffer = NativeByteBuffer.allocFixed(length + 1, { alignment });
    expect(addressOf(buffer) % BigInt(alignment)).toBe(0n);
    buffer.close();
  }
});

describe('a vector', () => {
  test('grows in place within its capacity', () => {
    const buffer = NativeByteBuffer.alloc(0, { capacity: 100 });
    const address = addressOf(buffer.resize(1));
    buffer.append(pattern(99));
    expect([addressOf(buffer), buffer.capacity]).toEqual([address, 100]);
    expect(buffer.clear()).toMatchObject({ length: 0, capacity: 100 });
    expect(buffer.append('abc').reserve(10).capacity).toBe(100);
    expect(buffer.shrinkToFit().capacity).toBe(3);
    expect(drain(buffer).toString()).toBe('abc');
  });

  test('moves a logarithmic number of times while it is appended to', () => {
    const before = stats().allocations;
    const buffer = NativeByteBuffer.alloc(0);
    for (let i = 0; i < 50_000; i++) buffer.append('0123456789');
    expect(stats().allocations - before).toBeLessThan(20);
    expect(drain(buffer).toString()).toBe('0123456789'.repeat(50_000));
  });

  test.each([
    ['append', 'x'],
    ['resize', 4],
    ['resize', 4096],
    ['reserve', 4096],
    ['clear', undefined],
    ['shrinkToFit', undefined],
  ])('detaches its views on %s(%s)', (method, argument) => {
    const buffer = NativeByteBuffer.alloc(8, { capacity: 16 });
    const views = [buffer.bytes(), buffer.view(Uint16Array)];
    buffer[method](argument);
    expect(views.map((view) => view.length)).toEqual([0, 0]);
    expect(buffer.bytes()).toHaveLength(buffer.length);
    buffer.close();
  });

  test('keeps its views when nothing changes', () => {
    const buffer = NativeByteBuffer.alloc(8);
    const view = buffer.bytes();
    expect(buffer.resize(8).append('').reserve(4).shrinkToFit().bytes()).toBe(view);
    buffer.close();
  });

  test.each([16, 2 * MiB])('of %i bytes appends itself and its own views', (length) => {
    const bytes = pattern(length);
    const buffer = NativeByteBuffer.from(bytes);
    buffer.append(buffer).shrinkToFit();
    buffer.append(buffer.bytes().subarray(3, 9)).append(buffer.bytes().subarray(0, 2));
    const expected = Buffer.concat([bytes, bytes, bytes.subarray(3, 9), bytes.subarray(0, 2)]);
    expect(drain(buffer).equals(expected)).toBe(true);
  });

  test.each(Object.keys(kit.movers))('leaves its storage to a view moved by %s', async (mover) => {
    const buffer = NativeByteBuffer.from(pattern(64));
    const moved = await kit.movers[mover](buffer.bytes());
    buffer.clear().append(Buffer.alloc(64, 9));
    expect(Buffer.from(moved)).toEqual(pattern(64));
    expect(distinct(drain(buffer))).toEqual([9]);
  });

  test("does not show its parent's bytes when a subarray outlives it and grows", () => {
    const whole = NativeByteBuffer.from(Buffer.alloc(64, 0xaa));
    const part = whole.subarray(8, 10);
    whole.close();
    expect(drain(part.resize(4))).toEqual(Buffer.of(0xaa, 0xaa, 0, 0));
  });
});

describe.each([KiB, 200 * KiB, 3 * MiB])('after %i bytes of 0xAA are released', (length) => {
  const soil = (buffer) => (buffer.bytes().fill(0xaa), buffer);

  test.each([
    ['alloc', () => NativeByteBuffer.alloc(length)],
    ['allocFixed', () => NativeByteBuffer.allocFixed(length)],
    ['growth', () => NativeByteBuffer.alloc(1).resize(length)],
    ['growth in place', () => NativeByteBuffer.alloc(1, { capacity: length }).resize(length)],
    ['regrowth', () => soil(NativeByteBuffer.alloc(length)).clear().resize(length)],
  ])('%s shows only zeros', (_, make) => {
    soil(NativeByteBuffer.allocFixed(length, { zero: false })).close();
    expect(distinct(drain(make()))).toEqual([0]);
  });

  test('a lease shows only zeros, also after a shorter one', () => {
    soil(NativeByteBuffer.alloc(length)).close();
    const pool = new BufferPool({ blockSize: length });
    expect(distinct(drain(pool.acquire()))).toEqual([0]);
    soil(pool.acquire()).close();
    pool.acquire(10).close();
    expect(distinct(drain(pool.acquire()))).toEqual([0]);
    pool.close();
  });
});

describe('bad arguments', () => {
  let buffer;
  let pool;
  beforeEach(() => {
    buffer = NativeByteBuffer.from('abcdefgh');
    pool = new BufferPool({ blockSize: 8 });
  });
  afterEach(() => {
    expect(drain(buffer).toString()).toBe('abcdefgh');
    expect(stats().liveBuffers).toBe(0);
    pool.close();
  });

  describe.each([
    ['alloc', (n) => NativeByteBuffer.alloc(n)],
    ['capacity', (n) => NativeByteBuffer.alloc(0, { capacity: n })],
    ['allocFixed', (n) => NativeByteBuffer.allocFixed(n)],
    ['resize', (n) => buffer.resize(n)],
    ['reserve', (n) => buffer.reserve(n)],
    ['the start of a subarray', (n) => buffer.subarray(n)],
    ['the end of a subarray', (n) => buffer.subarray(0, n)],
    ['blockSize', (n) => new BufferPool({ blockSize: n })],
    ['acquire', (n) => pool.acquire(n)],
    ['tryAcquire', (n) => pool.tryAcquire(n)],
  ])('to %s', (_, call) => {
    test.each([-1, 1.5, NaN, Infinity, 2 ** 53])('%p is out of range', (length) => {
      expect(thrown(() => call(length))).toMatchObject(OUT_OF_RANGE);
    });
    test.each(['8', null, {}, true])('%p is not coerced', (length) => {
      expect(thrown(() => call(length))).toMatchObject(WRONG_TYPE);
    });
  });

  test.each([
    [() => NativeByteBuffer.alloc(8, { capacity: 4 }), OUT_OF_RANGE],
    [() => NativeByteBuffer.alloc(8, 4), WRONG_TYPE],
    [() => NativeByteBuffer.allocFixed(8, { alignment: 24 }), OUT_OF_RANGE],
    [() => NativeByteBuffer.allocFixed(8, { zero: 0 }), WRONG_TYPE],
    [() => NativeByteBuffer.from(8), WRONG_TYPE],
    [() => NativeByteBuffer.from([1, 2]), WRONG_TYPE],
    [() => NativeByteBuffer.from('a', 'utf9'), OUT_OF_RANGE],
    [() => new NativeByteBuffer(8), WRONG_TYPE],
    [() => buffer.append(undefined), WRONG_TYPE],
    [() => buffer.borrow('use'), WRONG_TYPE],
    [() => buffer.view(Array), WRONG_TYPE],
    [() => buffer.subarray(4, 2), OUT_OF_RANGE],
    [() => buffer.subarray(2 ** 32), OUT_OF_RANGE],
    [() => buffer.subarray(0, 2 ** 32 + 4), OUT_OF_RANGE],
  ])('%s is refused', (call, error) => {
    expect(thrown(call)).toMatchObject(error);
  });

  test('a view must fit the length and the address', () => {
    for (const part of [buffer.subarray(0, 3), buffer.subarray(1, 5)]) {
      expect(thrown(() => part.view(Uint32Array))).toMatchObject(OUT_OF_RANGE);
      part.close();
    }
  });

  test('the message names the argument, what was expected and what came', () => {
    expect(thrown(() => pool.acquire(5000)).message).toBe(
      "length must be an integer from 0 to 8 (the pool's blockSize); got 5000",
    );
  });

  test('a look-alike or a wrong `this` is a TypeError', async () => {
    for (const real of [buffer, pool]) {
      const prototype = Object.getPrototypeOf(real);
      const members = Object.entries(Object.getOwnPropertyDescriptors(prototype));
      for (const fake of [Object.create(real), new Proxy(real, {}), {}, undefined]) {
        for (const [name, { value, get }] of members) {
          // The last two are for conversions, which any object must survive.
          if (['constructor', 'toJSON', 'valueOf'].includes(name)) continue;
          await expect((async () => (value ?? get).call(fake))()).rejects.toMatchObject(WRONG_TYPE);
        }
        expect(thrown(() => NativeByteBuffer.from(fake))).toMatchObject(WRONG_TYPE);
        expect(thrown(() => kit.probe.pin(fake))).toMatchObject(WRONG_TYPE);
      }
    }
  });
});

testNeeding('prlimit', ['prlimit', '--version'])(
  'a length that cannot be allocated is ERR_NBB_LIMIT, and the process lives',
  async () => {
    const outcome = await isolated(({ BufferPool, NativeByteBuffer, stats, thrown }) => {
      const room = Number(
        /VmSize:\s*(\d+)/.exec(require('node:fs').readFileSync('/proc/self/status'))[1],
      );
      const limit = `--as=${room * 1024 + 2 ** 30}`;
      require('node:child_process').execFileSync('prlimit', [`--pid=${process.pid}`, limit]);
      const buffer = NativeByteBuffer.from('kept');
      const codes = [
        () => NativeByteBuffer.alloc(2 ** 32),
        () => NativeByteBuffer.allocFixed(2 ** 32),
        () => buffer.resize(2 ** 32),
        () => new BufferPool({ blockSize: 2 ** 32 }).acquire(),
        () => new BufferPool({ blockSize: 2 ** 28, preallocate: 8 }),
      ].map((call) => thrown(call).code);
      return { codes, text: buffer.bytes().toString(), ...stats() };
    });
    expect(outcome).toMatchObject({ text: 'kept', liveBytes: 4, pooledBytes: 0 });
    expect(outcome.codes).toEqual(Array(5).fill('ERR_NBB_LIMIT'));
  },
);

// The pages are never touched, so these cost address space and no memory.
test.each([2 ** 31 - 1, 2 ** 31, 2 ** 31 + 1, 2 ** 32 - 1, 2 ** 32, 2 ** 32 + 1])(
  'a length of %i is right or a RangeError, and never wraps',
  (length) => {
    if (length > constants.MAX_LENGTH) {
      expect(thrown(() => NativeByteBuffer.alloc(length))).toMatchObject(OUT_OF_RANGE);
      return;
    }
    const buffer = NativeByteBuffer.alloc(length);
    const tail = buffer.subarray(length - 1);
    buffer.bytes()[length - 1] = 7;
    expect([buffer.length, buffer.bytes().length]).toEqual([length, length]);
    expect(addressOf(tail) - addressOf(buffer)).toBe(BigInt(length - 1));
    expect(drain(tail)).toEqual(Buffer.of(7));
    buffer.close();
  },
);
