'use strict';

const { NativeByteBuffer } = require('native-byte-buffer');

module.exports = function increment(token) {
  const buffer = NativeByteBuffer.receive(token);
  buffer.bytes().fill(buffer.bytes()[0] + 1);
  return buffer.intoToken();
};

module.exports.lend = function lend() {
  const buffer = NativeByteBuffer.allocFixed(1 << 20, { zero: false });
  const { length } = buffer.toBuffer();
  buffer.close();
  return length;
};
