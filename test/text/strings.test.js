'use strict';

const fc = require('fast-check');
const { mapFile } = require('native-byte-buffer/fs');
const text = require('native-byte-buffer/text');

const { sparseFile } = require('../support/files');
const { isolated } = require('../support/isolated');
const kit = require('../support/kit');
const { checkAll } = require('../support/models');
const { mistakeOf, take } = require('../support/text');

const { MiB, NativeByteBuffer, addressOf, thrown, use } = kit;

const of = (units, options) => fc.string({ unit: fc.constantFrom(...units), ...options });
const short = of('abAB@`', { maxLength: 4 });
const long = fc.oneof(
  of('abAB@`'),
  of(['a', 'A', 'b', 'c'.repeat(31)], { maxLength: 60, size: 'max' }),
);
const cased = (ignoreCase) => (string) => (ignoreCase ? string.toLowerCase() : string);
const escaped = (string) => string.replace(/\W/g, '\\$&');

test('searches agree with String', () => {
  checkAll(
    long,
    short,
    fc.option(fc.nat(40), { nil: undefined }),
    fc.boolean(),
    (a, b, from, ignoreCase) => {
      const fold = cased(ignoreCase);
      for (const needle of [b, a.slice(from, a.length - 3)]) {
        for (const name of ['indexOf', 'lastIndexOf']) {
          expect(text[name](a, needle, { from, ignoreCase })).toBe(
            fold(a)[name](fold(needle), from),
          );
        }
        for (const name of ['startsWith', 'endsWith']) {
          expect(text[name](a, needle, { ignoreCase })).toBe(fold(a)[name](fold(needle)));
        }
      }
      expect(text.indexOfAny(a, b, { from })).toBe(
        [...a].findIndex((each, at) => at >= (from ?? 0) && b.includes(each)),
      );
    },
  );
});

test('a match is found at every distance from both ends', () => {
  const bytes = Buffer.alloc(40_000, 'n');
  for (let at = 0; at + 6 <= bytes.length; at += at < 600 || at > 39_400 ? 1 : 7) {
    bytes.write('needle', at);
    const found = [
      text.indexOf(bytes, 'needle'),
      text.indexOf(bytes, 'NEEDLE', { ignoreCase: true }),
      text.lastIndexOf(bytes, 'needle'),
    ];
    if (found.some((each) => each !== at)) expect(found).toEqual([at, at, at]);
    bytes.fill('n', at, at + 6);
  }
  expect(text.lastIndexOf(bytes, 'needle')).toBe(-1);
});

test('compare() agrees with Buffer, and naturally with numbers', () => {
  const parts = (string) => string.match(/\d+|\D/g) ?? [];
  function natural(a, b) {
    const [ours, theirs] = [parts(a), parts(b)];
    let zeros = 0;
    for (let i = 0; i < Math.min(ours.length, theirs.length); i++) {
      const numeric = /\d/.test(ours[i]) && /\d/.test(theirs[i]);
      const [x, y] = [ours[i], theirs[i]].map(numeric ? BigInt : String);
      if (x !== y) return x < y ? -1 : 1;
      zeros ||= Math.sign(ours[i].length - theirs[i].length);
    }
    return Math.sign(ours.length - theirs.length) || zeros;
  }
  const name = of('0019.aA_', { maxLength: 4 });
  checkAll(name, name, name, fc.boolean(), (start, a, b, ignoreCase) => {
    const [x, y] = [start + a, start + b].map(cased(ignoreCase));
    expect(text.compare(start + a, start + b, { ignoreCase })).toBe(
      Buffer.from(x).compare(Buffer.from(y)),
    );
    expect(text.compare(start + a, start + b, { ignoreCase, natural: true })).toBe(natural(x, y));
  });
  const sorted = ['v8', 'v08', 'v12', `v${'9'.repeat(30)}`, `v1${'0'.repeat(30)}`, 'vé'];
  expect(sorted.toReversed().sort((a, b) => text.compare(a, b, { natural: true }))).toEqual(sorted);
});

test('matchWildcard() agrees with RegExp', () => {
  const units = {
    '*': '.*',
    '?': '.',
    '\\*': '\\*',
    '\\?': '\\?',
    a: 'a',
    B: 'B',
    ['a?'.repeat(20)]: '(a.){20}',
  };
  const pattern = fc.array(fc.constantFrom('*', ...Object.keys(units)), { maxLength: 6 });
  const subject = of(['a', 'b', 'B', '*', '?', 'ab'.repeat(20)], { maxLength: 6 });
  checkAll(subject, pattern, fc.boolean(), (string, tokens, ignoreCase) => {
    const expression = new RegExp(
      `^${tokens.map((token) => units[token]).join('')}$`,
      ignoreCase ? 'i' : '',
    );
    expect(text.matchWildcard(string, tokens.join(''), { ignoreCase })).toBe(
      expression.test(string),
    );
  });
  const wide = `*${'a?'.repeat(70)}c*`;
  expect([70, 69].map((count) => text.matchWildcard(`x${'ab'.repeat(count)}cx`, wide))).toEqual([
    true,
    false,
  ]);
  expect(mistakeOf(() => text.matchWildcard('a', 'a\\'))).toEqual(['incomplete', 1]);
});

