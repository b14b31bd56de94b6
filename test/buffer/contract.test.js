'use strict';

// What every kind of buffer promises, in every state.

const fs = require('node:fs');
const { PassThrough } = require('node:stream');
const { inspect, promisify } = require('node:util');

const { kinds } = require('../support/kinds');
const kit = require('../support/kit');

const { KiB, MiB, NativeByteBuffer, addressOf, distinct, pattern, probe, stats, thrown } = kit;

const RESIZERS = {
  append: (buffer) => buffer.append('x'),
  resize: (buffer) => buffer.resize(1),
  reserve: (buffer) => buffer.reserve(MiB),
  clear: (buffer) => buffer.clear(),
  shrinkToFit: (buffer) => buffer.shrinkToFit(),
};

const METHODS = {
  ...RESIZERS,
  bytes: (buffer) => buffer.bytes(),
  view: (buffer) => buffer.view(Uint8Array),
  borrow: (buffer) => buffer.borrow(() => {}),
  writeTo: (buffer) => buffer.writeTo(new PassThrough()),
  toBuffer: (buffer) => buffer.toBuffer(),
  intoBuffer: (buffer) => buffer.intoBuffer(),
  move: (buffer) => buffer.move(),
  subarray: (buffer) => buffer.subarray(),
  clone: (buffer) => buffer.clone(),
  toString: (buffer) => buffer.toString(),
  equals: (buffer) => buffer.equals(Buffer.alloc(0)),
  share: (buffer) => buffer.share(),
  intoToken: (buffer) => buffer.intoToken(),
};

/** Each puts an open buffer in a state, and returns a function that ends it. */
const STATES = {
  untouched: () => () => {},
  viewed: (buffer) => (buffer.bytes(), () => {}),
  'co-owned': (buffer) => {
    const other = buffer.subarray();
    return () => other.close();
  },
  borrowed: (buffer) => {
    let finish;
    const borrow = buffer.borrow(() => new Promise((resolve) => (finish = resolve)));
    return () => (finish(), borrow);
  },
  pinned: (buffer) => probe.pin(buffer).release,
  'in a token': (buffer) => {
    const token = buffer.share();
    return () => NativeByteBuffer.revoke(token);
  },
};
const SHARED = ['co-owned', 'borrowed', 'pinned', 'in a token'];

test('the grid covers every method', () => {
  const methods = Object.entries(Object.getOwnPropertyDescriptors(NativeByteBuffer.prototype))
    .filter(
      ([name, { value }]) => value && !['constructor', 'close', 'toJSON', 'valueOf'].includes(name),
    )
    .map(([name]) => name);
  expect(methods.sort()).toEqual(Object.keys(METHODS).sort());
});

