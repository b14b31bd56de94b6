'use strict';

// Another process cuts a mapped file short.

const { spawnSync } = require('node:child_process');

const { asanOption } = require('../support/asan');
const { fileOf } = require('../support/files');
const { isolated } = require('../support/isolated');
const { MiB, pattern } = require('../support/kit');

async function truncateAnd(kit, { file, mode, touch }) {
  const { mapFile, readInto, writeFile } = require('native-byte-buffer/fs');
  const warnings = [];
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning));
  const mapped = mapFile(file, { mode });
  const intact = mapFile(file, { length: 10 });
  const [bytes, other] = [mapped.bytes(), mapped.subarray()];
  const list = new kit.BufferList().append(mapped);
  const cursor = new kit.ByteCursor(mapped.subarray());
  require('node:child_process').execFileSync('truncate', ['-s', '100', file]);

  const codeOf = async (call) => {
    try {
      return await call();
    } catch (error) {
      return error.code;
    }
  };
  const result = await codeOf(
    {
      load: () => [bytes[0], bytes[kit.MiB - 1], bytes[kit.MiB / 2]],
      store: () => bytes.fill(1).length,
      hash: async () =>
        (await require('node:util').promisify(require('node:zlib').gzip)(bytes)).length > 0,
      worker: async () => {
        const work = (kit, token, port) => {
          const received = kit.NativeByteBuffer.receive(token);
          port.postMessage(received.bytes().at(-1));
          received.close();
        };
        const worker = kit.spawn(work, mapped.share());
        // Whichever thread looks first gives the warning.
        worker.stderr
          .unpipe()
          .on(
            'data',
            (text) =>
              /TRUNCATED/.test(text) &&
              warnings.push({ code: 'ERR_NBB_TRUNCATED', message: `${text}` }),
          )
          .resume();
        return kit.outcomeOf(worker);
      },
      clone: () => mapped.clone(),
      append: () => kit.use(kit.NativeByteBuffer.alloc(0)).append(mapped),
      'cursor read': () => cursor.seek(9000).readUInt32LE(),
      'cursor copy': () => cursor.readBytes(),
      'text search': () => require('native-byte-buffer/text').indexOf(mapped, 0xff),
      search: () => list.indexOf(0xff),
      comparison: () => list.consume(2 ** 16).compare(Buffer.alloc(kit.MiB - 2 ** 16)),
      writeTo: () => mapped.writeTo(require('node:fs').createWriteStream('/dev/null')),
      flatten: () => list.append(Buffer.of(1)).flatten(),
      writeFile: () => writeFile(kit.temporary(), mapped),
      readInto: () => readInto(process.execPath, mapped),
      sync: () => mapped.syncAsync(),
    }[touch],
  );
  await kit.until(() => warnings.length > 0);

  const later = await Promise.all(
    [
      () => mapped.bytes(),
      () => other.subarray(),
      () => mapped.setMode('read'),
      () => kit.probe.pin(bytes),
      () => list.readUInt8(0),
      () => list.indexOf(0),
      () => cursor.readUInt8(),
    ].map(codeOf),
  );
  const shown = require('node:util').inspect(mapped);
  const first = intact.bytes()[0];
  for (const each of [mapped, other, list, cursor, intact]) each.close();
  kit.closeResources();
  await kit.until(() => kit.stats().liveBuffers === 0 && kit.stats().mappedBytes === 0);
  const warned = warnings.map(({ code, message }) => message.includes(file) && code);
  return { result, later: [...new Set(later)], shown, first, warned };
}

const TRUNCATED = 'ERR_NBB_TRUNCATED';

