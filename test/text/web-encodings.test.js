'use strict';

// The WHATWG Encoding Standard. The tables are made from @exodus/bytes, so their entries are checked
// against two other decoders: Node's own, and iconv-lite where Node's follows another standard.

const { execFileSync } = require('node:child_process');
const { pathToFileURL } = require('node:url');

const iconvLite = require('iconv-lite');
const { isEncodingSupported, transcode } = require('native-byte-buffer/text');

const { hex, mistakeOf, take } = require('../support/text');
const { IS_LINUX } = require('../support/platform');

const decode = (bytes, label, onInvalid = 'throw') =>
  take(transcode(bytes, label, 'utf8', { onInvalid, bom: 'keep' })).toString();

/** The standard's encodings, each with its other labels. That package is an ES module. */
const LABELS = JSON.parse(
  execFileSync(process.execPath, [
    '-e',
    `import(process.argv[1]).then((labels) => console.log(JSON.stringify(labels.default)))`,
    pathToFileURL(`${__dirname}/../../node_modules/@exodus/bytes/fallback/encoding.labels.js`).href,
  ]),
);

test.each([
  ['euc-kr', '8c63 b9e6', '똠방'],
  ['gb2312', '86b4 d6d0', '喆中'],
  ['gbk', '95328236', '𠀀'],
  ['iso-2022-jp', '1b2849 3132 1b2842', 'ｱｲ'],
  ['iso-2022-jp', '1b2442 2d21 1b2842', '①'],
  ['big5', '9def', '嘅'],
  ['big5', '8862', 'Ê\u0304'],
  ['iso-8859-8-e', 'f9ece5ed', 'שלום'],
  ['iso-8859-9', '80', '€'],
  ['x-user-defined', '61 80', 'a\uf780'],
])('as a source, %s reads %s', (label, digits, text) => {
  expect(decode(hex(digits), label)).toBe(text);
});

test.each([
  ['euc-kr', '똠'],
  ['gb2312', '喆'],
  ['gbk', '𠀀'],
  ['iso-2022-jp', '①'],
  ['iso-8859-9', '€'],
])('as a target, %s still lacks %s', (label, text) => {
  expect(mistakeOf(() => transcode(Buffer.from(text), 'utf8', label))).toEqual(['unmappable', 0]);
});

test('"replacement" refuses any text', () => {
  expect([decode(hex('6162'), 'replacement', 'replace'), decode(hex(''), 'replacement')]).toEqual([
    '\ufffd',
    '',
  ]);
});

const bytes = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
const pairs = (leads) => leads.flatMap((lead) => bytes(0, 255).map((trail) => [lead, trail]));
const SINGLES = bytes(0, 255).map((byte) => [byte]);
const MULTIBYTE = /^(big5|euc-|gb|shift_jis)/;

function sequencesOf(name) {
  if (name === 'iso-2022-jp') {
    const graphic = pairs(bytes(0x21, 0x7e)).filter(([, cell]) => cell > 0x20 && cell < 0x7f);
    return [
      ...graphic.map((pair) => [0x1b, 0x24, 0x42, ...pair, 0x1b, 0x28, 0x42]),
      ...[0x42, 0x49, 0x4a].flatMap((set) =>
        bytes(0x21, 0x7e).map((byte) => [0x1b, 0x28, set, byte, 0x1b, 0x28, 0x42]),
      ),
    ];
  }
  if (!MULTIBYTE.test(name)) return SINGLES;
  const third = name === 'euc-jp' ? pairs(bytes(0xa1, 0xfe)).map((pair) => [0x8f, ...pair]) : [];
  return [...SINGLES, ...pairs(bytes(0x81, 0xfe)), ...third];
}

/** Each sequence's text, or null if it has an error. A line break ends any unfinished character. */
function textsOf(sequences, decodeAll) {
  const separator = '\n\n|\n';
  const whole = Buffer.from(sequences.flatMap((each) => [...each, 10, 10, 124, 10]));
  const texts = decodeAll(whole).split(separator).slice(0, -1);
  expect(texts).toHaveLength(sequences.length);
  return texts.map((text) => (text.includes('\ufffd') ? null : text));
}

/** The same from the runtime's decoder, which takes each sequence by itself. */
function runtimeTextsOf(sequences, name) {
  const decoder = new TextDecoder(name === 'gbk' ? 'gb18030' : name);
  const texts = sequences.map((each) => decoder.decode(Buffer.from(each)));
  return texts.map((text) => (text.includes('\ufffd') ? null : text));
}

