'use strict';

const { imtensor, imtensorSync } = require('native-byte-buffer/image');

const { picture } = require('../support/images');
const { BufferPool, stats, thrown, use } = require('../support/kit');

const floats = (tensor) => [...use(tensor).view(Float32Array)];

describe.each([1, 2, 3, 4])('with %i channels', (channels) => {
  const image = picture(13, 7, channels, 35);
  const [mean, std] = [
    [0.485, 0.456, 0.406, 0.5],
    [0.229, 0.224, 0.225, -2],
  ].map((each) => each.slice(0, channels));

  test.each([
    ['chw', 'rgb'],
    ['chw', 'bgr'],
    ['hwc', 'rgb'],
    ['hwc', 'bgr'],
  ])('%s in %s is the formula, to the last bit', (layout, order) => {
    const expected = [];
    for (let pixel = 0; pixel < 13 * 7; pixel++) {
      for (let c = 0; c < channels; c++) {
        const own = order === 'bgr' && channels >= 3 && c < 3 ? 2 - c : c;
        const value = (image.data[pixel * channels + own] * 0.004 - mean[c]) / std[c];
        expected[layout === 'chw' ? c * 13 * 7 + pixel : pixel * channels + c] = Math.fround(value);
      }
    }
    expect(floats(imtensorSync(image, { layout, order, scale: 0.004, mean, std }))).toEqual(
      expected,
    );
  });
});

test('by default it is planes of red, green and blue from 0 to 1, and it honours a stride', () => {
  const data = Buffer.of(255, 0, 51, 9, 9, 0, 255, 102);
  const tensor = imtensorSync({ width: 1, height: 2, channels: 3, stride: 5, data });
  expect(floats(tensor)).toEqual([1, 0, 0, 1, 0.2, 0.4].map(Math.fround));
});

test('mean may be a typed array, and is read at the call', async () => {
  const pool = use(new BufferPool({ blockSize: 4, maxBlocks: 1 }));
  const [lease, mean] = [pool.acquire(), Float32Array.of(2)];
  const image = { width: 1, height: 1, channels: 1, data: Buffer.of(7) };
  const pending = imtensor(image, { scale: 1, mean, pool, wait: true });
  mean[0] = NaN;
  lease.close();
  expect(floats(await pending)).toEqual([5]);
});

test.each([
  [{ mean: [0, 0] }, 'ERR_OUT_OF_RANGE'],
  [{ std: [1, 1, 1, 1] }, 'ERR_OUT_OF_RANGE'],
  [{ mean: 0.5 }, 'ERR_INVALID_ARG_TYPE'],
  [{ mean: [0, '0', 0] }, 'ERR_INVALID_ARG_TYPE'],
  [{ mean: Array(3) }, 'ERR_INVALID_ARG_TYPE'],
  [{ mean: [0, NaN, 0] }, 'ERR_OUT_OF_RANGE'],
  [{ std: [1, 0, 1] }, 'ERR_OUT_OF_RANGE'],
  [{ scale: Infinity }, 'ERR_OUT_OF_RANGE'],
  [{ layout: 'nchw' }, 'ERR_OUT_OF_RANGE'],
  [{ order: 'RGB' }, 'ERR_OUT_OF_RANGE'],
])('%j is refused before any allocation', async (options, code) => {
  const { allocations } = stats();
  expect(thrown(() => imtensorSync(picture(2, 2, 3), options)).code).toBe(code);
  await expect(imtensor(picture(2, 2, 3), options)).rejects.toMatchObject({ code });
  expect(stats().allocations).toBe(allocations);
});
