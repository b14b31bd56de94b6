'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { Readable } = require('node:stream');

const fc = require('fast-check');
const iconvLite = require('iconv-lite');
const {
  Transcoder,
  createTranscoder,
  isEncodingSupported,
  transcode,
} = require('native-byte-buffer/text');

const kit = require('../support/kit');
const { codeOf, testClosable } = require('../support/members');
const { SEED, checkAll } = require('../support/models');
const { IS_LINUX, onLinux } = require('../support/platform');
const { hex, mistakeOf, take } = require('../support/text');
const { testNeeding } = require('../support/programs');

const { MiB, NativeByteBuffer, thrown, use } = kit;

/** Of the names here, those that take glibc's iconv, for some characters or for all. */
const NEEDS_GLIBC = /jisx0213|hkscs|johab|2022.kr|2022-jp-2|euc-tw|euc-jp-ms/;
const applies = (name) => IS_LINUX || !NEEDS_GLIBC.test(name);

const convert = (...args) => take(transcode(...args));
const toText = (bytes, from, options) => convert(bytes, from, 'utf8', options).toString();

/** Through transcodeInto(), with a target of `room` bytes. */
function inPieces(pieces, room, ...how) {
  const [transcoder, target, written] = [new Transcoder(...how), Buffer.alloc(room), []];
  try {
    for (const [index, piece] of pieces.entries()) {
      for (let rest = piece, done = false; !done;) {
        const step = transcoder.transcodeInto(rest, target, { stream: index < pieces.length - 1 });
        written.push(Buffer.from(target.subarray(0, step.written)));
        rest = rest.subarray(step.read);
        ({ done } = step);
      }
    }
    return Buffer.concat(written);
  } finally {
    transcoder.close();
  }
}

const cutAt = (bytes, at) => [bytes.subarray(0, at), bytes.subarray(at)];
const streamed = async (pieces, ...how) =>
  Buffer.concat(
    await Readable.from(pieces)
      .pipe(createTranscoder(...how))
      .toArray(),
  );

testClosable(Transcoder, () => new Transcoder('utf8', 'sjis'));

const folder = process.env.NBB_CORPUS && path.join(process.env.NBB_CORPUS, 'text');
const pairs =
  folder && fs.existsSync(folder)
    ? fs.readdirSync(folder).flatMap((file) => /^(.*)-utf8\.txt$/.exec(file)?.[1] ?? [])
    : [];
if (pairs.length === 0)
  test.skip('the text corpus (set NBB_CORPUS to a folder that has text/)', () => {});

// That EUC-KR sample has syllables of eight bytes, which no browser composes.
for (const name of pairs.filter((each) => each !== 'euc_kr' && applies(each))) {
  test(`the ${name} sample matches its UTF-8, both ways and in pieces`, () => {
    const [bytes, utf8] = ['', '-utf8'].map((end) =>
      fs.readFileSync(path.join(folder, `${name}${end}.txt`)),
    );
    expect(convert(bytes, name, 'utf8')).toEqual(utf8);
    expect(convert(utf8, 'utf8', name)).toEqual(bytes);
    expect(convert(bytes, name, name)).toEqual(bytes);
    expect(
      inPieces(
        [...bytes].map((byte) => Buffer.of(byte)),
        4,
        name,
        'utf8',
      ),
    ).toEqual(utf8);
  });
}

test.each([
  [['utf8', 'UTF-8', 'utf_8', ' Utf8 ', 'cp65001'], 'c3a9', 'é'],
  [
    ['sjis', 'Shift_JIS', 'shift-jis', 'x-sjis', 'csShiftJIS', 'windows-31j', 'cp932'],
    '5c7e8740',
    '\\~①',
  ],
  [['latin1', 'ISO-8859-1', 'iso88591', 'binary', 'Latin-1'], '80e9', '\x80é'],
  [['latin2', 'iso_8859-2', 'ISO 8859-2', 'l2'], 'b1', 'ą'],
  [['latin9', 'iso-8859-15'], 'a4', '€'],
  [['windows-1251', 'win1251', 'CP1251', 'cp-1251', 'Windows 1251'], 'ff', 'я'],
  [['cp437', 'IBM437'], '82', 'é'],
  [['koi8-r', 'koi8r', 'KOI8_R'], 'd1', 'я'],
  [['macroman', 'macintosh'], '8e', 'é'],
  [['utf16le', 'UTF-16LE', 'ucs2', 'ucs-2'], '3dd800de', '😀'],
  [['utf16be', 'UCS-2BE'], 'd83dde00', '😀'],
  [['utf32be', 'UCS-4'], '0001f600', '😀'],
  [['ascii', 'US-ASCII'], '61', 'a'],
  [['euc-kr', 'ks_c_5601-1987'], 'b0a1', '가'],
])('takes the names %p', (names, bytes, text) => {
  for (const name of names) {
    expect([name, isEncodingSupported(name), toText(hex(bytes), name)]).toEqual([name, true, text]);
    expect(convert(Buffer.from(text), 'utf8', name)).toEqual(hex(bytes));
  }
});