/** Whether that text is right, which it is not if it is missing and iconv-lite has one. */
function judgeOf(sequences, name) {
  const liteName = name === 'x-mac-cyrillic' ? 'maccyrillic' : name;
  const lite = iconvLite.encodingExists(liteName)
    ? textsOf(sequences, (all) => iconvLite.decode(all, liteName))
    : [];
  const runtime = name === 'iso-8859-16' ? lite : runtimeTextsOf(sequences, name); // not in Node 20
  return (text, i) => text === lite[i] || (text === runtime[i] && (text !== null || !lite[i]));
}

const JIS = { a1c1: '〜', a1c2: '‖', a1dd: '−', a1f1: '¢', a1f2: '£', a2cc: '¬' };
const shifted = (pair) => `1b2442${(parseInt(pair, 16) - 0x8080).toString(16)}1b2842`;
const GB = { fe51: '𠂇', fe52: '𠂉', fe53: '𠃌', fe6c: '𡗗', fe76: '𢦏', fe91: '𤇾' };

/** The differences that docs/text.md lists. */
const OURS = {
  big5: { f9fe: '▓' },
  'euc-jp': JIS,
  'euc-kr': { a2e8: '㉾' },
  gb18030: { ...GB, a3a0: '\ue5e5' },
  gbk: GB,
  'iso-2022-jp': Object.fromEntries(
    Object.entries(JIS).map(([pair, text]) => [shifted(pair), text]),
  ),
  macintosh: { c6: '\u0394' },
  'x-mac-cyrillic': { ff: '¤' },
};

/** The standard leaves no text for 0x80 of Shift_JIS but a control character. */
const hasLoneLead = (name, sequence) => name === 'shift_jis' && sequence.includes(0x80);

const NOT_TABLES = /^(utf-|replacement|x-user-defined)/;
const NAMES = Object.keys(LABELS).filter((name) => !NOT_TABLES.test(name));

test.each(NAMES)('every short sequence of %s is as another decoder has it', (name) => {
  const sequences = sequencesOf(name);
  const isRight = judgeOf(sequences, name);
  const wrong = textsOf(sequences, (all) => decode(all, name, 'replace')).flatMap((text, i) => {
    const digits = Buffer.from(sequences[i]).toString('hex');
    const listed = OURS[name]?.[digits];
    if (listed !== undefined) return text === listed ? [] : [[digits, text]];
    if (text === null && hasLoneLead(name, sequences[i])) return [];
    return isRight(text, i) ? [] : [[digits, text]];
  });
  expect(wrong).toEqual([]);
});

/** Labels that keep a meaning of their own here. */
const APART = {
  ascii: ['ansi_x3.4-1968', 'ascii', 'us-ascii'],
  cp949: ['ks_c_5601-1987', 'ksc5601', 'ksc_5601', 'windows-949'], // without A2E8
  latin1: [
    'cp819',
    'csisolatin1',
    'ibm819',
    'iso-8859-1',
    'iso-ir-100',
    'iso8859-1',
    'iso88591',
    'iso_8859-1',
    'iso_8859-1:1987',
    'l1',
    'latin1',
  ],
};
const OWN_TABLES =
  /^(big5-hkscs|koi8-ru|chinese|csgb2312|csiso58gb231280|gb2312|gb_2312(-80)?|iso-ir-58)$/;

describe.each(Object.entries(LABELS))('the labels of %s', (name, others) => {
  test('are known', () => {
    const unknown = [name, ...others].filter((label) => !isEncodingSupported(label));
    // These are not in the package's tables, and Windows has no converter for them.
    expect(unknown.filter((label) => IS_LINUX || !/2022-?(kr|cn)/.test(label))).toEqual([]);
  });

  if (name === 'replacement') return; // Its other labels name encodings that are decoded.

  test('read what it reads', () => {
    const all = Buffer.from(sequencesOf(name).flatMap((each) => [...each, 10]));
    const read = (label) => decode(all, label, 'replace');
    // Those with a table of their own differ in a few characters, but know no fewer.
    const shape = (text) => text.replace(/[^\n\ufffd]/gu, 'x');
    const different = others.filter((label) => {
      const meant = Object.keys(APART).find((key) => APART[key].includes(label)) ?? name;
      const [ours, expected] = [read(label), read(meant)];
      return OWN_TABLES.test(label) ? shape(ours) !== shape(expected) : ours !== expected;
    });
    expect(different).toEqual([]);
  });
});
