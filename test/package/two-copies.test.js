'use strict';

// Two installed copies in one process, and the JavaScript of one loaded twice.

const { isolated } = require('../support/isolated');

/** Gives `require` for the second copy. */
const SECOND = {
  'an installed copy'() {
    const [fs, path] = [require('node:fs'), require('node:path')];
    const root = path.dirname(require.resolve('native-byte-buffer/package.json'));
    // Inside the package, so that it finds the same dependencies.
    fs.mkdirSync(path.join(root, 'build'), { recursive: true });
    const copy = fs.mkdtempSync(path.join(root, 'build', 'copy-'));
    const addon = Object.keys(require.cache).find((file) =>
      /native.byte.buffer[^/\\]*\.node$/.test(file),
    );
    for (const name of ['package.json', 'dist', path.relative(root, addon)]) {
      fs.cpSync(path.join(root, name), path.join(copy, name), { recursive: true });
    }
    // Windows keeps a loaded addon's file.
    process.on('exit', () => process.platform === 'win32' || fs.rmSync(copy, { recursive: true }));
    return require('node:module').createRequire(path.join(copy, 'package.json'));
  },
  'a second load of its JavaScript'() {
    for (const file of Object.keys(require.cache)) {
      if (/[/\\]dist[/\\].*\.js$/.test(file)) delete require.cache[file];
    }
    return require;
  },
  'a second load of its JavaScript and its addon'() {
    for (const file of Object.keys(require.cache)) {
      if (/[/\\]dist[/\\].*\.js$|native.byte.buffer[^/\\]*\.node$/.test(file))
        delete require.cache[file];
    }
    return require;
  },
};

describe.each(Object.keys(SECOND))('beside %s', (name) => {
  const load = `({ ${SECOND[name]} })[${JSON.stringify(name)}]()`;
  const run = (scenario) =>
    isolated(`(kit) => (${scenario})(kit, require('native-byte-buffer/fs'), ${load})`);

  test("writeFile has the bytes of the other's view, whose handle is closed at once", async () => {
    const outcome = await run(async (kit, { writeFile }, other) => {
      const { NativeByteBuffer, stats } = other('native-byte-buffer');
      const [file, buffer] = [kit.temporary(), NativeByteBuffer.from('the bytes')];
      const written = writeFile(file, buffer.bytes().subarray(4));
      buffer.close();
      NativeByteBuffer.from('not those').close();
      await written;
      const isOther = NativeByteBuffer !== kit.NativeByteBuffer;
      await kit.collectUntil(() => stats().liveBuffers + kit.stats().liveBuffers === 0);
      return [isOther, require('node:fs').readFileSync(file, 'utf8')];
    });
    expect(outcome).toEqual([true, 'bytes']);
  });

  test("the other's handle, list, pool or job gets an error that says there are two", async () => {
    const errors = await run(async (kit, { readFile, writeFile }, other) => {
      const { BufferList, BufferPool, MemoryBudget, NativeByteBuffer } =
        other('native-byte-buffer');
      const file = kit.temporary();
      const calls = [
        () => kit.NativeByteBuffer.from(NativeByteBuffer.alloc(1)),
        () => writeFile(file, NativeByteBuffer.alloc(1)),
        () => writeFile(file, new BufferList()),
        () => readFile(file, { pool: new BufferPool({ blockSize: 1 }) }),
        () => readFile(file, { job: new MemoryBudget({ maxBytes: 1 }).job() }),
        () => writeFile(file, new kit.BufferPool({ blockSize: 1 })),
      ];
      const tell = ({ code, message }) => [code, message.includes('two copies')];
      return Promise.all(calls.map((call) => Promise.resolve().then(call).catch(tell)));
    });
    const says = [true, true, true, true, true, false];
    expect(errors).toEqual(says.map((it) => ['ERR_INVALID_ARG_TYPE', it]));
  });

  test('the waiters of both are woken when native code lets go', async () => {
    const lengths = await run(async (kit, _, other) => {
      const lengths = [];
      for (const { BufferPool } of [kit, other('native-byte-buffer')]) {
        const pool = new BufferPool({ blockSize: 8, maxBlocks: 1 });
        const lease = pool.acquire();
        const pin = kit.probe.pin(lease);
        lease.close();
        const waiter = pool.acquireAsync();
        await kit.collect();
        setImmediate(() => pin.release());
        lengths.push((await waiter).length);
      }
      return lengths;
    });
    expect(lengths).toEqual([8, 8]);
  });
});
