'use strict';

// Draws the headline cases of "native-byte-buffer bench --json".
// Usage: node scripts/chart.js RESULTS.json [OUTPUT.svg], by default docs/performance.svg

/** @import { Report } from '../bench/report' */
/** @typedef {{ label: string, peer: string, ratio: number }} Bar */

const fs = require('node:fs');
const path = require('node:path');

const { root } = require('./run');

/** A case, the contender to compare its first with, our label, and the peer's if not its name. */
const HEADLINES = [
  ['busy-1mib', 'Buffer.allocUnsafe', 'Busy, lease 1 MiB'],
  ['busy-1mib', 'a free list', 'Busy, lease 1 MiB'],
  ['busy-server-1mib', 'Buffer.allocUnsafe', 'Busy server, 1 MiB'],
  ['lease-8mib', 'Buffer.allocUnsafe', 'Lease 8 MiB'],
  ['lease-8mib', 'one reused Buffer', 'Lease 8 MiB'],
  ['lease-256b', 'Buffer.allocUnsafe', 'Lease 256 B'],
  ['alloc-8mib', 'Buffer.alloc', 'Allocate 8 MiB'],
  ['alloc-256b', 'Buffer.alloc', 'Allocate 256 B'],
  ['arena-256b', 'Buffer.allocUnsafe', 'Arena, 256 B'],
  ['cursor', 'smart-buffer', 'Cursor'],
  ['buffer-list', 'bl', 'List of chunks'],
  ['file-random', 'fs.readSync', 'Mapped random reads'],
  ['text-shift-jis', 'iconv-lite', 'Shift_JIS to UTF-8'],
  ['image-thumbnail-photo', 'sharp', 'JPEG thumbnail'],
  ['image-png-photo', 'sharp', 'PNG of a photo'],
  ['image-png-chart', 'sharp', 'PNG of a drawing'],
  ['worker-round-trip', "postMessage's copy", '8 MiB to a worker', 'a copy'],
  ['worker-round-trip', 'transferred ArrayBuffer', '8 MiB to a worker', 'a transfer'],
];

const [WIDTH, MARGIN, TOP, ROW, BOTTOM] = [760, 16, 62, 22, 32];
/** The bars' range. It leaves room for a figure beyond either end. */
const [LEFT, RIGHT] = [370, 650];
const COLOURS = {
  text: '#1f2328',
  quiet: '#59636e',
  grid: '#d1d9e0',
  faster: '#0969da',
  slower: '#bc4c00',
};

/**
 * @param {Report} report
 * @returns {Bar[]} From our best to our worst.
 */
function barsOf({ cases }) {
  const bars = HEADLINES.flatMap(([name, contender, label, peer = contender]) => {
    const contenders = cases.find((each) => each.name === name)?.contenders;
    const outcome = contenders?.find((each) => each.name === contender);
    if (outcome?.status === 'measured' && outcome.ratio)
      return [{ label, peer, ratio: outcome.ratio }];
    console.error(`Left out, since it was not measured: ${name} against ${contender}`);
    return [];
  });
  if (bars.length === 0) throw new Error('the results have none of the headline cases');
  return bars.sort((a, b) => b.ratio - a.ratio);
}

/** @param {string} text */
const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** @type {(name: string, attributes: Record<string, string | number>, content?: string) => string} */
function tag(name, attributes, content = '') {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? Number(value.toFixed(1)) : value}"`,
  );
  return `<${name}${pairs.join('')}>${content}</${name}>`;
}

/** @param {number} ratio */
const times = (ratio) =>
  `${Math.max(ratio, 1 / ratio).toLocaleString('en-US', { maximumSignificantDigits: 2 })}×`;

/**
 * @param {Bar} bar
 * @param {number} y
 * @param {(ratio: number) => number} xOf
 */
