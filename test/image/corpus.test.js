'use strict';

// Public test images, from the folder that NBB_CORPUS names, against sharp.

const fs = require('node:fs');
const path = require('node:path');

const sharp = require('sharp');

const { decode, difference, pixelsOf, reference, resize } = require('../support/images');
const { describeWith } = require('../support/programs');

const corpus = process.env.NBB_CORPUS;

/** The documented formula, on the inks that sharp reads. sharp has 0 for no ink. */
async function cmykReference(file) {
  const { data: inks, info } = await sharp(file, { ignoreIcc: true })
    .pipelineColourspace('cmyk')
    .toColourspace('cmyk')
    .raw()
    .toBuffer({ resolveWithObject: true });
  const data = Buffer.alloc((inks.length / 4) * 3).map((_, i) => {
    const pixel = Math.floor(i / 3) * 4;
    return Math.round(((255 - inks[pixel + (i % 3)]) * (255 - inks[pixel + 3])) / 255);
  });
  return { ...info, channels: 3, data };
}

if (!corpus) {
  process.stderr.write('Skipped the corpus tests: NBB_CORPUS does not name a folder of images.\n');
  test.skip('the corpus agrees with sharp', () => {});
} else {
  const names = fs.readdirSync(corpus, { recursive: true }).sort();
  const read = (name) => fs.readFileSync(path.join(corpus, name));
  const pngs = names.filter((name) => name.endsWith('.png'));

  test.each(pngs)('%s is within 1 level of sharp', async (name) => {
    const file = read(name);
    expect(difference(decode(file), await reference(file)).max).toBeLessThanOrEqual(1);
  });

  test.each(names.filter((name) => /\.jpe?g$/.test(name)))(
    '%s is within a mean of 2 of sharp',
    async (name) => {
      const file = read(name);
      const cmyk = (await sharp(file).metadata()).space === 'cmyk';
      const expected = await (cmyk ? cmykReference : reference)(file);
      expect(difference(decode(file), expected).mean).toBeLessThanOrEqual(2);
    },
  );

  const photos = names.filter((name) => /^photos\/.*g$|Landscape_\d\.jpg$/.test(name));

  describeWith('zimg', 'at 224 x 224', () => {
    test.each(photos)("%s is within 35 dB of sharp's", async (name) => {
      const [file, size] = [read(name), { width: 224, height: 224, fit: 'fill' }];
      const expected = await pixelsOf(sharp(file, { ignoreIcc: true }).rotate().resize(size));
      expect(difference(decode(file, { resize: size }), expected).dB).toBeGreaterThan(35);
      expect(difference(resize(decode(file), size), expected).dB).toBeGreaterThan(35);
    });
  });

  describeWith('lcms2', 'in sRGB', () => {
    test.each(photos.filter((name) => !/_[2-8]\./.test(name)))(
      "%s is within 45 dB of sharp's, from its own profile and from Display P3",
      async (name) => {
        const wide = await sharp(read(name)).withIccProfile('p3').jpeg().toBuffer();
        for (const file of [read(name), wide]) {
          const expected = await pixelsOf(sharp(file));
          expect(difference(decode(file, { toSrgb: true }), expected).dB).toBeGreaterThan(45);
        }
      },
    );
  });
}
