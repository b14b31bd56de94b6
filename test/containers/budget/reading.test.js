'use strict';

// Streams and files into a job.

const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');
const { PassThrough, Readable } = require('node:stream');

const { readChunks, readFile, readFileSync } = require('native-byte-buffer/fs');
const { collect, readFrames } = require('native-byte-buffer/stream');

const { descriptors, fileOf } = require('../../support/files');
const { isolated } = require('../../support/isolated');
const {
  BufferPool,
  KiB,
  MemoryBudget,
  MiB,
  NativeByteBuffer,
  blockThreadPool,
  listen,
  pattern,
  stats,
  temporary,
  thrown,
  turn,
  until,
  use,
} = require('../../support/kit');
const { onLinux, onPosix } = require('../../support/platform');
const { sources } = require('../../support/sources');

const SIZE = { code: 'ERR_NBB_LIMIT', reason: 'size' };
const MEMORY = { code: 'ERR_NBB_LIMIT', reason: 'memory' };
const WAITING = { code: 'ABORT_ERR', reason: 'memory' };

function* chunksOf(bytes, size = 50_000) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** A request's body, which declares `length`. */
const declaring = (length, stream = new PassThrough()) =>
  Object.assign(stream, { httpVersion: '1.1', headers: { 'content-length': `${length}` } });

const firstOf = async (iterator) => {
  const { value } = await iterator.next();
  await iterator.return();
  return value;
};

const BYTES = pattern(300_000);
const CALLS = {
  collect: (options) => collect(Readable.from(chunksOf(BYTES)), options),
  readFrames: async (options) =>
    firstOf(readFrames(Readable.from(chunksOf(BYTES)), { frameSize: BYTES.length, ...options })),
  readFile: (options) => readFile(fileOf(BYTES), options),
  readChunks: async (options) => firstOf(readChunks(fileOf(BYTES), options)),
};

describe.each(Object.entries(CALLS))('%s', (name, call) => {
  async function full() {
    const budget = new MemoryBudget({ maxBytes: 4 * MiB, maxJobBytes: 4 * MiB });
    const all = await use(budget.job()).alloc(4 * MiB);
    return { budget, all, job: use(budget.job()) };
  }

  test('waits for room, and gives the job a result of just its length', async () => {
    const { budget, all, job } = await full();
    const pending = call({ job });
    await until(() => budget.stats().waiting === 1);
    all.close();
    const result = await pending;
    expect([result.equals(BYTES), result.capacity, job.usedBytes]).toEqual([
      true,
      300_000,
      300_000,
    ]);
    job.close();
    expect([result.closed, budget.stats().usedBytes]).toEqual([true, 0]);
  });

  test('fails with wait: false, and when its job is closed as it waits', async () => {
    const { budget, job } = await full();
    await expect(call({ job, wait: false })).rejects.toMatchObject(MEMORY);
    const pending = call({ job });
    await until(() => budget.stats().waiting === 1);
    job.close();
    await expect(pending).rejects.toMatchObject(WAITING);
    await expect(call({ job })).rejects.toMatchObject({ code: 'ERR_NBB_CLOSED' });
    expect([budget.stats().usedBytes, stats().openHandles]).toEqual([4 * MiB, 1]);
  });

  test('takes no other job, and no pool beside one', async () => {
    const job = use(new MemoryBudget({ maxBytes: MiB }).job());
    for (const options of [{ job: {} }, { job, pool: use(new BufferPool({ blockSize: MiB })) }]) {
      await expect(call(options)).rejects.toMatchObject({
        name: 'TypeError',
        code: 'ERR_INVALID_ARG_TYPE',
      });
    }
  });

  test('says that it was waiting when it is aborted in the line of a pool', async () => {
    const pool = use(new BufferPool({ blockSize: MiB, maxBlocks: 1 }));
    use(pool.acquire());
    const controller = new AbortController();
    const pending = call({ pool, wait: true, signal: controller.signal });
    await until(() => pool.stats().waiting === 1);
    controller.abort();
    await expect(pending).rejects.toMatchObject(WAITING);
  });

  if (name === 'readChunks') return;
  test('refuses what can never fit', async () => {
    const job = use(new MemoryBudget({ maxBytes: MiB, maxJobBytes: BYTES.length - 1 }).job());
    await expect(call({ job })).rejects.toMatchObject(SIZE);
    expect(job.usedBytes).toBe(0);
  });
});

