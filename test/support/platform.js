'use strict';

const IS_LINUX = process.platform === 'linux';
const IS_WINDOWS = process.platform === 'win32';

/** `test` and `describe`, which skip unless the test applies. */
const where = (applies) => ({
  get test() {
    return applies ? test : test.skip;
  },
  get describe() {
    return applies ? describe : describe.skip;
  },
});

/** For tests of /proc, of Linux's own calls, and of glibc's encodings. */
const onLinux = where(IS_LINUX);
/** For tests of signals, modes, links, FIFOs and shells. */
const onPosix = where(!IS_WINDOWS);
const onWindows = where(IS_WINDOWS);

/** scripts/windows.js sets this. Node's fetch cannot connect under wine 8, and there is no compiler. */
const UNDER_WINE = process.env.NBB_WINE === '1';
const outsideWine = where(!UNDER_WINE);

/** On Node 20, nothing tells of HTTP/2 streams, so to load node:http2 is to do without most proofs. */
const REPORTS_STREAMS = parseInt(process.versions.node) >= 22;

module.exports = {
  REPORTS_STREAMS,
  IS_LINUX,
  IS_WINDOWS,
  onLinux,
  onPosix,
  onWindows,
  outsideWine,
  UNDER_WINE,
};