test.each([
  ['read', 'load', [1, 0, 0]],
  ['copy', 'load', [1, 0, 0]],
  ['write', 'store', MiB],
  ['read', 'store', MiB],
  ['read', 'hash', true],
  ['read', 'worker', [0]],
  ...[
    'clone',
    'append',
    'cursor read',
    'cursor copy',
    'search',
    'text search',
    'comparison',
    'flatten',
    'writeTo',
    'writeFile',
  ].map((touch) => ['read', touch, TRUNCATED]),
  ['write', 'sync', TRUNCATED],
  ['copy', 'readInto', TRUNCATED],
])("in '%s' mode, a %s gives one warning, and later calls throw", async (mode, touch, result) => {
  expect(await isolated(truncateAnd, { file: fileOf(pattern(MiB)), mode, touch })).toEqual({
    result,
    later: [TRUNCATED],
    shown: '<NativeByteBuffer map, truncated>',
    first: 1,
    warned: [TRUNCATED],
  });
});

/** Runs a script in which `lose()` gives the view of a mapping whose file is gone. */
function run(script) {
  const source = `
    const signals = require('../addon/build/Release/signals.node');
    const file = process.argv[1];
    const lose = (size = 8192) => {
      fs.truncateSync(file, size);
      const bytes = (globalThis.mapped = require('native-byte-buffer/fs').mapFile(file)).bytes();
      fs.truncateSync(file);
      return bytes;
    };
    ${script}`;
  const args = ['-c', 'ulimit -c 0; exec "$@"', 'sh', process.execPath, '-e', source, fileOf('')];
  const env = { ...process.env, ...asanOption('handle_sigbus=0') };
  return spawnSync('sh', args, { cwd: __dirname, encoding: 'utf8', timeout: 60_000, env });
}

test('the warning comes even if the mapping is closed and the program ends at once', () => {
  const { status, stderr } = run('lose()[0]; mapped.close();');
  expect([status, stderr.match(/ERR_NBB_TRUNCATED/g)]).toEqual([0, [TRUNCATED]]);
});

test('more scattered faults than a process may have mappings do no harm', () => {
  const script = `
    const bytes = lose(2 ** 30);
    let sum = 0;
    for (let at = bytes.length - 1; at > 0; at -= 8192) sum += bytes[at];
    console.log(sum);`;
  expect(run(script)).toMatchObject({ status: 0, stdout: '0\n' });
});

test.each([
  ["a fault in somebody else's mapping", 'signals.faultIn(file)'],
  ['a signal that is sent', "process.kill(process.pid, 'SIGBUS'); setTimeout(() => {}, 9000)"],
])('%s ends the process, or goes to the earlier handler', (_, cause) => {
  expect(run(`lose()[0]; ${cause}`).signal).toBe('SIGBUS');
  expect(
    run(`signals.exitOnBusError(42); lose()[0]; console.log('alive'); ${cause}`),
  ).toMatchObject({
    status: 42,
    stdout: 'alive\n',
  });
});

test('the guard returns after a listener for the signal came and went', () => {
  const script = `
    lose();
    process.on('SIGBUS', console.log).removeAllListeners('SIGBUS');
    setImmediate(() => console.log(lose()[0]));`;
  expect(run(script)).toMatchObject({ status: 0, stdout: '0\n' });
});

test.each([
  ['before the mapping', "process.on('SIGBUS', listener); const bytes = lose();"],
  ['after the mapping', "const bytes = lose(); process.on('SIGBUS', listener);"],
])('the guard outlasts a listener that was added %s', (_, start) => {
  const script = `
    const listener = () => {};
    ${start}
    process.off('SIGBUS', listener);
    console.log(bytes[0]);`;
  expect(run(script)).toMatchObject({ status: 0, stdout: '0\n' });
});

test('a later listener gets a signal that is sent, and no fault of a mapping', () => {
  const script = `
    const bytes = lose();
    process.on('SIGBUS', () => process.exit(42));
    console.log(bytes[0]);
    process.kill(process.pid, 'SIGBUS');
    setTimeout(() => {}, 9000);`;
  expect(run(script)).toMatchObject({ status: 42, stdout: '0\n' });
});