function drawBar({ label, peer, ratio }, y, xOf) {
  const verdict = ratio >= 1 ? 'faster' : 'slower';
  const [from, to] = [xOf(1), xOf(ratio)];
  const against = tag('tspan', { fill: COLOURS.quiet }, escape(`vs ${peer}`));
  const place =
    ratio >= 1 ? { x: to + 5, 'text-anchor': 'start' } : { x: to - 5, 'text-anchor': 'end' };
  const figure = times(ratio) === '1×' ? 'the same' : `${times(ratio)} ${verdict}`;
  const box = { x: Math.min(from, to), y: y + 4, width: Math.abs(to - from), height: ROW - 8 };
  return [
    tag('text', { x: MARGIN, y: y + 15 }, `${escape(label)} ${against}`),
    tag('rect', { ...box, fill: COLOURS[verdict] }),
    tag('text', { ...place, y: y + 15 }, figure),
  ];
}

/**
 * @param {number} ratio
 * @param {number} x
 * @param {number} end
 */
const drawTick = (ratio, x, end) => [
  tag('line', {
    x1: x,
    x2: x,
    y1: TOP,
    y2: end,
    stroke: ratio === 1 ? COLOURS.quiet : COLOURS.grid,
  }),
  tag('text', { x, y: end + 17, 'text-anchor': 'middle', fill: COLOURS.quiet }, times(ratio)),
];

/** @param {Report} report */
function draw(report) {
  const bars = barsOf(report);
  const logs = bars.map(({ ratio }) => Math.log10(ratio));
  const [low, high] = [Math.min(-1, ...logs), Math.max(1, ...logs)];
  const xOf = (/** @type {number} */ ratio) =>
    LEFT + ((Math.log10(ratio) - low) / (high - low)) * (RIGHT - LEFT);
  const ticks = [];
  for (let power = Math.ceil(low); power <= high; power++) ticks.push(10 ** power);

  const end = TOP + bars.length * ROW;
  const height = end + BOTTOM;
  const { node, cores, cpu } = report.machine;
  const title = 'How many times faster or slower native-byte-buffer is (log scale)';
  const subtitle = `${report.quick ? 'A quick run on ' : ''}Node ${node}, ${cores} cores of ${cpu}`;
  const parts = [
    tag('title', {}, title),
    // A background of its own, because an image cannot tell the colour of the page around it.
    tag('rect', {
      x: 0.5,
      y: 0.5,
      width: WIDTH - 1,
      height: height - 1,
      rx: 6,
      fill: '#fff',
      stroke: COLOURS.grid,
    }),
    tag('text', { x: MARGIN, y: 27, 'font-size': 15, 'font-weight': 'bold' }, title),
    tag('text', { x: MARGIN, y: 46, fill: COLOURS.quiet }, escape(subtitle)),
    ...ticks.flatMap((ratio) => drawTick(ratio, xOf(ratio), end)),
    ...bars.flatMap((bar, row) => drawBar(bar, TOP + row * ROW, xOf)),
  ];
  const frame = {
    xmlns: 'http://www.w3.org/2000/svg',
    width: WIDTH,
    height,
    viewBox: `0 0 ${WIDTH} ${height}`,
  };
  const font = {
    'font-family': 'Helvetica, Arial, sans-serif',
    'font-size': 13,
    fill: COLOURS.text,
  };
  return `${tag('svg', { ...frame, ...font, role: 'img' }, `\n${parts.join('\n')}\n`)}\n`;
}

const [input, output = path.join(root, 'docs', 'performance.svg')] = process.argv.slice(2);
if (input === undefined) {
  console.error('usage: node scripts/chart.js RESULTS.json [OUTPUT.svg]');
  process.exit(2);
}
try {
  fs.writeFileSync(output, draw(JSON.parse(fs.readFileSync(input, 'utf8'))));
} catch (error) {
  console.error(`cannot chart ${input}: ${/** @type {Error} */ (error).message}`);
  process.exitCode = 1;
}
