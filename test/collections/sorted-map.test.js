'use strict';

const assert = require('node:assert/strict');
const { inspect } = require('node:util');

const fc = require('fast-check');
const { SortedBufferMap } = require('native-byte-buffer/collections');

const { isolated } = require('../support/isolated');
const { kinds } = require('../support/kinds');
const kit = require('../support/kit');
const { testClosable } = require('../support/members');
const { SEED, checkModel } = require('../support/models');
const { take } = require('../support/text');

const { KiB, NativeByteBuffer, addressOf, configure, stats, thrown, use } = kit;

const mapOf = (keys) => use(new SortedBufferMap(Array.from(keys, (key) => [key, key])));

afterEach(() => configure({ maxBytes: Infinity }));

testClosable(SortedBufferMap, () => new SortedBufferMap([['a', 'b']]));

const key = fc.array(fc.constantFrom(0, 1, 0x61, 0xff), { maxLength: 3 }).map(Buffer.from);
const step = fc.record({
  name: fc.constantFrom('set', 'set', 'set', 'delete', 'look', 'range'),
  key,
  value: fc.uint8Array().map(Buffer.from),
  range: fc.record(
    { gt: key, gte: key, lt: key, lte: key, prefix: key, reverse: fc.boolean() },
    { requiredKeys: [] },
  ),
  only: fc.constantFrom('gt', 'gte', 'lt', 'lte', 'prefix'),
});

function within(bytes, { gt, gte, lt, lte, prefix }) {
  const order = (bound) => bytes.compare(bound);
  const tooLow = (gt && order(gt) <= 0) || (gte && order(gte) < 0);
  const tooHigh = (lt && order(lt) >= 0) || (lte && order(lte) > 0);
  return !tooLow && !tooHigh && (!prefix || bytes.subarray(0, prefix.length).equals(prefix));
}

test(`agrees with a sorted array (NBB_SEED=${SEED})`, () => {
  checkModel(step, (steps) => {
    const map = new SortedBufferMap();
    let model = [];
    try {
      for (const { name, key, value, range, only } of steps) {
        const found = model.find(([each]) => each.equals(key));
        const keys = model.map(([each]) => each);
        if (name === 'set' || name === 'delete') {
          assert.equal(map[name](key, value), name === 'set' ? map : Boolean(found));
          model = model
            .filter((entry) => entry !== found)
            .concat(name === 'set' ? [[key, value]] : []);
          model.sort(([a], [b]) => a.compare(b));
        } else if (name === 'look') {
          const got = map.get(key);
          assert.deepEqual([map.has(key), got && take(got)], [Boolean(found), found?.[1]]);
          assert.deepEqual([map.first(), map.last()], [keys.at(0), keys.at(-1)]);
          assert.deepEqual(
            map.next(key),
            keys.find((each) => each.compare(key) > 0),
          );
          assert.deepEqual(
            map.previous(key),
            keys.findLast((each) => each.compare(key) < 0),
          );
        } else {
          for (const each of [range, { [only]: key, reverse: range.reverse }]) {
            const wanted = model.filter(([bytes]) => within(bytes, each));
            const given = Array.from(map.range(each), ([bytes, handle]) => [bytes, take(handle)]);
            assert.deepEqual(given, each.reverse ? wanted.reverse() : wanted);
          }
        }
        assert.deepEqual([map.size, stats().liveBuffers], [model.length, model.length]);
      }
    } finally {
      map.close();
    }
  });
});

test('a string is its UTF-8, and so is ordered by code point', () => {
  const map = mapOf(['😀', '\uffff', 'é', 'a\0b', 'a', '']);
  expect(Array.from(map.keys(), String)).toEqual(['', 'a', 'a\0b', 'é', '\uffff', '😀']);
  for (const same of [Buffer.from('é'), Uint16Array.of(0xa9c3), use(NativeByteBuffer.from('é'))]) {
    expect(`${take(map.get(same))}`).toBe('é');
    expect(Array.from(map.keys({ prefix: same }), String)).toEqual(['é']);
  }
});

test.each(kinds)('co-owns %s, and a value that it gave outlives it', (_, kind, make) => {
  const [map, buffer] = [new SortedBufferMap(), make(8)];
  const address = addressOf(buffer);
  map.set('key', buffer);
  buffer.bytes().write('12345678');
  buffer.close();
  const value = map.get('key');
  map.delete('key');
  map.close();
  expect([value.kind, addressOf(value), `${take(value)}`]).toEqual([kind, address, '12345678']);
});

test('copies keys and other bytes, in and out', () => {
  const bytes = Buffer.from('a');
  const map = use(
    new SortedBufferMap([
      [bytes, bytes],
      ['b', 'b'],
    ]),
  );
  bytes.fill('z');
  for (const each of map.keys()) each.fill('z');
  expect(map.toJSON()).toEqual([
    ['a', 'a'],
    ['b', 'b'],
  ]);
});

test('a map that is made from another shares its values, and leaves no handle open', () => {
  const original = mapOf('ab');
  const copy = new SortedBufferMap(original);
  original.close();
  expect([copy.toJSON().join(), stats().liveBuffers]).toEqual(['a,a,b,b', 2]);
  copy.close();
  expect(stats().liveBuffers).toBe(0);
});

