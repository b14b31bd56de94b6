export { replace, toLowerCase, toUpperCase } from './edit';
export { isEncodingSupported } from './encodings';
export { decode, encode, type Format } from './formats';
export { parseInteger, parseNumber } from './parse';
export { lines, type Piece, split, trim, trimEnd, trimStart } from './pieces';
export {
  compare,
  endOfQuoted,
  endsWith,
  indexOf,
  indexOfAny,
  lastIndexOf,
  matchWildcard,
  type SearchOptions,
  startsWith,
} from './search';
export type { CaseOptions, EncodingError, Text } from './input';
export {
  createTranscoder,
  transcode,
  type TranscodeOptions,
  type TranscodeProgress,
  Transcoder,
} from './transcoder';
