'use strict';

// Some C libraries write a substitute for a character that the target lacks, and only count it.
// glibc does that for a name with //TRANSLIT, which only the binding lets through.

const { native } = require('../../dist/native/binding');
const { POSIX_ONLY } = require('../fs/posix-only');
const { mistakeOf } = require('../support/text');

const [THROW, SKIP] = [0, 2];

function encode(text, to, onInvalid) {
  const [source, room] = [Buffer.from(text), Buffer.alloc(1024)];
  const id = native.openTranscoder(room, 'UTF-8', `${to}//TRANSLIT`, onInvalid, 0);
  try {
    const { written } = native.transcode(source, 0, source.length, room, 0, room.length, id, true);
    return room.toString('latin1', 0, written);
  } finally {
    native.closeTranscoder(id);
  }
}

(POSIX_ONLY ? describe : describe.skip)(
  'an iconv that substitutes (needs scripts/posix.js)',
  () => {
    test('still gives the error, with its offset', () => {
      expect(mistakeOf(() => encode('é?*😀b', 'ISO-8859-1', THROW))).toEqual(['unmappable', 4]);
    });

    test('leaves no substitute in the result, and keeps the shift state', () => {
      expect(encode('あ😀あ?', 'ISO-2022-JP', SKIP)).toBe('\x1b$B$"$"\x1b(B?');
    });
  },
);