test.each(['', ' ', 'klingon', 'base64', 'ascii//TRANSLIT', 'utf8\0', 'wchar_t'])(
  'does not know %p',
  (name) => {
    expect(isEncodingSupported(name)).toBe(false);
    expect(mistakeOf(() => transcode(hex(''), name, 'utf8'))).toEqual(['unknown', undefined]);
    expect(mistakeOf(() => createTranscoder('utf8', name))).toEqual(['unknown', undefined]);
  },
);

test.each([
  ['utf8', 'drop', 'efbbbf 61 efbbbf', 'a\ufeff'],
  ['utf8', 'keep', 'efbbbf 61', '\ufeffa'],
  ['utf8', 'drop', 'efbb80', '\ufec0'],
  ['utf16', 'drop', 'feff 0061', 'a'],
  ['utf16', 'drop', '6100', 'a'],
  ['utf16le', 'drop', 'feff 0061', 'a'],
  ['utf16be', 'keep', 'fffe 6100', '\ufeffa'],
  ['utf16le', 'drop', 'fffe 0000', '\0'],
  ['utf32', 'drop', '0000feff 00000061', 'a'],
  ['latin1', 'drop', 'fffe', 'ÿþ'],
  ['latin1', 'detect', 'efbbbf c3a9', 'é'],
  ['latin1', 'detect', 'efbb', 'ï»'],
  ['utf8', 'detect', 'fffe 6100', 'a'],
  ['utf8', 'detect', 'fffe0000 61000000', 'a'],
  ['utf8', 'detect', 'fffe', ''],
  ['utf16le', 'detect', 'fffe 0000 6100', '\0a'],
])('reads %s with bom: %p from %s', (from, bom, bytes, text) => {
  for (let at = 0; at <= hex(bytes).length; at++) {
    expect(inPieces(cutAt(hex(bytes), at), 4, from, 'utf8', { bom }).toString()).toBe(text);
  }
});

test('writes a byte-order mark only for an encoding with no order in its name', () => {
  const a = Buffer.from('a');
  expect(['utf16', 'utf32', 'utf16le'].map((to) => convert(a, 'utf8', to))).toEqual(
    ['fffe6100', 'fffe000061000000', '6100'].map(hex),
  );
  expect(convert(hex('efbbbf61'), 'utf8', 'utf16', { bom: 'keep' })).toEqual(hex('fffe6100'));
  for (const to of ['utf16', 'iso-2022-kr'].filter(applies))
    expect(convert(hex(''), 'utf8', to)).toHaveLength(0);
});

