'use strict';

/** @import { Case, Contender } from './types' */

const { speedup } = require('./targets');

const MiB = 2 ** 20;
const text = () => require('native-byte-buffer/text');

/**
 * Words in a seeded random order, so that no branch predictor can learn the text.
 *
 * @param {Buffer[]} words
 * @param {number} size
 */
function prose(words, size) {
  const bytes = Buffer.alloc(size, ' ');
  for (let at = 0, seed = 1; at < size - 64;) {
    seed = (seed * 48271) % 2147483647;
    at += words[seed % words.length].copy(bytes, at);
  }
  return bytes;
}

const ENGLISH =
  'the of and to a in that memory buffer service request is returned when closed, it never leaks.\n';
const wordsOf = (/** @type {string} */ sentence) => sentence.split(/(?<= )/);

/**
 * @param {string} encoding
 * @param {string[]} words
 * @returns {Case}
 */
function transcodeCase(encoding, words) {
  const iconvLite = () => require('iconv-lite');
  const input = () =>
    prose(
      words.map((word) => iconvLite().encode(word, encoding)),
      8e6,
    );
  return {
    title: `Text: 8 MB of ${encoding} to UTF-8 bytes`,
    contenders: {
      transcode() {
        const bytes = input();
        return { run: () => text().transcode(bytes, encoding, 'utf8').close() };
      },
      'iconv-lite'() {
        const bytes = input();
        return { run: () => Buffer.from(iconvLite().decode(bytes, encoding)) };
      },
    },
    targets: [{ ...speedup('transcode', 'iconv-lite'), atLeast: 3 }],
  };
}

/**
 * @param {string} title
 * @param {() => Buffer} input
 * @param {(bytes: Buffer) => unknown} ours
 * @param {(bytes: Buffer) => unknown} theirs
 * @returns {Case}
 */
function againstBuffer(title, input, ours, theirs) {
  /** @type {(job: (bytes: Buffer) => unknown) => Contender} */
  const contender = (job) => () => {
    const bytes = input();
    return { samples: 7, run: () => job(bytes) };
  };
  return {
    title: `Text: ${title}`,
    contenders: { 'native-byte-buffer': contender(ours), Buffer: contender(theirs) },
    targets: [{ ...speedup('native-byte-buffer', 'Buffer'), atLeast: 1 }],
  };
}

const english = () =>
  prose(
    wordsOf(ENGLISH).map((word) => Buffer.from(word)),
    64 * MiB,
  );
const noise = () => require('node:crypto').randomBytes(64 * MiB);

/** @type {Case[]} */
module.exports = [
  transcodeCase(
    'Shift_JIS',
    'メモリ|は|閉じる|と|すぐに|戻り|ます。|バッファ|を|再利用|する|ため、|Node.js |要求|の|2048|\n'.split(
      '|',
    ),
  ),
  transcodeCase(
    'GBK',
    '内存|在|关闭|之后|立即|返回。|缓冲区|可以|重复|使用，|Node.js |请求|的|2048|\n'.split('|'),
  ),
  transcodeCase(
    'windows-1252',
    wordsOf(
      'la mémoire de chaque requête est rendue dès que l’on ferme le tampon, et à aucun moment pour un autre service.\n',
    ),
  ),
  ...['the memory is freed', 'a bus', '#include'].map((needle) =>
    againstBuffer(
      `find "${needle}" in 64 MiB`,
      english,
      (bytes) => text().indexOf(bytes, needle),
      (bytes) => bytes.indexOf(needle),
    ),
  ),
  againstBuffer(
    'find the last "the memory is freed" in 64 MiB',
    english,
    (bytes) => text().lastIndexOf(bytes, 'the memory is freed'),
    (bytes) => bytes.lastIndexOf('the memory is freed'),
  ),
  .../** @type {const} */ (['base64', 'hex']).flatMap((format) => [
    againstBuffer(
      `64 MiB to ${format}`,
      noise,
      (bytes) => text().encode(bytes, format).close(),
      (bytes) => Buffer.from(bytes.toString(format), 'latin1'),
    ),
    againstBuffer(
      `64 MiB from ${format}`,
      () => Buffer.from(noise().toString(format)),
      (bytes) => text().decode(bytes, format).close(),
      (bytes) => Buffer.from(bytes.toString('latin1'), format),
    ),
  ]),
];