test("has Map's ways to iterate", () => {
  const [map, self, seen] = [mapOf('ba'), {}, []];
  for (const entries of [map, map.entries()]) {
    expect(Array.from(entries, ([each, value]) => `${each}${take(value)}`)).toEqual(['aa', 'bb']);
  }
  expect(Array.from(map.values({ reverse: true }), take).join()).toBe('b,a');
  map.forEach(function (value, each, owner) {
    seen.push([`${value.bytes()}${each}`, this === self && owner === map, value]);
  }, self);
  expect(seen.map(([text, right, value]) => [text, right, value.closed])).toEqual([
    ['aa', true, true],
    ['bb', true, true],
  ]);
});

test('may be changed, cleared and closed during an iteration', () => {
  const [map, seen] = [mapOf('aceg'), []];
  for (const each of map.keys()) {
    seen.push(`${each}`);
    map.delete(each);
    if (seen.length === 1) map.set('b', '').set('A', '').delete('c');
    if (`${each}` === 'e') map.clear();
  }
  expect(seen).toEqual(['a', 'b', 'e']);
  const entries = map.set('a', '').set('b', '').values();
  take(entries.next().value);
  map.close();
  expect(thrown(() => entries.next()).code).toBe('ERR_NBB_CLOSED');
});

test('is readable in the console and as JSON', () => {
  const map = use(
    new SortedBufferMap([
      ['name', 'Ünï'],
      [Buffer.of(0xff), Buffer.of(0, 1)],
      ['raw', Buffer.of(0xfe)],
    ]),
  );
  expect(inspect(map).split('\n')).toEqual([
    'SortedBufferMap(3) {',
    "  'name' => 'Ünï',",
    "  'raw' => <NativeByteBuffer array, 1 byte: fe>,",
    '  <Buffer ff> => <NativeByteBuffer array, 2 bytes: 00 01>',
    '}',
  ]);
  expect(inspect(map, { maxArrayLength: 1 })).toContain('... 2 more');
  const asJson = (byte) => ({ type: 'Buffer', data: [byte] });
  expect(JSON.parse(JSON.stringify(map))).toEqual([
    ['name', 'Ünï'],
    ['raw', asJson(0xfe)],
    [asJson(0xff), '\0\x01'],
  ]);
});

test('its keys and values count in stats() and towards maxBytes', () => {
  const map = use(new SortedBufferMap()).set(Buffer.alloc(10 * KiB), Buffer.alloc(20 * KiB, 1));
  const { liveBytes } = stats();
  expect(Math.floor(liveBytes / KiB)).toBe(30);
  configure({ maxBytes: liveBytes + KiB });
  for (const entry of [
    [Buffer.alloc(KiB, 1), ''],
    ['k', Buffer.alloc(KiB)],
    [map.first(), Buffer.alloc(2 * KiB)],
  ]) {
    expect(thrown(() => map.set(...entry)).code).toBe('ERR_NBB_LIMIT');
  }
  expect([map.size, stats().liveBytes, take(map.get(map.first())).length]).toEqual([
    1,
    liveBytes,
    20 * KiB,
  ]);
  map.clear();
  expect([map.size, stats().liveBytes]).toEqual([0, 0]);
});

test('a map that is dropped, or whose worker ends, gives its memory back', async () => {
  const live = await isolated(async ({ collectUntil, outcomeOf, spawn, stats }) => {
    const fill = () => {
      const { SortedBufferMap } = require('native-byte-buffer/collections');
      globalThis.map = new SortedBufferMap([['key', Buffer.alloc(100)]]);
    };
    await outcomeOf(spawn(fill));
    const afterWorker = stats().liveBytes;
    fill();
    const filled = stats().liveBytes > 0;
    delete globalThis.map;
    await collectUntil(() => stats().liveBytes === 0);
    return [afterWorker, filled];
  });
  expect(live).toEqual([0, true]);
});

test.each([
  [(map) => map.set(1, 'a'), 'ERR_INVALID_ARG_TYPE'],
  [(map) => map.set('a', {}), 'ERR_INVALID_ARG_TYPE'],
  [(map) => map.next(), 'ERR_INVALID_ARG_TYPE'],
  [(map) => map.forEach(), 'ERR_INVALID_ARG_TYPE'],
  [(map) => map.range('a'), 'ERR_INVALID_ARG_TYPE'],
  [(map) => map.range({ from: 'a' }), 'ERR_OUT_OF_RANGE'],
  [(map) => map.set('é'.repeat(32 * KiB + 1), ''), 'ERR_OUT_OF_RANGE'],
  [() => new SortedBufferMap({ a: 'b' }), 'ERR_INVALID_ARG_TYPE'],
  [() => new SortedBufferMap([['a', 'b'], 'cd']), 'ERR_INVALID_ARG_TYPE'],
])('%s is refused, and changes nothing', (call, code) => {
  const map = mapOf('a');
  expect(thrown(() => call(map)).code).toBe(code);
  expect([map.toJSON(), stats().liveBuffers]).toEqual([[['a', 'a']], 1]);
});