// With quadratic time, none of these would end within the test's limit.
test('no input makes a search, a wildcard or a replacement slow', async () => {
  const results = await isolated(({ MiB }) => {
    const text = require('native-byte-buffer/text');
    const bytes = Buffer.alloc(16 * MiB, 'a');
    const needle = `${'a'.repeat(MiB)}b${'a'.repeat(MiB)}`;
    return [
      text.indexOf(bytes, needle),
      text.lastIndexOf(bytes, needle, { ignoreCase: true }),
      text.matchWildcard(bytes, `${'*a'.repeat(2000)}*b*`),
      text.matchWildcard(bytes, `*${'a?'.repeat(2000)}b*`),
      text.replace(bytes, 'A', '', { ignoreCase: true }).length,
      text.decode(bytes.fill(' ').fill('x', 16 * MiB - 1), 'quoted-printable').length / MiB,
      text.transcode(bytes.fill(0x81).subarray(0, 4 * MiB), 'cp1252', 'ascii', {
        onInvalid: 'replace',
      }).length / MiB,
    ];
  });
  expect(results).toEqual([-1, -1, false, false, 0, 16, 4]);
});

test('trim, split, lines, replace and case agree with String', () => {
  const string = of(['a', 'A', 'b', '[', '{', ' ', '\t', '\r', '\n', '\r\n']);
  checkAll(
    string,
    of('aAb\n', { minLength: 1, maxLength: 2 }),
    fc.boolean(),
    fc.nat(3),
    (whole, needle, ignoreCase, limit) => {
      for (const name of ['trim', 'trimStart', 'trimEnd'])
        expect(`${text[name](whole)}`).toBe(whole[name]());
      expect(Array.from(text.split(whole, needle), String)).toEqual(whole.split(needle));
      const lines = whole.split(whole.includes('\n') ? /\r?\n/ : '\r');
      expect(Array.from(text.lines(whole), String)).toEqual(
        lines.at(-1) === '' ? lines.slice(0, -1) : lines,
      );

      const matches = new RegExp(escaped(needle), ignoreCase ? 'gi' : 'g');
      expect(`${take(text.replace(whole, needle, 'ab', { ignoreCase }))}`).toBe(
        whole.replace(matches, 'ab'),
      );
      let left = limit;
      const some = whole.replace(matches, (match) => (left-- > 0 ? '' : match));
      expect(`${take(text.replace(whole, needle, '', { ignoreCase, limit }))}`).toBe(some);
      for (const name of ['toUpperCase', 'toLowerCase'])
        expect(`${text[name](Buffer.from(`${whole}éÉ`))}`).toBe(`${whole[name]()}éÉ`);
    },
  );
});

test('pieces are co-owners of a handle and Buffers over anything else, with no copy', () => {
  const buffer = NativeByteBuffer.from('-a,b-');
  const view = new DataView(buffer.bytes().buffer, 1);
  const pieces = [text.trim(buffer, '-'), ...text.split(buffer, 0x2c), ...text.split(view, ',')];
  expect(pieces.map((piece) => Number(addressOf(piece) - addressOf(buffer)))).toEqual([
    1, 0, 3, 1, 3,
  ]);
  expect(pieces.map(Buffer.isBuffer)).toEqual([false, false, false, true, true]);
  text.toUpperCase(buffer).close();
  expect(pieces.slice(0, 3).map((piece) => `${take(piece)}`)).toEqual(['A,B', '-A', 'B-']);
});

test.each(['handle', 'view'])('a split of a %s is lazy, and fails once that is closed', (kind) => {
  const buffer = NativeByteBuffer.from('a\nb\nc');
  const lines = text.lines(kind === 'view' ? buffer.bytes() : buffer);
  lines.next().value.close?.();
  expect(kit.stats().liveBuffers).toBe(1);
  buffer.close();
  expect(thrown(() => lines.next()).code).toBe('ERR_NBB_CLOSED');
});

test.each([
  ['"a\\"b" c', {}, 6],
  ['"a\\\\" c"', {}, 5],
  ["x='it''s' y", { from: 2, escape: 'double' }, 9],
  ['"""" ', { escape: 'double' }, 4],
  ['`a\\`b`', { escape: 'none' }, 4],
  ['"a\\"', {}, ['incomplete', 0]],
  [' "a""', { from: 1, escape: 'double' }, ['incomplete', 1]],
  ['a"', {}, ['invalid', 0]],
  ['""', { from: 2 }, ['invalid', 2]],
])('the quoted string in %s with %p ends at %p', (string, options, end) => {
  const call = () => text.endOfQuoted(string, options);
  expect(Array.isArray(end) ? mistakeOf(call) : call()).toEqual(end);
});