describe('files', () => {
  test('readFileSync never waits', async () => {
    const budget = new MemoryBudget({ maxBytes: 500_000, maxJobBytes: 500_000 });
    const [file, job] = [fileOf(BYTES), use(budget.job())];
    expect(readFileSync(file, { job }).equals(BYTES)).toBe(true);
    expect(thrown(() => readFileSync(file, { job: use(budget.job()) }))).toMatchObject(MEMORY);
  });

  test('a read that waits has opened nothing', async () => {
    const budget = new MemoryBudget({ maxBytes: MiB, maxJobBytes: MiB });
    const [holder, job, file] = [budget.job(), use(budget.job()), fileOf(BYTES)];
    await holder.alloc(MiB);
    const [before, pending] = [descriptors(), readFile(file, { job })];
    await until(() => budget.stats().waiting === 1);
    expect(descriptors()).toEqual(before);
    holder.close();
    await pending;
  });

  test('a long one goes through a small job in chunks', async () => {
    const [bytes, parts] = [pattern(3 * MiB), []];
    const budget = new MemoryBudget({ maxBytes: MiB });
    for await (const chunk of readChunks(fileOf(bytes), { job: use(budget.job()) })) {
      parts.push(chunk.toString('latin1'));
      chunk.close();
    }
    expect(parts.join('') === bytes.toString('latin1')).toBe(true);
    expect(budget.stats().peakBytes).toBeLessThanOrEqual(MiB / 4);
  });

  onPosix.test('one of no known size grows up to maxJobBytes', async () => {
    const [fifo, bytes] = [temporary(), pattern(MiB - 1)];
    require('node:child_process').execFileSync('mkfifo', [fifo]);
    const job = use(new MemoryBudget({ maxBytes: MiB, maxJobBytes: MiB }).job());
    const [read] = await Promise.all([readFile(fifo, { job }), fs.promises.writeFile(fifo, bytes)]);
    expect([read.equals(bytes), job.usedBytes]).toEqual([true, MiB - 1]);
  });

  test('a read that its job is closed under rejects, and counts until it has stopped', async () => {
    const budget = new MemoryBudget({ maxBytes: MiB, maxJobBytes: MiB });
    const [holder, job] = [budget.job(), budget.job()];
    await holder.alloc(MiB);
    const pending = readFile(fileOf(BYTES), { job });
    await until(() => budget.stats().waiting === 1);
    const unblock = blockThreadPool();
    holder.close();
    await turn();
    job.close();
    const { usedBytes } = budget.stats();
    await Promise.all([unblock(), expect(pending).rejects.toMatchObject({ code: 'ABORT_ERR' })]);
    expect([usedBytes, budget.stats().usedBytes]).toEqual([BYTES.length, 0]);
  });
});

