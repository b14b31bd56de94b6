'use strict';

const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { pathToFileURL } = require('node:url');

const sendPackage = require('send');

const { adviseFile } = require('native-byte-buffer/fs');
const { sendFile, statusFor } = require('native-byte-buffer/http');
const { descriptors, fileOf, openFile, sparseFile } = require('../support/files');
const { PROTOCOLS, serve } = require('../support/http');
const { isolated } = require('../support/isolated');
const {
  KiB,
  MiB,
  NativeByteBuffer,
  configure,
  pattern,
  stats,
  temporary,
  use,
} = require('../support/kit');
const { onLinux, onPosix } = require('../support/platform');

const LARGE = pattern(24 * MiB);

function folderOf(files) {
  const root = temporary();
  for (const [name, bytes] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), bytes);
  }
  return root;
}

describe.each(PROTOCOLS)('over %s', (protocol) => {
  test('a file goes whole or in part, at any size', async () => {
    let file;
    const server = await serve((_, response) => sendFile(response, file), protocol);
    for (const size of [0, 1, 512 * KiB, 512 * KiB + 1, MiB, 3 * MiB + 7]) {
      file = fileOf(LARGE.subarray(0, size));
      const { status, headers, body } = await server.ask();
      expect([status, headers['content-length']]).toEqual([200, `${size}`]);
      expect(body.equals(LARGE.subarray(0, size))).toBe(true);
    }
    const { body } = await server.ask({ headers: { range: 'bytes=99-2000000' } });
    expect(body.equals(LARGE.subarray(99, 2_000_001))).toBe(true);
    expect(await server.settled(7)).toEqual(Array(7).fill('resolved'));
    expect(stats().openHandles).toBe(0);
  });

  const CHANGES = {
    shrinks: (file) => fs.truncateSync(file, LARGE.length - 1),
    grows: (file) => fs.appendFileSync(file, 'more'),
    'is written over': (file) => fs.writeFileSync(file, Buffer.alloc(LARGE.length), { flag: 'r+' }),
  };
  test.each(Object.keys(CHANGES))('a file that %s does not look whole', async (change) => {
    const file = fileOf(LARGE);
    fs.utimesSync(file, 1e9, 1e9);
    const server = await serve((_, response) => sendFile(response, file), protocol);
    const { body } = await server.stall();
    CHANGES[change](file);
    await expect(body.toArray()).rejects.toThrow();
    expect(await server.settled()).toMatchObject([{ code: 'ERR_NBB_TRUNCATED' }]);
  });

  onPosix.test('a file that is replaced or deleted goes as it was', async () => {
    const file = fileOf(LARGE);
    const server = await serve((_, response) => sendFile(response, file), protocol);
    const { body } = await server.stall();
    fs.renameSync(fileOf('another'), file);
    expect(Buffer.concat(await body.toArray()).equals(LARGE)).toBe(true);
  });

  onLinux.test('clients that hang up at every stage lose no block and no descriptor', async () => {
    const file = fileOf(LARGE);
    const isOpen = (fd) =>
      fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`) === file;
    const exchanges = [];
    const server = await serve(async (request, response) => {
      const stage = Number(request.url.slice(1));
      if (stage < 2) exchanges[stage].hangUp();
      if (stage === 0) await once(response, 'close');
      await sendFile(response, file);
    }, protocol);
    for (let stage = 0; stage < 12; stage++) {
      const { request, head, hangUp } = (exchanges[stage] = server.open({ path: `/${stage}` }));
      request.end();
      let left = (stage - 2) * 300 * KiB;
      if (left >= 0) (await head).body.on('data', ({ length }) => (left -= length) < 0 && hangUp());
      expect(await server.settled()).toEqual(['resolved']);
    }
    expect(fs.readdirSync('/proc/self/fd').filter(isOpen)).toEqual([]);
    expect(stats().openHandles).toBe(0);
  });
});

describe('beside the send package', () => {
  const SAME = [
    'content-length',
    'content-range',
    'content-type',
    'last-modified',
    'accept-ranges',
  ];
  let root;
  beforeAll(() => {
    const files = {
      'a.mp4': pattern(600 * KiB),
      'b/c.txt': 'ten bytes.',
      'd.JSON': '1',
      e: '',
      'f.unknown': 'f',
    };
    root = folderOf({ ...files, '.env': 'secret' });
    for (const name of Object.keys(files)) fs.utimesSync(path.join(root, name), 1e9, 1e9 + 0.25);
  });
  const [BEFORE, SAME_TIME, AFTER] = [-1, 0, 1].map((s) =>
    new Date((1e9 + s) * 1000).toUTCString(),
  );

  async function start() {
    const ours = await serve(({ url }, response) => sendFile(response, url.slice(1), { root }));
    const theirs = await serve((request, response) => {
      sendPackage(request, request.url, { root }).pipe(response);
    });
    /** `conditions` gets each server's own ETag. */
    return (method, name, conditions) =>
      Promise.all(
        [ours, theirs].map(async ({ ask }) => {
          const { etag } = (await ask({ method: 'HEAD', path: `/${name}` })).headers;
          const { status, headers, body } = await ask({
            method,
            path: `/${name}`,
            headers: conditions(etag),
          });
          // Its errors have a page of HTML.
          if (status >= 400) return { status, range: headers['content-range'] };
          const same = Object.fromEntries(SAME.map((header) => [header, headers[header]]));
          return {
            status,
            ...same,
            etag: headers.etag.replace('W/', ''),
            body: body.toString('latin1'),
          };
        }),
      );
  }

  test('every request gets the same answer', async () => {
    const RANGES = [
      undefined,
      '0-',
      '-1',
      '0-0',
      '1-5',
      '3-99999999',
      '99999999-',
      '-0',
      '5-2',
      '0-1,4-5',
      '0-1,2-3',
      'x',
      '',
      '1-2-3',
    ];
    const CONDITIONS = [
      () => ({}),
      ...['if-none-match', 'if-match'].flatMap((name) => [
        (etag) => ({ [name]: `"other", ${etag}` }),
        () => ({ [name]: '"other"' }),
        () => ({ [name]: '*' }),
      ]),
      (etag) => ({ 'if-none-match': etag?.startsWith('W/') ? etag.slice(2) : `W/${etag}` }),
      (etag) => ({ 'if-range': `${etag}` }),
      ...['"other"', BEFORE, SAME_TIME].map((version) => () => ({ 'if-range': version })),
      ...['if-modified-since', 'if-unmodified-since'].flatMap((name) =>
        [BEFORE, SAME_TIME, AFTER, 'no date'].map((date) => () => ({ [name]: date })),
      ),
    ];
    const both = await start();
    const statuses = new Set();
    for (const name of [
      'a.mp4',
      'b/c.txt',
      'd.JSON',
      'e',
      'f.unknown',
      'missing',
      '.env',
      'b/c.txt/d',
    ]) {
      for (const [method, range] of [['HEAD'], ...RANGES.map((each) => ['GET', each])]) {
        if (name === 'e' && range === '-1') continue;
        for (const conditions of name === 'b/c.txt' || !range
          ? CONDITIONS
          : CONDITIONS.slice(0, 1)) {
          const headers = (etag) => ({
            ...conditions(etag),
            ...(range !== undefined && { range: `bytes=${range}` }),
          });
          const [ours, theirs] = await both(method, name, headers);
          const request = { method, name, ...headers('ETAG') };
          expect({ request, ...ours }).toEqual({ request, ...theirs });
          statuses.add(ours.status);
        }
      }
    }
    expect([...statuses].sort()).toEqual([200, 206, 304, 404, 412, 416]);
  });

  test.each([
    ['GET', 'b/c.txt', () => ({ range: 'bytes=-11' }), 206, 416],
    ['GET', 'e', () => ({ range: 'bytes=-1' }), 200, 416],
    ['HEAD', 'b/c.txt', () => ({ range: 'bytes=1-2' }), 200, 206],
    ['GET', 'b/c.txt', () => ({ range: 'bytes=1-2', 'if-range': AFTER }), 200, 206],
    ['GET', 'b/c.txt', (etag) => ({ 'if-match': `W/${etag.replace('W/', '')}` }), 412, 200],
    [
      'GET',
      'b/c.txt',
      (etag) => ({ 'if-none-match': etag, 'cache-control': 'no-cache' }),
      304,
      200,
    ],
  ])(
    'but where RFC 9110 says otherwise: %s %s %s',
    async (method, name, conditions, ...statuses) => {
      const answers = await (await start())(method, name, conditions);
      expect(answers.map(({ status }) => status)).toEqual(statuses);
    },
  );
});

describe('with a root', () => {
  let top, root;
  beforeAll(() => {
    top = folderOf({
      'public/a.txt': 'a',
      'public/in/b..txt': 'b',
      'public/.env': 'secret',
      'public/.git/config': 'secret',
      'public-not/c.txt': 'secret',
      'd.txt': 'secret',
    });
    root = path.join(top, 'public');
  });

  async function answerTo(name, folder = root) {
    const server = await serve((_, response) => sendFile(response, name, { root: folder }));
    const { status, headers, body } = await server.ask();
    if (status === 404) {
      expect(await server.settled()).toMatchObject([{ code: 'ENOENT' }]);
      expect(headers).not.toHaveProperty('etag');
    }
    return status === 200 ? String(body) : status;
  }

  test('a path may lead to any file below it', async () => {
    for (const folder of [root, `${root}${path.sep}`, path.relative('.', root)]) {
      expect(await answerTo('a.txt', folder)).toBe('a');
      expect(await answerTo('./in//b..txt', folder)).toBe('b');
    }
    expect(await answerTo('config', path.join(root, '.git'))).toBe('secret');
  });

  test.each([
    ...[
      '..',
      '../d.txt',
      'in/../../d.txt',
      'in/../a.txt',
      '../public-not/c.txt',
      '..\\d.txt',
      'in\\b..txt',
    ],
    ...[
      '.env',
      './.env',
      '.git/config',
      'a.txt\0',
      '/a.txt',
      '',
      '.',
      'in',
      'in/',
      'a.txt/b',
      'missing',
    ],
    ...['%2e%2e/d.txt', 'a.txt::$DATA', 'x'.repeat(5000)],
  ])('%.24j is a 404', async (name) => {
    expect(await answerTo(name)).toBe(404);
  });

  test('so is an absolute path or a URL, even into it, and anything in a root that is missing', async () => {
    const file = path.join(root, 'a.txt');
    expect([await answerTo(file), await answerTo(pathToFileURL(file))]).toEqual([404, 404]);
    expect(await answerTo('a.txt', temporary())).toBe(404);
  });

  onPosix.test('a link counts as where it leads, and the root may be one', async () => {
    const links = {
      inside: 'in/b..txt',
      'in/up': '..',
      out: '../d.txt',
      'in/out': top,
      beside: '../public-not/c.txt',
      hidden: '.env',
      loop: 'loop',
      nowhere: '../missing',
      device: '/dev/zero',
    };
    for (const [name, to] of Object.entries(links)) fs.symlinkSync(to, path.join(root, name));
    const linkedRoot = temporary();
    fs.symlinkSync(root, linkedRoot);
    const before = stats().openHandles;
    for (const folder of [root, linkedRoot]) {
      const answers = [];
      for (const name of ['inside', 'in/up/a.txt', 'in/b..txt'])
        answers.push(await answerTo(name, folder));
      expect(answers).toEqual(['b', 'a', 'b']);
      for (const name of [
        'out',
        'in/out/d.txt',
        'beside',
        'hidden',
        'in/up/hidden',
        'loop',
        'nowhere',
        'device',
      ]) {
        expect([name, await answerTo(name, folder)]).toEqual([name, 404]);
      }
    }
    expect(stats().openHandles).toBe(before);
  });

  onLinux.test('a link that is swapped all the while never leads out', async () => {
    const folder = folderOf({ 'public/real/a': 'public', 'private/a': 'secret' });
    const worker = require('../support/kit').spawn((_, folder) => {
      const { symlinkSync, renameSync } = require('node:fs');
      for (let i = 0; ; i++) {
        symlinkSync(i % 2 ? 'real' : '../private', `${folder}/public/next`);
        renameSync(`${folder}/public/next`, `${folder}/public/link`);
      }
    }, folder);
    const server = await serve((_, response) =>
      sendFile(response, 'link/a', { root: `${folder}/public` }),
    );
    const counts = {};
    try {
      while (!(counts.public > 200 && counts[''] > 200)) {
        const body = String((await server.ask()).body);
        counts[body] = (counts[body] ?? 0) + 1;
      }
    } finally {
      await worker.terminate();
    }
    expect(Object.keys(counts).sort()).toEqual(['', 'public']);
  });

  onLinux.test(
    'a pipe, a socket and a folder are 404s at once, and keep no descriptor',
    async () => {
      const folder = folderOf({ 'in/a': 'a' });
      require('node:child_process').execFileSync('mkfifo', [path.join(folder, 'pipe')]);
      await once(use(net.createServer()).listen(path.join(folder, 'socket')), 'listening');
      const server = await serve(({ url }, response) =>
        url.startsWith('/whole/')
          ? sendFile(response, path.join(folder, path.basename(url)))
          : sendFile(response, url.slice(1), { root: folder }),
      );
      await server.ask({ path: '/in/a' });
      const before = descriptors();
      for (const name of ['pipe', 'socket', 'in'].flatMap((each) => [
        each,
        `./${each}`,
        `whole/${each}`,
      ])) {
        expect(await server.ask({ path: `/${name}` })).toMatchObject({ status: 404 });
      }
      expect(descriptors()).toBeLessThanOrEqual(before);
    },
  );
});

test('with no root, a path may be a URL or a dotfile, and a type may be given', async () => {
  const file = path.join(folderOf({ '.hidden.txt': 'text' }), '.hidden.txt');
  const server = await serve(({ url }, response) =>
    sendFile(response, pathToFileURL(file), url === '/' ? {} : { type: 'a/b' }),
  );
  expect((await server.ask()).headers['content-type']).toBe('text/plain; charset=utf-8');
  expect(await server.ask({ path: '/typed' })).toMatchObject({
    headers: { 'content-type': 'a/b' },
    body: Buffer.from('text'),
  });
});

test.each([
  [[1], 'ERR_INVALID_ARG_TYPE'],
  [[new URL('http://localhost/a')], 'ERR_INVALID_URL_SCHEME'],
  [['a', { root: 1 }], 'ERR_INVALID_ARG_TYPE'],
  [['a', { root: '' }], 'ERR_OUT_OF_RANGE'],
  [[__filename, { type: 'a\nb' }], 'ERR_INVALID_CHAR'],
])('the arguments %j are a 500 with %s', async (args, code) => {
  const server = await serve((_, response) => sendFile(response, ...args));
  expect(await server.ask()).toMatchObject({ status: 500 });
  expect(await server.settled()).toMatchObject([{ code }]);
});

test("a missing file of anybody else's is no 404", async () => {
  expect(statusFor(await fs.promises.readFile(temporary()).catch((error) => error))).toBe(500);
});

test('with no memory for its first block, the response is untouched', async () => {
  const file = fileOf(pattern(MiB));
  const server = await serve((_, response) => sendFile(response, file));
  use(NativeByteBuffer.allocFixed(MiB));
  configure({ maxBytes: MiB + 64 * KiB });
  use({ close: () => configure({ maxBytes: Infinity }) });
  const { status, headers } = await server.ask();
  expect([status, headers.etag, headers['content-length']]).toEqual([503, undefined, '0']);
});

test('a download that has begun goes on, whoever else takes the room', async () => {
  const file = fileOf(LARGE);
  const server = await serve((_, response) => sendFile(response, file));
  configure({ maxBytes: 600 * KiB });
  use({ close: () => configure({ maxBytes: Infinity }) });
  const { body } = await server.stall();
  let timer, taken;
  const grab = () => {
    timer = setImmediate(grab);
    try {
      taken = use(NativeByteBuffer.allocFixed(512 * KiB));
    } catch {
      // The download has it.
    }
  };
  grab();
  const received = await body.toArray().finally(() => clearImmediate(timer));
  expect([Buffer.concat(received).equals(LARGE), taken?.length]).toEqual([true, 512 * KiB]);
});

test('pipelined requests take no block before their turn, for a slow reader', async () => {
  const [large, small] = [fileOf(LARGE), fileOf('small')];
  let arrived = 0;
  const server = await serve(
    ({ url }, response) => (arrived++, sendFile(response, url === '/' ? large : small)),
  );
  const get = (url, more = '') => `GET ${url} HTTP/1.1\r\nHost: test\r\n${more}\r\n`;
  const leaving = net.connect(server).on('error', () => {});
  leaving.write(get('/').repeat(200));
  await once(leaving, 'readable');
  expect([arrived, stats().liveBytes <= 512 * KiB]).toEqual([200, true]);
  leaving.destroy();
  expect(await server.settled(200)).toEqual(Array(200).fill('resolved'));

  const staying = net.connect(server);
  staying.write(get('/small').repeat(20) + get('/small', 'Connection: close\r\n'));
  expect(String(Buffer.concat(await staying.toArray())).match(/\r\nsmall/g)).toHaveLength(21);
});

test('a time in the future is given as now', async () => {
  const file = fileOf('a');
  fs.utimesSync(file, 4e9, 4e9);
  const { headers } = await (await serve((_, response) => sendFile(response, file))).ask();
  expect(Date.parse(headers['last-modified'])).toBeLessThanOrEqual(Date.now());
});

onPosix.test('a range may lie past 4 GiB', async () => {
  const file = sparseFile(2 ** 32 + 5, 'the end');
  const server = await serve((_, response) => sendFile(response, file));
  expect(await server.ask({ headers: { range: 'bytes=4294967300-' } })).toMatchObject({
    headers: { 'content-range': 'bytes 4294967300-4294967307/4294967308' },
    body: Buffer.from('\0the end'),
  });
});

onLinux.test('a file that is partly or not at all in memory is read all the same', async () => {
  const bytes = LARGE.subarray(0, 3 * MiB);
  const file = fileOf(bytes);
  const fd = openFile(file);
  fs.fsyncSync(fd);
  const server = await serve((_, response) => sendFile(response, file));
  for (const offset of [0, 100 * KiB]) {
    adviseFile(fd, 'dontneed');
    adviseFile(fd, 'random');
    fs.readSync(fd, Buffer.alloc(offset), 0, offset, 0);
    expect((await server.ask()).body.equals(bytes)).toBe(true);
  }
});

test('the event loop turns between blocks, however fast the client is', async () => {
  const file = fileOf(LARGE.subarray(0, 2 * MiB));
  const turns = new Set();
  let turn = 0;
  const tick = () => (turn++, (timer = setImmediate(tick)));
  let timer = setImmediate(tick);
  const server = await serve((_, response) => {
    // As middleware that takes all at once.
    response.write = (_bytes, _encoding, done) => (turns.add(turn), done(), true);
    response.end = () => response.destroy();
    return sendFile(response, file);
  });
  server.open().request.end();
  await server.settled();
  clearImmediate(timer);
  expect(turns.size).toBe(4);
});

test('an end() that throws does not take the block from the write that has it', async () => {
  const bytes = LARGE.subarray(0, 256 * KiB);
  const file = fileOf(bytes);
  let queued;
  const server = await serve((_, response) => {
    response.end = () => {
      delete response.end;
      queued = response.socket.writableBuffer.at(-1).chunk;
      throw new SyntaxError('of middleware');
    };
    return sendFile(response, file);
  });
  await expect(server.ask()).rejects.toThrow();
  expect(await server.settled()).toMatchObject([{ name: 'SyntaxError' }]);
  NativeByteBuffer.alloc(bytes.length).close();
  expect(bytes.equals(queued)).toBe(true);
});

onLinux.test('1,000 stalled downloads have a block each, and give it back', async () => {
  const result = await isolated(async (kit) => {
    const { once } = require('node:events');
    const { descriptors, sparseFile } = require('./files');
    const { sendFile } = require('native-byte-buffer/http');
    const file = sparseFile(64 * kit.MiB, 'end');
    const [responses, outcomes] = [[], []];
    const server = require('node:http').createServer((_, response) => {
      responses.push(response);
      sendFile(response, file).then(() => outcomes.push('resolved'));
    });
    // Its buffers are far smaller than TCP's.
    const address = kit.temporary();
    await once(server.listen(address), 'listening');
    const before = descriptors();
    const clients = [];
    while (clients.length < 1000) {
      clients.push(require('node:net').connect(address).pause());
      clients.at(-1).write('GET / HTTP/1.1\r\nHost: test\r\n\r\n');
      await once(server, 'request');
    }
    await kit.until(() => responses.every(({ socket }) => socket.writableLength > 0));
    const each = kit.stats().liveBytes / 1000;
    for (const client of clients) client.destroy();
    await kit.until(() => outcomes.length === 1000 && descriptors() === before);
    await kit.until(() => kit.stats().liveBytes === 0);
    server.close();
    return each;
  });
  expect(result).toBe(512 * KiB);
});
