'use strict';

// Where the system cannot write an encoding of the web, the package's own tables do. glibc is such a
// system once its modules are hidden, and then also shows how strict they are.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');

const iconvLite = require('iconv-lite');

const { temporary } = require('../support/kit');
const { IS_LINUX } = require('../support/platform');
const { testMounting } = require('../support/programs');

const NAMES = [
  ...['big5', 'big5-hkscs', 'cp932', 'cp949', 'euc-jp', 'euc-kr', 'gb18030', 'gb2312', 'gbk', 'hz'],
  ...['iso-2022-jp', 'iso-8859-9', 'iso-8859-16', 'koi8-u', 'macintosh', 'tis-620', 'cp1251'],
];

/** For each name, the bytes of each character that it has, and what does not read back as itself. */
function survey(names, file) {
  const { transcode } = require('native-byte-buffer/text');
  const convert = (...args) => transcode(...args, { onInvalid: 'skip' }).toString('latin1');
  const points = Array.from({ length: 0x2b000 }, (_, i) => i).filter(
    (point) => point > 0x20 && point >> 11 !== 0x1b && point !== 0xfeff,
  );
  const characters = points.map((point) => String.fromCodePoint(point));
  const result = names.map((name) => {
    const bytes = convert(Buffer.from(characters.join('\n')), 'utf8', name);
    const back = Buffer.from(convert(Buffer.from(bytes, 'latin1'), name, 'utf8'), 'latin1');
    const codes = bytes.split('\n').flatMap((code, i) => (code ? [[characters[i], code]] : []));
    const lines = String(back).split('\n');
    const changed = characters.filter((each, i) => lines[i] !== '' && lines[i] !== each);
    return [name, { codes: Object.fromEntries(codes), changed }];
  });
  require('node:fs').writeFileSync(file, JSON.stringify(Object.fromEntries(result)));
}

function surveyed(before = []) {
  const file = temporary();
  const source = `(${survey})(${JSON.stringify(NAMES)}, ${JSON.stringify(file)})`;
  const [program, ...args] = [...before, process.execPath, '-e', source];
  expect(spawnSync(program, args, { cwd: __dirname, encoding: 'utf8' }).stderr).toBe('');
  return JSON.parse(fs.readFileSync(file, 'utf8'));
}

function expectSound(results) {
  for (const [name, { codes, changed }] of Object.entries(results)) {
    expect([name, changed, Object.keys(codes).length > 170]).toEqual([name, [], true]);
  }
  for (const [name, text] of [
    ['big5', '十個中文字'],
    ['cp932', '髙橋ｱ①'],
    ['euc-jp', '日本語ｱ'],
    ['euc-kr', '한국어'],
    ['gb18030', '中€À😀'],
    ['gbk', '中镕€'],
  ]) {
    const bytes = [...text].map((each) => results[name].codes[each]).join('');
    expect([name, bytes]).toEqual([name, iconvLite.encode(text, name).toString('latin1')]);
  }
  const strict = [
    ['euc-kr', '똠'],
    ['gb2312', '镕'],
    ['iso-2022-jp', 'ｱ'],
    ['iso-8859-9', '€'],
  ];
  expect(strict.filter(([name, character]) => character in results[name].codes)).toEqual([]);
}

if (IS_LINUX) {
  testMounting(
    "with no modules of iconv, the web's encodings are written nearly as glibc does",
    () => {
      const hide =
        'for each in /usr/lib*/gconv /usr/lib/*/gconv; do [ -d $each ] && mount -t tmpfs none $each; done; exec "$@"';
      const [ours, glibcs] = [surveyed(['unshare', '-rm', 'sh', '-c', hide, 'sh']), surveyed()];
      expectSound(ours);
      const differences = NAMES.map((name) => {
        const [mine, theirs] = [ours[name].codes, glibcs[name].codes];
        return [name, Object.keys(mine).filter((each) => mine[each] !== theirs[each]).length];
      });
      // Where a character has two codes, or the web fills a gap. With none, nothing was hidden.
      const differing = differences.filter(([, count]) => count > 0);
      expect(differing.map(([name]) => name)).toEqual(['big5-hkscs', 'macintosh', 'cp1251']);
      expect(differing.filter(([, count]) => count > 40)).toEqual([]);
    },
  );
} else {
  test("the web's encodings are all written, and read back as the same text", () => {
    expectSound(surveyed());
  });
}
