'use strict';

const { isolated } = require('../support/isolated');
const { BufferList, NativeByteBuffer, thrown, use } = require('../support/kit');

async function misspell(kit) {
  const { readFile, writeFile } = require('native-byte-buffer/fs');
  const { imencode } = require('native-byte-buffer/image');
  const { indexOf } = require('native-byte-buffer/text');
  const warnings = [];
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning));
  const file = kit.temporary();
  const pixel = { width: 1, height: 1, channels: 1, data: Buffer.of(0) };
  for (let twice = 0; twice < 2; twice++) {
    new kit.BufferPool({ blockSize: 8, maxblock: 1 }).close();
    await writeFile(file, Buffer.of(1), { flags: 'a', mode: 0o600 });
    (await readFile(file, { lenght: 1 })).close();
    (await imencode('jpg', pixel, { qualty: 1 })).close();
    indexOf('a', 'A', { ignorecase: true });
  }
  await kit.turn();
  return warnings.map(({ code, message }) => [
    code,
    ...message.match(/'(\w+)' is unknown.*'(\w+)'/).slice(1),
    message.includes('scenario'),
  ]);
}

test('in debug mode an unknown option warns once for each place, with the nearest name', async () => {
  expect(await isolated(misspell, null, { NBB_DEBUG: '1' })).toEqual(
    [
      ['maxblock', 'maxBlocks'],
      ['flags', 'flag'],
      ['lenght', 'length'],
      ['qualty', 'quality'],
      ['ignorecase', 'ignoreCase'],
    ].map((names) => ['NBB_UNKNOWN_OPTION', ...names, true]),
  );
});

test('otherwise it is ignored', async () => {
  expect(await isolated(misspell)).toEqual([]);
});

test("an argument that only Buffer's function of the same name takes is refused", () => {
  const list = use(new BufferList());
  for (const call of [
    () => NativeByteBuffer.alloc(4, 1),
    () => NativeByteBuffer.alloc(4, Buffer.of(1)),
    () => list.compare(Buffer.of(1), 0, 0),
  ]) {
    expect(thrown(call).code).toBe('ERR_INVALID_ARG_TYPE');
  }
});