describe('a body', () => {
  test.each([
    ['its length', (length) => length],
    ['no length', () => undefined],
    ['too little', () => 100_000],
  ])('just under maxJobBytes fits with %s declared, also several at once', async (_, declare) => {
    const bytes = pattern(4 * MiB - 1);
    for (const maxBytes of [4 * MiB, 8 * MiB, 16 * MiB]) {
      const budget = new MemoryBudget({ maxBytes, maxJobBytes: 4 * MiB });
      const upload = async () => {
        const job = budget.job();
        const source = declaring(declare(bytes.length), Readable.from(chunksOf(bytes)));
        return collect(source, { job })
          .then((body) => body.equals(bytes))
          .finally(() => job.close());
      };
      const count = declare(1) === 1 ? 4 : 1;
      expect(await Promise.all(Array.from({ length: count }, upload))).not.toContain(false);
      expect(budget.stats().peakBytes).toBeLessThanOrEqual(maxBytes);
    }
  });

  test('moves only a few times with wait: false, while another job waits', async () => {
    const budget = new MemoryBudget({ maxBytes: 64 * MiB, maxJobBytes: 32 * MiB });
    for (const size of [32 * MiB, 8 * MiB]) {
      const job = budget.job();
      use(job.forget(await job.alloc(size)));
      job.close();
    }
    const waiting = use(budget.job())
      .alloc(30 * MiB)
      .catch(() => {});
    const [{ allocations }, job] = [stats(), use(budget.job())];
    await collect(Readable.from(chunksOf(pattern(8 * MiB))), { job, wait: false });
    expect([budget.stats().waiting, stats().allocations - allocations < 20]).toEqual([1, true]);
    await waiting;
  });

  test('takes what a cache has left, although that is less than twice its buffer', async () => {
    const budget = new MemoryBudget({ maxBytes: 8 * MiB, maxJobBytes: 8 * MiB });
    const cache = budget.job();
    use(cache.forget(await cache.alloc(4.5 * MiB)));
    cache.close();
    const body = await collect(Readable.from(chunksOf(pattern(3 * MiB))), {
      job: use(budget.job()),
    });
    expect(body.length).toBe(3 * MiB);
  });

  test.each([[[9, 1]], [[5, 5, 5]], [[1, 14.9]]])(
    'shares its job with others, of %j MiB',
    async (sizes) => {
      const job = use(new MemoryBudget({ maxBytes: 64 * MiB }).job());
      const bodies = sizes.map((size) => pattern(Math.floor(size * MiB)));
      const results = await Promise.all(
        bodies.map((bytes) => collect(Readable.from(chunksOf(bytes)), { job })),
      );
      expect(results.map((result, i) => result.equals(bodies[i]))).not.toContain(false);
    },
  );

  test('makes way for another call of its job', async () => {
    const job = use(new MemoryBudget({ maxBytes: 16 * MiB }).job());
    const source = new PassThrough();
    const pending = collect(source, { job });
    for (const chunk of chunksOf(pattern(2.5 * MiB))) source.write(chunk);
    await until(() => job.usedBytes === 4 * MiB && source.writableLength === 0);
    await job.alloc(MiB);
    source.end('!');
    expect((await pending).length).toBe(2.5 * MiB + 1);
  });

  test('in frames keeps little while its source is slow', async () => {
    const budget = new MemoryBudget({ maxBytes: 16 * MiB });
    const [source, bytes] = [new PassThrough(), pattern(6 * MiB)];
    const frames = readFrames(source, { frameSize: 3 * MiB, job: use(budget.job()) });
    const first = frames.next();
    source.write(bytes.subarray(0, 1));
    await until(() => budget.stats().usedBytes > 0);
    expect(budget.stats().usedBytes).toBe(64 * KiB);
    Readable.from(chunksOf(bytes.subarray(1))).pipe(source);
    const { value } = await first;
    expect(value.equals(bytes.subarray(0, 3 * MiB))).toBe(true);
    value.close();
    expect((await firstOf(frames)).equals(bytes.subarray(3 * MiB))).toBe(true);
  });

  test('that declares too much is refused before it is read', async () => {
    const job = use(new MemoryBudget({ maxBytes: 4 * MiB }).job());
    await expect(collect(declaring(MiB + 1), { job })).rejects.toMatchObject(SIZE);
  });

  test.each(sources)('from %s is whole after a wait in its middle', async (_, make) => {
    const budget = new MemoryBudget({ maxBytes: 2 * MiB, maxJobBytes: MiB });
    const { source, give, end } = make();
    const pending = collect(source, { job: use(budget.job()) });
    await until(() => budget.stats().usedBytes === 64 * KiB);
    const others = [use(budget.job()), use(budget.job())];
    await Promise.all([others[0].alloc(MiB), others[1].alloc(MiB - 64 * KiB)]);
    for (const chunk of chunksOf(BYTES)) give(NativeByteBuffer.from(chunk));
    end();
    await until(() => budget.stats().waiting === 1);
    for (const job of others) job.close();
    expect((await pending).equals(BYTES)).toBe(true);
  });

  test.each(['fails', 'is aborted'])('that %s in such a wait gives all back', async (how) => {
    const budget = new MemoryBudget({ maxBytes: 2 * MiB, maxJobBytes: MiB });
    const [source, job] = [new PassThrough({ objectMode: true }), use(budget.job())];
    const pending = collect(source, { job });
    await turn();
    await Promise.all([MiB, MiB - 64 * KiB].map((size) => use(budget.job()).alloc(size)));
    source.write(NativeByteBuffer.from(BYTES));
    await until(() => budget.stats().waiting === 1);
    if (how === 'fails') source.destroy(new Error('cut off'));
    else job.close();
    await expect(pending).rejects.toMatchObject(how === 'fails' ? { message: 'cut off' } : WAITING);
    expect([budget.stats().waiting, stats().openHandles]).toEqual([0, 2]);
  });

  test('that comes fast reserves its length, and loses the rest when it stops', async () => {
    const job = use(new MemoryBudget({ maxBytes: 64 * MiB }).job());
    const [source, bytes] = [declaring(8 * MiB), pattern(8 * MiB)];
    const pending = collect(source, { job });
    source.write(bytes.subarray(0, 4 * MiB));
    await until(() => job.usedBytes === 8 * MiB);
    await until(() => job.usedBytes === 4.5 * MiB);
    expect(stats().liveBytes).toBe(4.5 * MiB);
    source.end(bytes.subarray(4 * MiB));
    expect((await pending).equals(bytes)).toBe(true);
  });

  test('is refused if it is the youngest of those that block each other', async () => {
    const budget = new MemoryBudget({ maxBytes: 8 * MiB, maxJobBytes: 4 * MiB });
    const bodies = [new PassThrough(), new PassThrough()];
    const outcomes = bodies.map((source) => {
      const job = budget.job();
      return collect(source, { job })
        .then(
          ({ length }) => length,
          (error) => error,
        )
        .finally(() => job.close());
    });
    await turn();
    for (const [i, source] of bodies.entries()) {
      source.write(Buffer.alloc(2 * MiB - 100_000));
      await until(() => budget.stats().usedBytes > (i + 1) * 1.5 * MiB);
    }
    for (const source of bodies) source.end(Buffer.alloc(MiB));
    expect(await Promise.all(outcomes)).toEqual([
      3 * MiB - 100_000,
      expect.objectContaining(MEMORY),
    ]);
  });

  onLinux.test('that grows in a full budget never has both copies in memory', async () => {
    const scenario = async ({ MemoryBudget, MiB }) => {
      const { collect } = require('native-byte-buffer/stream');
      const chunk = Buffer.alloc(MiB, 1);
      const job = new MemoryBudget({ maxBytes: 132 * MiB, maxJobBytes: 132 * MiB }).job();
      const before = process.memoryUsage.rss();
      await collect(require('node:stream').Readable.from(Array(131).fill(chunk)), { job });
      job.close();
      const status = require('node:fs').readFileSync('/proc/self/status', 'utf8');
      return /VmHWM:\s*(\d+)/.exec(status)[1] / 1024 - before / MiB;
    };
    expect(await isolated(scenario)).toBeLessThan(190);
  });
});