describe.each([
  ['utf8', 'utf8', '61 ff 62', 'invalid', 1, '61 efbfbd 62', '6162'],
  ['utf8', 'utf8', 'efbbbf f4908080', 'invalid', 3, 'efbfbd'.repeat(4), ''],
  ['utf8', 'utf16be', '61 e282', 'incomplete', 1, '0061 fffd', '0061'],
  ['utf16le', 'utf8', '6100 00d8 6200', 'invalid', 2, '61 efbfbd 62', '6162'],
  ['utf16le', 'utf8', '6100 62', 'incomplete', 2, '61 efbfbd', '61'],
  ['utf32le', 'utf8', '00001100', 'invalid', 0, 'efbfbd', ''],
  ['utf8', 'latin1', 'c3a9 e282ac 62', 'unmappable', 2, 'e9 3f 62', 'e962'],
  ['utf8', 'latin1', '61 f3a08081 62', 'unmappable', 1, '61 3f 62', '6162'],
  ['utf8', 'latin1', '61 ff', 'invalid', 1, '61 3f', '61'],
  [
    'sjis',
    'euc-kr',
    '82a0 82a0 8754 93ad 61',
    'unmappable',
    6,
    'aaa2 aaa2 a5b0 3f 61',
    'aaa2 aaa2 a5b0 61',
  ],
  ['sjis', 'utf8', '82a0 82', 'incomplete', 2, 'e38182 efbfbd', 'e38182'],
  ['sjis', 'utf8', '82 22 82a0', 'invalid', 0, 'efbfbd 22 e38182', '22 e38182'],
  ['euc-jp', 'utf8', '61 a9a1 a4a2', 'invalid', 1, '61 efbfbd e38182', '61 e38182'],
  ['gb18030', 'utf8', '61 8130 22', 'invalid', 1, '61 efbfbd 30 22', '61 30 22'],
  ['euc-tw', 'utf8', '8ea2 0a 6162', 'invalid', 0, 'efbfbd 0a 6162', '0a 6162'],
  ['cp949', 'utf8', '61 a2e8 ff 62', 'invalid', 1, '61 efbfbd efbfbd 62', '6162'],
  ['cp1255', 'utf8', '6162 ff 63', 'invalid', 2, '6162 efbfbd 63', '616263'],
  ['cp1253', 'utf8', '80 aa 61', 'invalid', 1, 'e282ac efbfbd 61', 'e282ac 61'],
  ['iso-2022-jp', 'utf8', '1b2442 2921 2422', 'invalid', 3, 'efbfbd e38182', 'e38182'],
  // No escape, shift or lead byte comes out as a control character.
  ['iso-2022-jp', 'utf8', '61 1b 24 5a 62', 'invalid', 1, '61 efbfbd 245a 62', '61 245a 62'],
  ['iso-2022-jp', 'utf8', '61 0e 62', 'invalid', 1, '61 efbfbd 62', '6162'],
  ['iso-2022-jp-2', 'utf8', '61 1b 5b 30 6d', 'invalid', 1, '61 efbfbd 5b306d', '61 5b306d'],
  ['iso-2022-kr', 'utf8', '61 1b 5b 30 6d', 'invalid', 1, '61 efbfbd 5b306d', '61 5b306d'],
  ['euc-jp', 'utf8', '61 82 22', 'invalid', 1, '61 efbfbd 22', '6122'],
  ['euc-jp-ms', 'utf8', 'a4a2 82 22', 'invalid', 2, 'e38182 efbfbd 22', 'e38182 22'],
  ['hz', 'utf8', '61 7e62', 'invalid', 1, '61 efbfbd 62', '6162'],
  ['iso-2022-jp', 'ascii', '61 1b2442 2422 1b2842 62', 'unmappable', 4, '61 3f 62', '6162'],
  [
    'utf8',
    'iso-2022-jp',
    'e38182 f09f9880 e38182',
    'unmappable',
    3,
    '1b2442 2422 1b2842 3f 1b2442 2422 1b2842',
    '1b2442 2422 2422 1b2842',
  ],
])('from %s to %s, %s', (from, to, digits, reason, offset, replaced, skipped) => {
  if (!applies(from)) return;
  const bytes = hex(digits);
  const cuts = Array.from({ length: bytes.length + 1 }, (_, at) => cutAt(bytes, at));

  test(`is ${reason} at ${offset}, wherever it is cut`, () => {
    expect(mistakeOf(() => transcode(bytes, from, to))).toEqual([reason, offset]);
    for (const pieces of cuts)
      expect(mistakeOf(() => inPieces(pieces, 8, from, to))).toEqual([reason, offset]);
  });

  test.each([
    ['replace', replaced],
    ['skip', skipped],
  ])('can %s it, wherever it is cut', (onInvalid, result) => {
    expect(convert(bytes, from, to, { onInvalid })).toEqual(hex(result));
    for (const pieces of cuts)
      expect(inPieces(pieces, 8, from, to, { onInvalid })).toEqual(hex(result));
  });
});

test('an offset counts from the start of a long text', () => {
  const long = Buffer.alloc(MiB, hex('82a0'));
  expect(mistakeOf(() => transcode(Buffer.concat([long, hex('8222')]), 'sjis', 'utf8'))).toEqual([
    'invalid',
    MiB,
  ]);
  const text = Buffer.from(`${'é'.repeat(50_000)}€`);
  expect(mistakeOf(() => transcode(text, 'utf8', 'latin1'))).toEqual(['unmappable', 100_000]);
});

