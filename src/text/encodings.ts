// From the names of encodings as people type them to the names that the addon has, which are iconv's.

import { checkString } from '../base/check';
import { describe } from '../base/errors';
import { native } from '../native/binding';
import { malformed } from './input';
import { bareName, loadTable, webNameOf } from './web-encodings';

/** These see a name in upper case, with nothing but its letters and digits. */
const SPELLINGS: [RegExp, string][] = [
  [/^UTF(7|8|(?:16|32)(?:LE|BE)?)$/, 'UTF-$1'],
  [/^(?:UCS2(?:LE)?|UNICODELITTLE|CP1200)$/, 'UTF-16LE'], // as in Buffer and on Windows
  [/^(?:UCS2BE|UNICODEBIG|CP1201)$/, 'UTF-16BE'],
  [/^UNICODE$/, 'UTF-16'],
  [/^UCS4(LE|BE)$/, 'UTF-32$1'],
  [/^UCS4$/, 'UTF-32BE'],
  [/^(?:(?:CP|WINDOWS)65001|UTF8MB[34]|UNICODE11UTF8)$/, 'UTF-8'],
  [/^XGBK$/, 'GBK'],
  [/^GB231280$/, 'GB2312'],
  [/^ISO88598I$/, 'ISO-8859-8'],
  [/^ISOLATIN(\d+)$/, 'LATIN$1'],
  [/^BINARY$/, 'ISO-8859-1'],
  // What Windows and the web mean by it. glibc's own turns a backslash into a yen sign.
  [/^(?:X|CS)?(?:SJIS|SHIFTJIS|MSKANJI|WINDOWS31J)$/, 'CP932'],
  [/^KSC5601(?:1987)?$/, 'CP949'],
  [/^(?:X?CP|WINDOWS|WIN|MS)(\d+)$/, 'CP$1'],
  [/^ISO8859(\d\d?)$/, 'ISO-8859-$1'],
  [/^ISO2022(JP|KR|CN)$/, 'ISO-2022-$1'],
  [/^ISO2022(JP|CN)(\d|EXT)$/, 'ISO-2022-$1-$2'],
  [/^X?(EUC|KOI8)(\w+)$/, '$1-$2'],
  [/^SHIFTJISX0213$/, 'SHIFT_JISX0213'],
  [/^X?MACROMAN$/, 'MACINTOSH'],
  [/^X?MAC(CYRILLIC|UKRAINIAN)$/, 'MAC$1'],
  [/^USASCII$/, 'ASCII'],
];

/** A slash would pass options to iconv, and an empty name would mean the locale's encoding. */
const PLAUSIBLE = /^[A-Z\d][\w .:-]{0,63}$/;

/** The C library's own forms of Unicode, which check too little and ignore byte-order marks. */
const UNCHECKED = /^(?:UCS|WCHAR|UNICODE|CSUNICODE|CSUCS|ISO10646|10646|OSF0001010|INTERNAL)/;

/** Only names that exist, so it stays small. */
const supported = new Set<string>();

function isSupported(name: string): boolean {
  if (!supported.has(name) && native.hasEncoding(name)) supported.add(name);
  return supported.has(name);
}

/**
 * As a source, a label means the larger encoding that the web gives it. As a target it means what
 * the C library does, if that knows it.
 */
function lookUp(typed: string, side: 'from' | 'to'): string | undefined {
  const name = typed.trim().toUpperCase();
  if (!PLAUSIBLE.test(name)) return undefined;
  const bare = bareName(name);
  const [pattern, spelling] = SPELLINGS.find(([each]) => each.test(bare)) ?? [];
  const known = pattern === undefined ? [] : [bare.replace(pattern, spelling ?? '')];
  const web = webNameOf(known[0] ?? bare);
  if (web !== undefined && side === 'from') return web;
  const asTyped = [bare, name.replace(/[_ ]/g, '-'), name.replaceAll(' ', '')];
  const isUnchecked = pattern === undefined && UNCHECKED.test(bare);
  // The standard has whoever would write "replacement" write UTF-8.
  const fallback = web === undefined ? [] : [web === 'REPLACEMENT' ? 'UTF-8' : web];
  const found = [...known, ...(isUnchecked ? [] : asTyped), ...fallback].find(isSupported);
  if (found !== undefined || web === undefined) return found;
  // With its table, the addon writes it by itself.
  loadTable(web);
  return [web].find(isSupported);
}

/** Whether this system can convert from and to the encoding. */
export function isEncodingSupported(encoding: string): boolean {
  return lookUp(checkString('encoding', encoding), 'to') !== undefined;
}

/** @internal Also makes a source ready for the addon. */
export function toIconvName(side: 'from' | 'to', encoding: unknown): string {
  const found = lookUp(checkString(side, encoding), side);
  if (found === undefined) {
    const expected = "an encoding that this system supports, such as 'utf8'";
    throw malformed('unknown', `${side} must be ${expected}; got ${describe(encoding)}`);
  }
  if (side === 'from') loadTable(found);
  return found;
}
