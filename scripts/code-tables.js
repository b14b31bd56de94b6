'use strict';

// Writes the decoding tables of the WHATWG Encoding Standard into dist/text/tables, by asking an
// implementation of it about every sequence. cpp/text/code_table.h has the format.

const fs = require('node:fs');
const path = require('node:path');

const { root } = require('./run');

const [INVALID, FOUR_BYTES, NODE, TWO_POINTS] = [0x110000, 0x110002, 1 << 29, 1 << 30];
const ALONE = 256;

/** @type {(from: number, to: number) => number[]} Both are included. */
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);

const SINGLE_BYTE = [
  ...['ibm866', 'koi8-r', 'koi8-u', 'macintosh', 'x-mac-cyrillic', 'x-user-defined'],
  ...[2, 3, 4, 5, 6, 7, 8, 10, 13, 14, 15, 16].map((part) => `iso-8859-${part}`),
  ...[874, ...range(1250, 1258)].map((page) => `windows-${page}`),
];

/** @type {Record<string, number[][]>} The beginnings of longer sequences, each after its own. */
const LEADS = {
  ...Object.fromEntries(SINGLE_BYTE.map((name) => [name, []])),
  big5: range(0x81, 0xfe).map((lead) => [lead]),
  'euc-jp': [
    ...[0x8e, 0x8f, ...range(0xa1, 0xfe)].map((lead) => [lead]),
    ...range(0xa1, 0xfe).map((row) => [0x8f, row]),
  ],
  'euc-kr': range(0x81, 0xfe).map((lead) => [lead]),
  gb18030: range(0x81, 0xfe).map((lead) => [lead]),
  shift_jis: [...range(0x81, 0x9f), ...range(0xe0, 0xfc)].map((lead) => [lead]),
};

/** @typedef {(bytes: number[]) => number} Ask Gives the entry of a sequence. */

/**
 * @param {number[][]} leads
 * @param {Ask} ask
 */
function nodesOf(leads, ask) {
  const prefixes = [[], ...leads];
  const indexes = new Map(prefixes.map((prefix, index) => [String(prefix), index]));
  return prefixes.map((prefix) => [
    ...range(0, 255).map((byte) => {
      const index = indexes.get(String([...prefix, byte]));
      return index === undefined ? ask([...prefix, byte]) : NODE | index;
    }),
    INVALID,
  ]);
}

/**
 * Has a letter and the accents after it give one character, where Unicode has one.
 *
 * @param {number[][]} nodes Of a single-byte encoding.
 * @param {number[]} candidates The characters that may result.
 */
function compose(nodes, candidates) {
  const singles = nodes[0].slice(0, 256);
  const apart = (/** @type {number[]} */ ...points) =>
    String.fromCodePoint(...points).normalize('NFD');
  const composed = new Map(candidates.map((point) => [apart(point), point]));
  const accents = range(0, 255).filter(
    (byte) => singles[byte] !== INVALID && /\p{Mn}/u.test(String.fromCodePoint(singles[byte])),
  );
  /** @type {(letter: number, depth: number) => number} */
  const entryOf = (letter, depth) => {
    const node = Array(ALONE + 1).fill(INVALID);
    for (const byte of letter === INVALID || depth === 0 ? [] : accents) {
      const point = composed.get(apart(letter, singles[byte]));
      if (point !== undefined) node[byte] = entryOf(point, depth - 1);
    }
    if (node.every((entry) => entry === INVALID)) return letter;
    node[ALONE] = letter;
    return NODE | (nodes.push(node) - 1);
  };
  // Only Hebrew stacks two accents on one letter.
  singles.forEach((letter, byte) => (nodes[0][byte] = entryOf(letter, letter === 0x5e9 ? 2 : 1)));
}

/**
 * Where each run of GB18030's four-byte sequences begins, and its first code point.
 *
 * @param {Ask} ask
 */
function rangesOf(ask) {
  const ranges = [];
  for (let pointer = 0, expected = 0; pointer <= 39419; pointer++, expected++) {
    const digits = [pointer / 12600, (pointer / 1260) % 10, (pointer / 10) % 126, pointer % 10];
    const point = ask(digits.map((digit, i) => Math.floor(digit) + (i % 2 ? 0x30 : 0x81)));
    if (point !== expected) ranges.push([pointer, (expected = point)]);
  }
  return [...ranges, [39420, INVALID], [189000, 0x10000], [1237576, INVALID]];
}

/**
 * @param {string} name
 * @param {{ decode(bytes: Uint8Array): string }} decoder
 */
function tableOf(name, decoder) {
  /** @type {Ask} */
  const ask = (bytes) => {
    const text = decoder.decode(Uint8Array.from(bytes));
    const [first, second] = [...text].map((character) => character.codePointAt(0) ?? 0);
    if (first === 0xfffd && bytes.length < 4) return INVALID;
    return second === undefined ? first : TWO_POINTS | (first << 16) | second;
  };
  const nodes = nodesOf(LEADS[name], ask);
  if (name === 'windows-1255') compose(nodes, range(0xfb1d, 0xfb4e));
  if (name === 'windows-1258')
    compose(nodes, [...range(0xc0, 0x385), ...range(0x1e00, 0x1fff)].reverse());
  if (name === 'gb18030') for (const node of nodes.slice(1)) node.fill(FOUR_BYTES, 0x30, 0x3a);
  const ranges = name === 'gb18030' ? rangesOf(ask) : [];
  return Uint32Array.from([nodes.length, ...nodes.flat(), ...ranges.flat()]);
}

async function main() {
  const { TextDecoder } = await import('@exodus/bytes/encoding.js');
  const folder = path.join(root, 'dist', 'text', 'tables');
  fs.mkdirSync(folder, { recursive: true });
  for (const name of Object.keys(LEADS)) {
    fs.writeFileSync(path.join(folder, `${name}.bin`), tableOf(name, new TextDecoder(name)));
  }
}

void main();