test.each(
  [
    ['iso-2022-jp', 'aあ漢', '61 1b2442 2422 3441 1b2842'],
    ['hz', 'a~中', '61 7e7e 7e7b 5650 7e7d'],
    ['gb18030', 'a中😀', '61 d6d0 9439fc36'],
    ['utf16', 'a😀', 'fffe 6100 3dd8 00de'],
    ['cp1255', 'אב', 'e0e1'],
    ['big5-hkscs', 'Ê\u0304Ê', '8862 8866'],
  ].filter(([name]) => applies(name)),
)(
  'a stream of %s is the same wherever it is cut, with its closing sequence',
  async (name, text, digits) => {
    const [bytes, utf8] = [hex(digits), Buffer.from(text)];
    for (let at = 0; at <= Math.max(bytes.length, utf8.length); at++) {
      expect(await streamed(cutAt(bytes, at), name, 'utf8')).toEqual(utf8);
      expect(await streamed(cutAt(utf8, at), 'utf8', name)).toEqual(bytes);
    }
  },
);

test('a stream takes large chunks, takes strings as UTF-8 only, and fails with the offset', async () => {
  const text = 'я'.repeat(MiB);
  expect((await streamed([text], 'utf8', 'cp1251')).equals(Buffer.alloc(MiB, 0xff))).toBe(true);
  expect(await codeOf(() => streamed(['a'], 'sjis', 'utf8'))).toBe('ERR_INVALID_ARG_TYPE');
  await expect(streamed([hex('61'), hex('6282')], 'sjis', 'utf8')).rejects.toMatchObject({
    reason: 'incomplete',
    offset: 2,
  });
});

describe('transcodeInto()', () => {
  test('writes whole characters, and reads no more than it wrote', () => {
    const [transcoder, target] = [
      use(new Transcoder('sjis', 'utf8')),
      use(NativeByteBuffer.alloc(8)),
    ];
    const source = hex('82a0 82a2 82a4 61');
    expect(transcoder.transcodeInto(source, target)).toEqual({ read: 4, written: 6, done: false });
    expect(transcoder.transcodeInto(source.subarray(4), target)).toEqual({
      read: 3,
      written: 4,
      done: true,
    });
    expect(target.bytes().toString('utf8', 0, 4)).toBe('うa');
  });

  test('starts afresh after an error, and goes on after a target that was too small', () => {
    const [transcoder, target] = [use(new Transcoder('utf8', 'iso-2022-jp')), Buffer.alloc(16)];
    expect(mistakeOf(() => transcoder.transcodeInto(hex('e38182 ff'), target))).toEqual([
      'invalid',
      3,
    ]);
    const source = hex('e38182');
    thrown(() => transcoder.transcodeInto(hex('6162'), Buffer.alloc(0)));
    expect(thrown(() => transcoder.transcodeInto(source, Buffer.alloc(0))).code).toBe(
      'ERR_OUT_OF_RANGE',
    );
    expect(thrown(() => transcoder.transcodeInto(target, target)).code).toBe('ERR_NBB_UNSUPPORTED');
    const { written } = transcoder.transcodeInto(source, target);
    expect(target.subarray(0, written)).toEqual(hex('1b2442 2422 1b2842'));
  });
});

const unicodeLike = fc
  .array(
    fc.oneof(
      fc.string({ unit: 'binary', maxLength: 12 }).map(Buffer.from),
      fc.uint8Array({ min: 0x80, maxLength: 3 }),
      fc.uint8Array({ maxLength: 3 }),
    ),
  )
  .map(Buffer.concat);

test.each(['utf-8', 'utf-16le', 'utf-16be'])('replaces in %s as TextDecoder does', (from) => {
  const decoder = new TextDecoder(from, { ignoreBOM: true });
  const lead = convert(Buffer.from('a'), 'utf8', from);
  checkAll(unicodeLike, (tail) => {
    const bytes = Buffer.concat([lead, tail]);
    return (
      convert(bytes, from, 'utf16le', { onInvalid: 'replace' }).toString('utf16le') ===
      decoder.decode(bytes)
    );
  });
});

