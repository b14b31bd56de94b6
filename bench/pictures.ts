// The generated pictures of the image cases, as RGB pixels. They are the same on every machine.

/** The side of a cell in pixels, and the weight of its layer. */
const LAYERS = [
  [300, 0.6],
  [60, 0.3],
  [12, 0.2],
  [3, 0.15],
  [1, 0.06],
];

const mix: (from: number, to: number, share: number) => number = (from, to, share) =>
  from + (to - from) * share;

const ease = (share: number) => share * share * (3 - 2 * share);

const clamp = (share: number) => Math.min(Math.max(share, 0), 1);

/** Detail at every scale under a little grain, which codecs treat much as they do a photo. */
export function clouds(width: number, height: number): Uint8ClampedArray {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const sum = new Float32Array(width * height * 3).fill(128);
  for (const [cell, weight] of LAYERS) {
    const stride = (Math.ceil(width / cell) + 1) * 3;
    const noise = new Float32Array(stride * (Math.ceil(height / cell) + 1));
    for (let i = 0; i < noise.length; i++) noise[i] = (random() - 0.5) * 256 * weight;
    for (let y = 0, i = 0; y < height; y++) {
      const down = ease((y % cell) / cell);
      for (let x = 0; x < width; x++) {
        const across = ease((x % cell) / cell);
        const corner = Math.floor(y / cell) * stride + Math.floor(x / cell) * 3;
        for (let at = corner; at < corner + 3; at++) {
          const above = mix(noise[at], noise[at + 3], across);
          const below = mix(noise[at + stride], noise[at + stride + 3], across);
          sum[i++] += mix(above, below, down);
        }
      }
    }
  }
  return new Uint8ClampedArray(sum);
}

/** Flat discs with smooth black outlines on white, which deflate treats as it does a drawing. */
export function chart(width: number, height: number): Uint8ClampedArray {
  const pixels = new Uint8ClampedArray(width * height * 3).fill(255);
  for (let disc = 0; disc < 400; disc++) {
    const [cx, cy, radius] = [(disc * 731) % width, (disc * 397) % height, disc % 60];
    const colour = [0, 120, 240].map(
      (hue) => 128 + 76 * Math.cos(((disc * 7 - hue) * Math.PI) / 180),
    );
    for (let y = Math.max(cy - radius, 0); y <= Math.min(cy + radius, height - 1); y++) {
      for (let x = Math.max(cx - radius, 0); x <= Math.min(cx + radius, width - 1); x++) {
        const depth = radius - Math.hypot(x - cx, y - cy);
        for (let channel = 0, at = (y * width + x) * 3; channel < 3; channel++, at++) {
          pixels[at] = mix(pixels[at], colour[channel] * clamp(depth), clamp(depth + 1));
        }
      }
    }
  }
  return pixels;
}