test('numbers agree with String', () => {
  checkAll(
    fc.maxSafeInteger(),
    fc.integer({ min: 2, max: 36 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    (integer, radix, double) => {
      expect(text.parseInteger(integer.toString(radix).toUpperCase(), { radix })).toBe(integer);
      expect(text.parseNumber(Buffer.from(`${double}`))).toBe(Number(`${double}`));
    },
  );
  expect(['+1', '.5', '2.', '1.E3', '-0'].map(text.parseNumber)).toEqual([1, 0.5, 2, 1000, -0]);
  expect(text.parseInteger(use(NativeByteBuffer.from('+007')))).toBe(7);
});

test.each([
  ['parseInteger', '', 'incomplete', 0],
  ['parseInteger', '-', 'incomplete', 1],
  ['parseInteger', '12px', 'invalid', 2],
  ['parseInteger', '1.0', 'invalid', 1],
  ['parseInteger', ' 1', 'invalid', 0],
  ['parseNumber', '0x10', 'invalid', 1],
  ['parseNumber', '1,5', 'invalid', 1],
  ['parseNumber', '1\n', 'invalid', 1],
  ['parseNumber', 'NaN', 'invalid', 0],
  ['parseNumber', '.e1', 'invalid', 1],
  ['parseNumber', '.', 'incomplete', 1],
  ['parseNumber', '1e-', 'incomplete', 3],
])('%s refuses %j as %s at %d', (name, string, reason, offset) => {
  expect(mistakeOf(() => text[name](string))).toEqual([reason, offset]);
});

test.each([
  [() => text.parseInteger('9007199254740992'), 'ERR_OUT_OF_RANGE'],
  [() => text.parseInteger('1', { radix: 37 }), 'ERR_OUT_OF_RANGE'],
  [() => text.parseNumber('1'.repeat(4097)), 'ERR_OUT_OF_RANGE'],
  [() => text.matchWildcard('', '*'.repeat(4097)), 'ERR_OUT_OF_RANGE'],
  [() => text.indexOf('a', 'a', { from: -1 }), 'ERR_OUT_OF_RANGE'],
  [() => text.indexOf('a', 256), 'ERR_OUT_OF_RANGE'],
  [() => text.trim('é', 'é'), 'ERR_OUT_OF_RANGE'],
  [() => text.split('a', ''), 'ERR_OUT_OF_RANGE'],
  [() => text.replace('a', '', 'b'), 'ERR_OUT_OF_RANGE'],
  [() => text.replace(Buffer.alloc(16 * MiB), 0, Buffer.alloc(1024 * MiB)), 'ERR_NBB_LIMIT'],
  [() => text.indexOf('a', 'a', 0), 'ERR_INVALID_ARG_TYPE'],
  [() => text.indexOf('a', /a/), 'ERR_INVALID_ARG_TYPE'],
  [() => text.compare('a', 'a', { natural: 1 }), 'ERR_INVALID_ARG_TYPE'],
  [() => text.toUpperCase('a'), 'ERR_INVALID_ARG_TYPE'],
  [() => text.lines(null), 'ERR_INVALID_ARG_TYPE'],
])('%s is refused', (call, code) => expect(thrown(call).code).toBe(code));

test('works on a mapped file of more than 4 GiB', () => {
  const far = 2 ** 32 + 5;
  const file = sparseFile(far, '\n"Far" 42\r\n');
  const mapped = use(mapFile(file));
  const from = far - MiB;
  expect([
    text.indexOf(mapped, 'far', { from, ignoreCase: true }),
    text.lastIndexOf(mapped, '"F'),
  ]).toEqual([far + 2, far + 1]);
  expect([
    text.indexOfAny(mapped, '24', { from }),
    text.endOfQuoted(mapped, { from: far + 1 }),
  ]).toEqual([far + 7, far + 6]);
  expect([text.endsWith(mapped, '\r\n'), text.matchWildcard(mapped, '?*4?\r\n')]).toEqual([
    true,
    true,
  ]);
  const [first, second] = text.lines(mapped);
  expect([use(first).length, `${take(second)}`]).toEqual([far, '"Far" 42']);
});

test('loading the core loads neither subpath, and each works alone', async () => {
  const { execFileSync } = require('node:child_process');
  const run = (script) =>
    execFileSync(process.execPath, ['-p', script], { cwd: __dirname, encoding: 'utf8' });
  expect(run('require("native-byte-buffer"); Object.keys(require.cache).join()')).not.toMatch(
    /dist.(text|collections)/,
  );
  expect(run('require("native-byte-buffer/text").encode("a", "hex")')).toBe(
    '<NativeByteBuffer vector, 2 bytes: 36 31>\n',
  );
  expect(
    run(
      'new (require("native-byte-buffer/collections").SortedBufferMap)([["k", "v"]]).get("k").length',
    ),
  ).toMatch(/1/);
});

test.each([
  ['a\rb\r', ['a', 'b']],
  ['a\r\rb', ['a', '', 'b']],
  ['10%\r20%\ndone\r\n', ['10%\r20%', 'done']],
])('CR alone ends a line only where there is no LF: %j', (whole, expected) => {
  expect(Array.from(text.lines(whole), String)).toEqual(expected);
});