describe.each(kinds)('%s', (title, kind, make) => {
  const filled = (length) => {
    const buffer = make(length);
    buffer.borrow((bytes) => bytes.set(pattern(length)));
    return buffer;
  };

  test.each([1, KiB, 2 * MiB])('of %i bytes starts open and zeroed', (length) => {
    const buffer = make(length);
    expect(buffer).toMatchObject({ kind, length, closed: false });
    expect(buffer.capacity).toBeGreaterThanOrEqual(length);
    expect(distinct(buffer.bytes())).toEqual([0]);
    buffer.close();
  });

  describe.each(Object.keys(STATES))('when %s', (state) => {
    let buffer;
    let leave;
    let address;
    beforeEach(() => {
      buffer = filled(64);
      address = addressOf(buffer);
      leave = STATES[state](buffer);
    });
    afterEach(async () => {
      buffer.close();
      await leave();
    });

    test('lends its own memory, and the same Buffer each time', () => {
      expect(probe.viewAddress(buffer.bytes())).toBe(address);
      expect(buffer.bytes()).toBe(buffer.bytes());
      expect(buffer.bytes()).toEqual(pattern(64));
      expect(probe.viewAddress(buffer.view(Float64Array))).toBe(address);
      expect(buffer.view(Float64Array)).toHaveLength(8);
      expect(buffer.view(DataView).getUint16(1)).toBe(0x0203);
      expect(buffer.borrow(probe.viewAddress)).toBe(address);
    });

    test('shares a subarray, and copies a clone', () => {
      const [part, clone] = [buffer.subarray(8, 24), buffer.clone()];
      expect(probe.viewAddress(part.bytes())).toBe(address + 8n);
      expect(addressOf(clone)).not.toBe(address);
      buffer.bytes().fill(9);
      buffer.close();
      expect(part).toMatchObject({ kind, length: 16 });
      expect(distinct(part.bytes())).toEqual([9]);
      expect(clone.kind).toBe('vector');
      expect(clone.bytes()).toEqual(pattern(64));
      part.close();
      clone.close();
    });

    test.each([
      ['move()', () => buffer.move()],
      ['a token', () => NativeByteBuffer.receive(buffer.intoToken())],
    ])('goes to a new owner at the same address, by %s', (_, handOver) => {
      const { capacity } = buffer;
      const view = buffer.bytes();
      const heir = handOver();
      expect([buffer.closed, view.length]).toEqual([true, 0]);
      expect(heir).toMatchObject({ kind, length: 64, capacity });
      expect(probe.viewAddress(heir.bytes())).toBe(address);
      heir.close();
    });

    test('becomes an ordinary Buffer at the same address', async () => {
      const bytes = buffer.intoBuffer();
      expect(buffer.closed).toBe(true);
      await leave();
      await kit.collect();
      expect(probe.viewAddress(bytes)).toBe(address);
      expect(bytes).toEqual(pattern(64));
      expect(stats().liveBuffers).toBe(1);
    });

    test('lends an ordinary Buffer at the same address, which close() leaves whole', async () => {
      const bytes = buffer.toBuffer();
      expect(buffer.bytes()).toEqual(pattern(64));
      buffer.close();
      await leave();
      await kit.collect();
      expect(probe.viewAddress(bytes)).toBe(address);
      expect(bytes).toEqual(pattern(64));
      expect(stats().liveBuffers).toBe(1);
    });

    test('lends a Buffer until a promise fulfils, and is released then', async () => {
      const until = kit.turn();
      const bytes = buffer.toBuffer({ until });
      buffer.close();
      expect([probe.viewAddress(bytes), bytes]).toEqual([address, pattern(64)]);
      await leave();
      await until;
      expect([bytes.length, stats().liveBuffers]).toEqual([0, 0]);
    });

    test('is released by close() unless another owner has it, and then by that one', async () => {
      buffer.close();
      expect(stats().liveBuffers).toBe(SHARED.includes(state) ? 1 : 0);
      await leave();
      expect(stats()).toMatchObject({ liveBuffers: 0, liveBytes: 0 });
    });

    test('refuses every method once closed, and closes again quietly', async () => {
      buffer.close();
      buffer.close();
      buffer[Symbol.dispose]();
      expect(buffer).toMatchObject({ kind, closed: true, length: 0, capacity: 0 });
      for (const call of Object.values(METHODS)) {
        await expect((async () => call(buffer))()).rejects.toMatchObject({
          code: 'ERR_NBB_CLOSED',
        });
      }
      expect(thrown(() => probe.pin(buffer)).code).toBe('ERR_NBB_CLOSED');
    });

    if (kind !== 'vector' || SHARED.includes(state)) {
      const code = kind === 'vector' ? 'ERR_NBB_BUSY' : 'ERR_NBB_UNSUPPORTED';
      test(`refuses to resize with ${code}, and stays as it was`, () => {
        const view = buffer.bytes();
        for (const call of Object.values(RESIZERS)) {
          expect(thrown(() => call(buffer)).code).toBe(code);
        }
        expect(buffer.bytes()).toBe(view);
        expect(view).toEqual(pattern(64));
      });
    }
    if (kind === 'vector') {
      test('resizes as its sole owner', async () => {
        await leave();
        expect(buffer.resize(2).append('x').bytes()).toEqual(Buffer.of(1, 2, 0x78));
      });
    }
  });

  test.each([KiB, 2 * MiB])('of %i bytes empties the views that are kept past close()', (size) => {
    const buffer = make(size);
    const views = [buffer.bytes(), buffer.bytes().subarray(4), buffer.view(Uint32Array)];
    buffer.close();
    expect(views.map((view) => [view.length, view[0]])).toEqual(Array(3).fill([0, undefined]));
  });

  test('keeps a borrowed view attached until the borrow ends, whatever the handle does', async () => {
    const buffer = filled(64);
    let kept;
    const result = await buffer.borrow(async (bytes) => {
      kept = bytes;
      buffer.close();
      await kit.turn();
      return Buffer.from(bytes);
    });
    expect(result).toEqual(pattern(64));
    expect(kept).toHaveLength(0);
  });

  test('leaves the view of a borrow that throws or rejects to the collector', async () => {
    const buffer = make(64);
    const error = new Error('mine');
    const views = [];
    const fail = (bytes) => {
      views.push(bytes);
      throw error;
    };
    expect(thrown(() => buffer.borrow(fail))).toBe(error);
    await expect(buffer.borrow(async (bytes) => fail(bytes))).rejects.toBe(error);
    buffer.close();
    // A ring reuses its frames in place.
    expect(views.map((view) => view.length)).toEqual(title === 'a frame' ? [0, 0] : [64, 64]);
    views.length = 0;
    await kit.collectUntil(() => stats().liveBuffers === 0);
  });

  test.each(Object.keys(kit.movers))('leaves its bytes to a view moved by %s', async (mover) => {
    const buffer = filled(256 * KiB);
    const moved = await kit.movers[mover](buffer.bytes());
    expect(buffer.bytes().equals(pattern(256 * KiB))).toBe(true);
    buffer.close();
    await kit.collect();
    const next = make(256 * KiB);
    next.bytes().fill(0xbb);
    expect(pattern(256 * KiB).equals(moved)).toBe(true);
    next.close();
  });

  test('works at length 0', async () => {
    const buffer = make(0);
    const bytes = buffer.bytes();
    bytes.set([]);
    bytes.fill(1);
    expect(Buffer.concat([bytes, Buffer.of(1)])).toEqual(Buffer.of(1));
    const fd = fs.openSync(kit.temporary(), 'w');
    expect((await promisify(fs.write)(fd, bytes)).bytesWritten).toBe(0);
    fs.closeSync(fd);
    expect(buffer.view(Float64Array)).toHaveLength(0);
    expect(buffer.borrow((borrowed) => borrowed.length)).toBe(0);
    expect(addressOf(buffer)).not.toBe(0n);
    expect(buffer).toMatchObject({ length: 0, closed: false });
    expect(buffer.toBuffer()).toEqual(Buffer.alloc(0));
    expect(buffer.toBuffer({ until: Promise.resolve() })).toEqual(Buffer.alloc(0));
    expect(buffer.intoBuffer()).toEqual(Buffer.alloc(0));
  });

  test('shows its kind, length and first bytes in console.log', () => {
    const [short, long] = [filled(3), filled(KiB)];
    expect(inspect(short)).toBe(`<NativeByteBuffer ${kind}, 3 bytes: 01 02 03>`);
    expect(inspect(long)).toMatch(/, 1024 bytes: 01 02 .* 20 \.\.\.>$/);
    short.close();
    long.close();
    expect(inspect(short)).toBe(`<NativeByteBuffer ${kind}, closed>`);
  });
});