describe('a server', () => {
  async function start(options) {
    const budget = new MemoryBudget(options);
    const server = http.createServer(async (request, response) => {
      const job = budget.job();
      const answer = await collect(request, { job }).then(
        (body) => body.equals(PATTERN.subarray(0, body.length)) && body.length,
        ({ code }) => code,
      );
      job.close();
      response.end(`${answer}`);
    });
    const address = await listen(server);
    use({ close: () => server.close().closeAllConnections() });
    function open(length) {
      const socket = net.connect(address).on('error', () => {});
      socket.write(`POST / HTTP/1.0\r\nContent-Length: ${length}\r\n\r\n`);
      const answer = once(socket, 'data').then(
        (bytes) => (socket.destroy(), `${bytes}`.split('\n').at(-1)),
      );
      answer.catch(() => {});
      return { socket, answer };
    }
    function post(length) {
      const { socket, answer } = open(length);
      socket.write(PATTERN.subarray(0, length));
      return answer;
    }
    return { budget, open, post };
  }
  const PATTERN = pattern(16 * MiB);

  test('serves others at once beside 200 that declare 16 MiB and stall', async () => {
    const { budget, open, post } = await start({ maxBytes: 64 * MiB });
    for (let i = 0; i < 200; i++) open(16 * MiB).socket.write(PATTERN.subarray(0, KiB));
    await until(() => budget.stats().usedBytes === 200 * 64 * KiB);
    expect(await Promise.all([post(16 * MiB), post(10)])).toEqual([`${16 * MiB}`, '10']);
    expect(budget.stats().jobs).toBe(200);
  });

  // A quarter of the sizes of a real service, for the sake of time.
  test('lets 300 fast uploads flow beside 30 that trickle, which then finish', async () => {
    const { budget, open, post } = await start({ maxBytes: 64 * MiB });
    const slow = Array.from({ length: 30 }, () => open(4 * MiB));
    let sent = 0;
    const trickle = setInterval(() => {
      const piece = PATTERN.subarray(sent, (sent = Math.min(sent + 2 * KiB, MiB)));
      for (const { socket } of slow) socket.write(piece);
    }, 50);
    const lengths = Array.from({ length: 300 }, (_, i) => 1 + ((i * 1_000_003) % (4 * MiB)));
    const answers = await Promise.all(lengths.map(post)).finally(() => clearInterval(trickle));
    expect(answers).toEqual(lengths.map(String));
    for (const { socket } of slow) socket.write(PATTERN.subarray(sent, 4 * MiB));
    expect(await Promise.all(slow.map(({ answer }) => answer))).toEqual(
      slow.map(() => `${4 * MiB}`),
    );
    expect(budget.stats().peakBytes).toBeLessThanOrEqual(64 * MiB);
  });
});
