'use strict';

const { NativeByteBuffer, collect, probe, use } = require('../support/kit');

test('handles can be pinned after a test runner has reset its modules, the old and the new', async () => {
  const old = use(NativeByteBuffer.from('old'));
  let fresh;
  jest.isolateModules(() => {
    fresh = use(require('native-byte-buffer').NativeByteBuffer.from('new'));
  });
  await collect();
  const read = (buffer) => {
    const pin = probe.pin(buffer);
    const text = pin.read().toString();
    pin.release();
    return text;
  };
  expect([old, old, fresh, fresh, old].map(read)).toEqual(['old', 'old', 'new', 'new', 'old']);
});
