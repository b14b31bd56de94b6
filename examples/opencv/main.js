'use strict';

const assert = require('node:assert/strict');

const { BufferPool, NativeByteBuffer, stats } = require('native-byte-buffer');
const { imdecodeSync } = require('native-byte-buffer/image');

const opencv = require(require.resolve('./build/Release/opencv.node'));

const [width, height] = [640, 480];
const pool = new BufferPool({ blockSize: width * height * 3 });
const frame = { width, height, data: pool.acquire() };
const original = Buffer.alloc(frame.data.length).map((_, i) => (i * 7) % 251);
frame.data.bytes().set(original);

assert.equal(opencv.invert(frame), opencv.addressOf(frame.data.bytes()));
console.log('A cv::Mat over a pool block inverted it in place.');

const { exported, address } = opencv.encode('.png', frame);
const png = NativeByteBuffer.adopt(exported);
assert.equal(opencv.addressOf(png.bytes()), address);
console.log(`cv::imencode's vector of ${png.length} bytes arrived at its own address.`);

// OpenCV has blue first, and a PNG has red first.
const expected = original.map((_, i) => 255 - original[i + 2 - 2 * (i % 3)]);
const decoded = imdecodeSync(png);
assert.ok(decoded.data.bytes().equals(expected));
console.log('Another decoder finds every pixel right.');

for (const resource of [decoded, png, frame.data, pool]) resource.close();
assert.equal(stats().liveBytes, 0);
