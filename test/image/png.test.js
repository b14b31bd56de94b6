'use strict';

// The filters, chunks and strips of a PNG, which with ISA-L are our own code.

const { randomBytes } = require('node:crypto');
const zlib = require('node:zlib');

const fc = require('fast-check');

const { imencode } = require('native-byte-buffer/image');

const images = require('../support/images');
const { MiB, rounds, thrown } = require('../support/kit');

const { decode, difference, encode, picture, pngChunk, pngOf, reference } = images;

function chunksOf(stream, size) {
  const count = Math.ceil(stream.length / size);
  return Array.from({ length: count }, (_, i) =>
    pngChunk('IDAT', stream.subarray(i * size, (i + 1) * size)),
  );
}

/** Any bytes are the rows of some picture, once each begins with a filter's number. */
function linesOf({ width, height, channels }, filterOf) {
  const size = 1 + width * channels;
  const lines = randomBytes(size * height);
  // Small steps make the ties that Paeth's guess has to break rightly.
  for (let i = 0; i < lines.length; i++)
    lines[i] = i % size === 0 ? filterOf(i / size) : (lines[i] % 7) - 3;
  return lines;
}

describe('decoding', () => {
  test.each([1, 2, 3, 4])('undoes every filter on %i channels as sharp does', async (channels) => {
    for (const [width, height] of [
      [1, 9],
      [37, 11],
      [300_000 / channels, 5],
      [400, 700],
    ]) {
      const size = { width, height, channels };
      for (const first of height < 100 && width < 100 ? [0, 1, 2, 3, 4] : [4]) {
        const lines = linesOf(size, (y) => (first + y) % 5);
        const file = pngOf(size, chunksOf(zlib.deflateSync(lines, { level: 1 }), 8192));
        expect(difference(decode(file), await reference(file)).max).toBe(0);
      }
    }
  });

  const size = { width: 20, height: 10, channels: 3 };
  const lines = linesOf(size, (y) => y % 5);
  const stream = zlib.deflateSync(lines);
  const whole = () => decode(pngOf(size, chunksOf(stream, stream.length)));

  test.each([1, 2, 3, 7])('takes chunks of %i bytes, with empty ones between', (length) => {
    const chunks = chunksOf(stream, length).flatMap((each) => [
      pngChunk('IDAT', Buffer.of()),
      each,
    ]);
    expect(decode(pngOf(size, chunks))).toEqual(whole());
  });

  test('takes a stream that is mostly empty blocks', () => {
    const empty = Buffer.alloc(500_000, Buffer.of(0, 0, 0, 0xff, 0xff));
    const slow = Buffer.concat([stream.subarray(0, 2), empty, stream.subarray(2)]);
    expect(decode(pngOf(size, chunksOf(slow, MiB)))).toEqual(whole());
  });

  test('does not inflate what follows the last row', () => {
    const part = (bytes) =>
      zlib.deflateRawSync(bytes, { finishFlush: zlib.constants.Z_FULL_FLUSH });
    const zeros = part(Buffer.alloc(MiB));
    const bomb = Buffer.concat([stream.subarray(0, 2), part(lines), ...Array(1024).fill(zeros)]);
    // A reader that went on through this gibibyte would find the wrong checksum at its end.
    const chunk = pngChunk('IDAT', bomb);
    chunk[chunk.length - 1] ^= 1;
    expect(decode(pngOf(size, [chunk]))).toEqual(whole());
  });

  test.each([
    ['an unknown filter', () => zlib.deflateSync(Buffer.from(lines).fill(5, 61, 62))],
    ['a row too few', () => zlib.deflateSync(lines.subarray(61))],
    [
      'a wrong Adler checksum',
      () => Buffer.from(stream).fill(stream.at(-1) ^ 1, stream.length - 1),
    ],
    [
      'a match from before its start',
      () =>
        Buffer.concat([
          stream.subarray(0, 2),
          zlib.deflateRawSync(lines, { dictionary: lines }),
          stream.subarray(-4),
        ]),
    ],
  ])('refuses %s', (_, make) => {
    expect(thrown(() => decode(pngOf(size, chunksOf(make(), MiB)))).code).toBe('ERR_NBB_IMAGE');
  });
});

describe('encoding', () => {
  /** Bars and dots on white. */
  function drawing(width, height, channels, seed = 1) {
    const data = Buffer.alloc(width * height * channels, 255);
    for (let at = 0; at < data.length; at += 40 + (seed % 900)) {
      seed = (seed * 48271) % 2147483647;
      data.fill((seed % 5) * 40, at, Math.min(at + (seed % 30), data.length));
    }
    return { width, height, channels, data };
  }
  const noise = (width, height, channels) => ({
    width,
    height,
    channels,
    data: randomBytes(width * height * channels),
  });
  const photo = (...size) => picture(...size, 8);

  /** Node's zlib judges the checksums and the end of the stream. */
  function expectSound(file, image) {
    const parts = [];
    for (let at = 8; at < file.length; at += 12 + file.readUInt32BE(at)) {
      const [type, data] = [
        file.toString('latin1', at + 4, at + 8),
        file.subarray(at + 8, at + 8 + file.readUInt32BE(at)),
      ];
      expect(file.indexOf(pngChunk(type, data), at)).toBe(at);
      if (type === 'IDAT') parts.push(data);
    }
    expect(zlib.inflateSync(Buffer.concat(parts)).length).toBe(image.data.length + image.height);
    expect(decode(file).data.equals(image.data)).toBe(true);
  }

  describe.each([[photo], [drawing], [noise]])('a %p', (make) => {
    test.each([
      [1001, 543, 3],
      [1001, 545, 4],
      [300_000, 33, 1],
      [1, 600_000, 2],
    ])('of %i x %i x %i is lossless, and the same on any number of threads', async (...size) => {
      const image = make(...size);
      const alone = encode('.png', image);
      expectSound(alone, image);
      for (const file of await Promise.all([1, 2, 3].map(() => imencode('.png', image)))) {
        expect(file.equals(alone)).toBe(true);
        file.close();
      }
    });

    test('is read by sharp', async () => {
      const image = make(1001, 600, 3);
      expect(difference(await reference(encode('.png', image)), image).max).toBe(0);
    });
  });

  test("a drawing's strips join at whichever bit they end", () => {
    for (let seed = 1; seed <= 12; seed++) {
      const image = drawing(1024, 1400, 1, seed);
      expectSound(encode('.png', image), image);
    }
  });

  test("a gradient is no larger than sharp's", async () => {
    const data = Buffer.alloc(800 * 600 * 3).map((_, i) => {
      const distance = Math.hypot((((i / 3) % 800) | 0) - 400, ((i / 2400) | 0) - 300) / 2;
      return [255 - distance, 0, distance][i % 3];
    });
    const image = { width: 800, height: 600, channels: 3, data };
    const theirs = await images.fromPixels(image).png().toBuffer();
    expect(encode('.png', image).length / theirs.length).toBeLessThan(1.05);
  });

  test('a small picture of any size is lossless', () => {
    const side = fc.integer({ min: 1, max: 40 });
    const kind = fc.constantFrom(photo, drawing, noise);
    const property = fc.property(
      kind,
      side,
      side,
      fc.integer({ min: 1, max: 4 }),
      (make, ...size) => {
        const image = make(...size);
        expectSound(encode('.png', image), image);
      },
    );
    fc.assert(property, { seed: 1, numRuns: rounds(300) });
  });
});
