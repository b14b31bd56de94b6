'use strict';

// nbb::Export, adopt() and nbb::Pin, through an addon that counts its releases.

const kit = require('../support/kit');

const { KiB, NativeByteBuffer, collect, collectUntil, configure, probe, stats, thrown } = kit;

describe.each(['vector', 'array', 'shared', 'shared vector', 'pointer'])(
  'an exported %s',
  (owner) => {
    test('is adopted at its own address, and released once, by its last owner', async () => {
      const { exported, address, ticket } = probe.exportCounted(owner, KiB);
      const buffer = NativeByteBuffer.adopt(exported);
      expect(probe.viewAddress(buffer.bytes())).toBe(address);
      expect(stats().liveBytes).toBe(KiB);

      const [part, pin] = [buffer.subarray(1), probe.pin(buffer)];
      buffer.close();
      part.close();
      expect(probe.releases(ticket)).toBe(0);
      pin.release();
      expect(probe.releases(ticket)).toBe(1);
      await collect();
      expect(probe.releases(ticket)).toBe(1);
    });

    test('is adopted only once', () => {
      const { exported } = probe.exportCounted(owner, KiB);
      const buffer = NativeByteBuffer.adopt(exported);
      expect(thrown(() => NativeByteBuffer.adopt(exported)).code).toBe('ERR_NBB_CLOSED');
      buffer.close();
    });

    test('frees itself when nobody adopts it', async () => {
      const { ticket } = probe.exportCounted(owner, KiB);
      await collectUntil(() => probe.releases(ticket) > 0);
      await collect();
      expect(probe.releases(ticket)).toBe(1);
    });

    test('is released once when its Buffer from intoBuffer() is collected', async () => {
      const { exported, ticket } = probe.exportCounted(owner, KiB);
      const kept = [NativeByteBuffer.adopt(exported).intoBuffer()];
      await collect();
      expect(probe.releases(ticket)).toBe(0);
      kept.pop();
      await collectUntil(() => stats().liveBuffers === 0);
      expect(probe.releases(ticket)).toBe(1);
    });

    test('can still be adopted after maxBytes refused it', () => {
      const { exported, ticket } = probe.exportCounted(owner, KiB);
      configure({ maxBytes: 10 });
      const { code } = thrown(() => NativeByteBuffer.adopt(exported));
      configure({ maxBytes: Infinity });
      expect([code, probe.releases(ticket)]).toEqual(['ERR_NBB_LIMIT', 0]);
      NativeByteBuffer.adopt(exported).close();
      expect(probe.releases(ticket)).toBe(1);
    });
  },
);

test('the deleter of an empty export runs once, though its pointer is null', () => {
  const { exported, address, ticket } = probe.exportCounted('pointer', 0);
  NativeByteBuffer.adopt(exported).close();
  expect([address, probe.releases(ticket)]).toEqual([0n, 1]);
});

test.each([{}, null, 8, Buffer.alloc(1)])('adopt(%p) is a TypeError', (value) => {
  expect(thrown(() => NativeByteBuffer.adopt(value)).code).toBe('ERR_INVALID_ARG_TYPE');
});

test('adopt() names a difference of ABI versions', () => {
  expect(thrown(() => NativeByteBuffer.adopt(probe.exportFromTheFuture()))).toMatchObject({
    code: 'ERR_NBB_UNSUPPORTED',
    message: expect.stringMatching(/ABI version 2, and this package has 1/),
  });
});

describe('a pin', () => {
  test('of a view finds the storage behind it', () => {
    const buffer = NativeByteBuffer.from('abcdef');
    const pin = probe.pin(buffer.bytes().subarray(2, 4));
    expect(thrown(() => buffer.resize(1)).code).toBe('ERR_NBB_BUSY');
    buffer.close();
    expect([stats().liveBuffers, pin.read().toString()]).toEqual([1, 'cd']);
    pin.release();
  });

  test('finds its own handle, whichever was pinned last', () => {
    const [first, second] = ['a', 'bc'].map((text) => kit.use(NativeByteBuffer.from(text)));
    const read = (buffer) => {
      const pin = probe.pin(buffer);
      const text = pin.read().toString();
      pin.release();
      return text;
    };
    expect([first, first, second, first].map(read)).toEqual(['a', 'a', 'bc', 'a']);
    expect(read(first.append('d'.repeat(100)))).toHaveLength(101);
    expect(thrown(() => read(Object.create(first))).code).toBe('ERR_INVALID_ARG_TYPE');
    first.close();
    expect(thrown(() => read(first)).code).toBe('ERR_NBB_CLOSED');
  });

  test('can be destroyed on another thread', () => {
    const { exported, ticket } = probe.exportCounted('vector', KiB);
    const buffer = NativeByteBuffer.adopt(exported);
    const pin = probe.pin(buffer);
    buffer.close();
    pin.release(true);
    expect(probe.releases(ticket)).toBe(1);
  });

  test.each([false, true])(
    'references an ordinary ArrayBuffer until it ends',
    async (elsewhere) => {
      const weak = new WeakRef(new Uint8Array(KiB).fill(5).buffer);
      const pin = probe.pin(weak.deref());
      expect(pin.address).toBe(probe.viewAddress(new Uint8Array(weak.deref())));
      await collect();
      expect(kit.distinct(new Uint8Array(weak.deref()))).toEqual([5]);
      pin.release(elsewhere);
      await collect();
      expect(weak.deref()).toBeUndefined();
    },
  );

  test('refuses a detached view', () => {
    const buffer = NativeByteBuffer.alloc(8);
    const view = buffer.bytes();
    buffer.close();
    expect(thrown(() => probe.pin(view)).code).toBe('ERR_NBB_CLOSED');
  });
});
