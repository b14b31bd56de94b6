// The encodings of the WHATWG Encoding Standard, which this package decodes from tables of its own.

import { readFileSync } from 'node:fs';
import path from 'node:path';

import { native } from '../native/binding';
import { packageRoot } from '../native/load';

interface WebEncoding {
  /** In dist/text/tables. Unicode needs none. */
  table?: string;
  /** Its other names, in upper case and with nothing but their letters and digits. */
  labels?: string;
  /** Where the encoding's own standard and the web's differ: `bytes:code point`, in hexadecimal. */
  own?: string;
}

const INVALID = '110000';

/** Entries for a run of single bytes. */
function run(first: number, last: number, point: (byte: number) => string): string {
  const bytes = Array.from({ length: last - first + 1 }, (_, i) => first + i);
  return bytes.map((byte) => `${byte.toString(16)}:${point(byte)}`).join(' ');
}

function iso(part: number, labels = '', table = `iso-8859-${part}`): [string, WebEncoding] {
  return [`ISO-8859-${part}`, { table, labels }];
}

function windows(page: number, labels = ''): [string, WebEncoding] {
  return [`CP${page}`, { table: `windows-${page}`, labels }];
}

const JIS = 'a1c1:301c a1c2:2016 a1dd:2212 a1f1:a2 a1f2:a3 a2cc:ac';
const GB_2005 = 'fe51:20087 fe52:20089 fe53:200cc fe6c:215d7 fe76:2298f fe91:241fe';