test('any text goes round every Unicode encoding', () => {
  checkAll(fc.string({ unit: 'binary', size: 'medium' }), (tail) => {
    const text = Buffer.from(`a${tail}`);
    expect(convert(text, 'utf8', 'utf16le')).toEqual(Buffer.from(`a${tail}`, 'utf16le'));
    for (const name of ['utf16be', 'utf32', 'utf32be'])
      expect(convert(convert(text, 'utf8', name), name, 'utf8')).toEqual(text);
  });
});

test('any bytes give the same result in any pieces and with any room', () => {
  const names = fc.constantFrom(
    'utf8',
    'utf16',
    'sjis',
    'euc-jp',
    'gb18030',
    'big5',
    'cp949',
    'cp1252',
    'iso-2022-jp',
    ...['euc-jisx0213'].filter(applies),
  );
  const onInvalid = fc.constantFrom('replace', 'skip');
  checkAll(
    unicodeLike,
    names,
    names,
    onInvalid,
    fc.nat(20),
    fc.nat(40),
    (bytes, from, to, onInvalid, at, room) => {
      expect(inPieces(cutAt(bytes, at), 16 + room, from, to, { onInvalid })).toEqual(
        convert(bytes, from, to, { onInvalid }),
      );
    },
  );
});

testNeeding('iconv', ['iconv', '-l'])(
  'every encoding of the system takes any bytes, and its table agrees with iconv',
  () => {
    const listed = require('node:child_process').execFileSync('iconv', ['-l'], {
      encoding: 'utf8',
    });
    const names = listed.split(/[/\s,]+/).filter(isEncodingSupported);
    const [bytes] = fc.sample(fc.uint8Array({ minLength: 1500, maxLength: 1500 }), {
      seed: SEED,
      numRuns: 1,
    });
    const options = { onInvalid: 'replace', bom: 'keep' };
    const odd = names.filter((name) => {
      const utf8 = convert(bytes, name, 'utf8', options);
      const viaCodePoints = convert(bytes, name, 'utf16le', options).toString('utf16le');
      const back = convert(utf8, 'utf8', name, options);
      return (
        utf8.toString() !== viaCodePoints ||
        !inPieces([utf8], 16, 'utf8', name, options).equals(back)
      );
    });
    expect([names.length > 100, odd]).toEqual([true, []]);
  },
);

test('a large result agrees with iconv-lite, and has little room to spare', () => {
  const bytes = Buffer.concat([
    Buffer.alloc(MiB, 'plain '),
    iconvLite.encode('Ünïcödé — “€” '.repeat(99_999), 'cp1252'),
  ]);
  const result = use(transcode(bytes, 'cp1252', 'utf8'));
  expect(result.bytes().equals(Buffer.from(iconvLite.decode(bytes, 'cp1252')))).toBe(true);
  expect(result.capacity).toBeLessThan(result.length * 1.3);
});

test('a beginning that swells takes no room for the rest', () => {
  kit.configure({ maxBytes: 10 * MiB });
  try {
    const result = use(
      transcode(Buffer.alloc(4 * MiB, 'a').fill(0x80, 0, 70_000), 'cp1252', 'utf8'),
    );
    expect([result.length, result.capacity < 5.5 * MiB]).toEqual([4 * MiB + 140_000, true]);
  } finally {
    kit.configure({ maxBytes: Infinity });
  }
});

onLinux.test('four code points to a byte come out whole', () => {
  expect(toText(Buffer.alloc(5000, 0x82), 'tscii')).toBe(toText(hex('82'), 'tscii').repeat(5000));
});

test('refuses wrong arguments and a result past maxBytes, and keeps nothing', () => {
  const bytes = Buffer.alloc(MiB);
  kit.configure({ maxBytes: MiB });
  const codes = [
    () => transcode('text', 'utf8', 'utf8'),
    () => transcode(bytes, 'utf8'),
    () => transcode(bytes, 'utf8', 'utf8', { onInvalid: 'ignore' }),
    () => transcode(bytes, 'utf8', 'utf32'),
  ].map((call) => thrown(call).code);
  kit.configure({ maxBytes: Infinity });
  expect(codes).toEqual([
    'ERR_INVALID_ARG_TYPE',
    'ERR_INVALID_ARG_TYPE',
    'ERR_OUT_OF_RANGE',
    'ERR_NBB_LIMIT',
  ]);
  expect(kit.stats().liveBuffers).toBe(0);
});
