import { randomBytes } from 'node:crypto';
import fs from 'node:fs';

import type { Case, CaseGroup, Contender } from '../case';
import { systemEncoding } from '../needs';
import { withPeer } from '../peers';
import { nbbText } from '../subpaths';
import { speedup } from '../targets';
import { formatSize, MiB } from '../units';

/** Words in a seeded random order, so that no branch predictor can learn the text. */
function prose(words: Buffer[], size: number) {
  const bytes = Buffer.alloc(size, ' ');
  for (let at = 0, seed = 1; at < size - 64;) {
    seed = (seed * 48271) % 2147483647;
    at += words[seed % words.length].copy(bytes, at);
  }
  return bytes;
}

const ENGLISH =
  'the of and to a in that memory buffer service request is returned when closed, it never leaks.\n';
const wordsOf = (sentence: string) => sentence.split(/(?<= )/);

/** The words of each encoding's text. */
const LANGUAGES = {
  Shift_JIS:
    'メモリ|は|閉じる|と|すぐに|戻り|ます。|バッファ|を|再利用|する|ため、|Node.js |要求|の|2048|\n'.split(
      '|',
    ),
  GBK: '内存|在|关闭|之后|立即|返回。|缓冲区|可以|重复|使用，|Node.js |请求|的|2048|\n'.split('|'),
  'windows-1252': wordsOf(
    'la mémoire de chaque requête est rendue dès que l’on ferme le tampon, et à aucun moment pour un autre service.\n',
  ),
};

function transcodeCase(encoding: string, words: string[], size: number): Case {
  const file = `${encoding}.txt`;
  const encode = (word: string) =>
    nbbText().transcode(Buffer.from(word), 'utf8', encoding).intoBuffer();
  return {
    name: `text-${encoding.toLowerCase().replace('_', '-')}`,
    title: `Text: ${size / 1e6} MB of ${encoding} to UTF-8 bytes`,
    need: systemEncoding(encoding),
    inputs: [
      {
        file,
        write: (path) => {
          fs.writeFileSync(path, prose(words.map(encode), size));
        },
      },
    ],
    contenders: {
      transcode() {
        const bytes = fs.readFileSync(file);
        return {
          run: () => {
            nbbText().transcode(bytes, encoding, 'utf8').close();
          },
        };
      },
      'iconv-lite': withPeer('iconv-lite', (iconvLite) => {
        const bytes = fs.readFileSync(file);
        return { run: () => Buffer.from(iconvLite.decode(bytes, encoding)) };
      }),
    },
    targets: [{ ...speedup('transcode', 'iconv-lite'), atLeast: 3 }],
  };
}

function againstBuffer(
  name: string,
  title: string,
  input: () => Buffer,
  ours: (bytes: Buffer) => unknown,
  theirs: (bytes: Buffer) => unknown,
): Case {
  const contender: (job: (bytes: Buffer) => unknown) => Contender = (job) => () => {
    const bytes = input();
    return { samples: 7, run: () => job(bytes) };
  };
  return {
    name: `text-${name}`,
    title: `Text: ${title}`,
    contenders: { 'native-byte-buffer': contender(ours), Buffer: contender(theirs) },
    targets: [{ ...speedup('native-byte-buffer', 'Buffer'), atLeast: 1 }],
  };
}

function searchCases(size: number): Case[] {
  const english = () =>
    prose(
      wordsOf(ENGLISH).map((word) => Buffer.from(word)),
      size,
    );
  const needles = { long: 'the memory is freed', short: 'a bus', rare: '#include' };
  return [
    ...Object.entries(needles).map(([kind, needle]) =>
      againstBuffer(
        `find-${kind}`,
        `find "${needle}" in ${formatSize(size)}`,
        english,
        (bytes) => nbbText().indexOf(bytes, needle),
        (bytes) => bytes.indexOf(needle),
      ),
    ),
    againstBuffer(
      'find-last',
      `find the last "${needles.long}" in ${formatSize(size)}`,
      english,
      (bytes) => nbbText().lastIndexOf(bytes, needles.long),
      (bytes) => bytes.lastIndexOf(needles.long),
    ),
  ];
}

function formatCases(format: 'base64' | 'hex', size: number): Case[] {
  const noise = () => randomBytes(size);
  return [
    againstBuffer(
      `to-${format}`,
      `${formatSize(size)} to ${format}`,
      noise,
      (bytes) => {
        nbbText().encode(bytes, format).close();
      },
      (bytes) => Buffer.from(bytes.toString(format), 'latin1'),
    ),
    againstBuffer(
      `from-${format}`,
      `${formatSize(size)} from ${format}`,
      () => Buffer.from(noise().toString(format)),
      (bytes) => {
        nbbText().decode(bytes, format).close();
      },
      (bytes) => Buffer.from(bytes.toString('latin1'), format),
    ),
  ];
}

export const cases: CaseGroup = ({ quick }): Case[] => {
  const [legacySize, size] = quick ? [1e6, 4 * MiB] : [8e6, 64 * MiB];
  return [
    ...Object.entries(LANGUAGES).map(([name, words]) => transcodeCase(name, words, legacySize)),
    ...searchCases(size),
    ...formatCases('base64', size),
    ...formatCases('hex', size),
  ];
};