/** By the name that iconv has for the strict encoding. */
const ENCODINGS = new Map<string, WebEncoding>([
  ['UTF-8', { labels: 'UNICODE20UTF8 XUNICODE20UTF8' }],
  ['UTF-16LE', { labels: 'CSUNICODE ISO10646UCS2 UNICODEFEFF' }],
  ['UTF-16BE', { labels: 'UNICODEFFFE' }],
  ['REPLACEMENT', {}],
  ['ASCII', { table: 'windows-1252', labels: 'ANSIX341968', own: run(0x80, 0xff, () => INVALID) }],
  [
    'ISO-8859-1',
    {
      table: 'windows-1252',
      labels: 'LATIN1 L1 CSISOLATIN1 ISOIR100 ISO885911987 CP819 IBM819',
      own: run(0x80, 0x9f, (byte) => byte.toString(16)),
    },
  ],
  iso(2, 'LATIN2 L2 CSISOLATIN2 ISOIR101 ISO885921987'),
  iso(3, 'LATIN3 L3 CSISOLATIN3 ISOIR109 ISO885931988'),
  iso(4, 'LATIN4 L4 CSISOLATIN4 ISOIR110 ISO885941988'),
  iso(5, 'CYRILLIC CSISOLATINCYRILLIC ISOIR144 ISO885951988'),
  iso(
    6,
    'ARABIC CSISOLATINARABIC ISOIR127 ISO885961987 ASMO708 ECMA114 ISO88596E ISO88596I CSISO88596E CSISO88596I',
  ),
  iso(7, 'GREEK GREEK8 CSISOLATINGREEK ISOIR126 ISO885971987 ECMA118 ELOT928 SUNEUGREEK'),
  iso(
    8,
    'HEBREW CSISOLATINHEBREW ISOIR138 ISO885981988 VISUAL LOGICAL ISO88598E CSISO88598E CSISO88598I',
  ),
  iso(9, 'LATIN5 L5 CSISOLATIN5 ISOIR148 ISO885991989', 'windows-1254'),
  iso(10, 'LATIN6 L6 CSISOLATIN6 ISOIR157'),
  iso(11, '', 'windows-874'),
  iso(13),
  iso(14),
  iso(15, 'LATIN9 L9 CSISOLATIN9'),
  iso(16),
  windows(874, 'DOS874'),
  ...[1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => windows(page)),
  ['TIS-620', { table: 'windows-874' }],
  ['CP866', { table: 'ibm866', labels: '866 IBM866 CSIBM866' }],
  ['KOI8-R', { table: 'koi8-r', labels: 'KOI KOI8 CSKOI8R' }],
  ['KOI8-U', { table: 'koi8-u', own: 'ae:255d be:256c' }],
  [
    'KOI8-RU',
    { table: 'koi8-u', own: '93:201c 96:201d 97:2014 98:2116 99:2122 9b:bb 9c:ae 9d:ab 9f:a4' },
  ],
  ['MACINTOSH', { table: 'macintosh', labels: 'MAC CSMACINTOSH', own: 'c6:394' }],
  ['MACCYRILLIC', { table: 'x-mac-cyrillic', labels: 'MACUKRAINIAN', own: 'ff:a4' }],
  ['X-USER-DEFINED', { table: 'x-user-defined' }],
  ['GBK', { table: 'gb18030', labels: 'CP936', own: GB_2005 }],
  ['GB18030', { table: 'gb18030', own: `${GB_2005} a3a0:e5e5` }],
  [
    'GB2312',
    {
      table: 'gb18030',
      labels: 'CHINESE CSGB2312 ISOIR58 CSISO58GB231280 EUCCN',
      own: `${GB_2005} a1a4:30fb a1aa:2015`,
    },
  ],
  ['HZ-GB-2312', { table: 'gb18030', labels: 'HZ', own: 'a1a4:30fb a1aa:2015' }],
  ['BIG5', { table: 'big5', labels: 'CNBIG5 CSBIG5 XXBIG5', own: 'f9fe:2593' }],
  [
    'BIG5-HKSCS',
    {
      table: 'big5',
      own: 'a145:2022 a14e:ff64 a1c2:203e a1e3:223c a1f2:2641 a1f3:2609 a241:ff0f a242:ff3c a244:a5 a246:a2 a247:a3',
    },
  ],
  ['EUC-JP', { table: 'euc-jp', labels: 'CSEUCPKDFMTJAPANESE', own: JIS }],
  ['ISO-2022-JP', { table: 'euc-jp', labels: 'CSISO2022JP', own: JIS }],
  ['CP932', { table: 'shift_jis', own: `80:${INVALID}` }],
  ['CP949', { table: 'euc-kr' }],
  [
    'EUC-KR',
    {
      table: 'euc-kr',
      labels: 'KOREAN CSEUCKR ISOIR149 CSKSC56011987 KSC56011989',
      own: 'a2e8:327e',
    },
  ],
]);

export const bareName = (name: string): string => name.replace(/[^A-Z\d]/g, '');

const BY_LABEL = new Map(
  [...ENCODINGS].flatMap(([name, { labels }]) =>
    [bareName(name), ...(labels ? labels.split(' ') : [])].map((label) => [label, name] as const),
  ),
);

/** iconv's name for the encoding of that label, which is in upper case. */
export function webNameOf(label: string): string | undefined {
  return BY_LABEL.get(bareName(label));
}

const loaded = new Set<string>();

/** Must come before the first decoder of that encoding. cpp/text/code_table.h has the format. */
export function loadTable(name: string): void {
  const { table, own = '' } = ENCODINGS.get(name) ?? {};
  if (table === undefined || loaded.has(name)) return;
  const bytes = readFileSync(path.join(packageRoot(), 'dist', 'text', 'tables', `${table}.bin`));
  const placeOf = (node: number, byte: number): number => 4 * (1 + 257 * node + byte);
  for (const [, lead, last = '', point = ''] of own.matchAll(/(\w\w)?(\w\w):(\w+)/g)) {
    const node = lead === undefined ? 0 : bytes.readUInt16LE(placeOf(0, parseInt(lead, 16)));
    bytes.writeUInt32LE(parseInt(point, 16), placeOf(node, parseInt(last, 16)));
  }
  native.addCodeTable(name, bytes);
  loaded.add(name);
}
