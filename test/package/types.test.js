'use strict';

// The declarations, as a user's compiler reads them.

const { node, project } = require('../support/project');
const typedPrograms = require('../support/typed-programs');

test('the types hold in CommonJS and in a module, and `using` closes', () => {
  const source = `
    import { BufferList, BufferPool, ByteCursor, NativeByteBuffer, stats } from 'native-byte-buffer';
    import { readFile } from 'native-byte-buffer/fs';
    import { imdecodeSync, imencodeSync } from 'native-byte-buffer/image';
    {
      using pool = new BufferPool({ blockSize: 16 });
      using data = NativeByteBuffer.alloc(4);
      using png = imencodeSync('.png', { width: 2, height: 2, channels: 1, data });
      using image = imdecodeSync(png, { pool });
      const floats: Float32Array = image.data.view(Float32Array);
      const pending: Promise<number> = data.borrow(async (bytes) => bytes.length);
      using cursor = new ByteCursor();
      const big: bigint = cursor.writeUIntBE(1, 6).writeInt16LE(2).seek(0).readBigUint64LE();
      cursor.close();
      const double = (list: BufferList): number => list.readDoubleBE(0);
      // @ts-expect-error: a length is a number
      const wrong = () => NativeByteBuffer.alloc('8');
      console.log(stats().liveBuffers, floats.length, typeof readFile, typeof wrong);
      void pending.then(() => console.log(stats().liveBuffers));
    }`;
  const cwd = project({ 'a.cts': source, 'b.mts': source });
  const flags = ['--strict', '--module', 'node16', '--target', 'es2022', 'a.cts', 'b.mts'];
  const tsc = node([require.resolve('typescript/bin/tsc'), ...flags], { cwd });
  expect(tsc).toMatchObject({ status: 0, stdout: '' });
  for (const file of ['a.cjs', 'b.mjs']) {
    expect(node([file], { cwd }).stdout).toBe('3 1 function function\n0\n');
  }
});

test("the bytes compile as a body under the DOM's types, and still as any Buffer", () => {
  const cwd = project(typedPrograms.files);
  const tsc = node([require.resolve('typescript/bin/tsc'), ...typedPrograms.flags], { cwd });
  expect(tsc).toMatchObject({ status: 0, stdout: '' });
});
