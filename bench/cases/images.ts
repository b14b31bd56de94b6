import fs from 'node:fs';
import { dirname, join } from 'node:path';

import type { Case, CaseGroup, Input, Target, Work } from '../case';
import { imageAddon } from '../needs';
import { withPeer } from '../peers';
import { chart, clouds } from '../pictures';
import { nbb, nbbImage } from '../subpaths';
import { rssRatio, sizeRatio, speedup } from '../targets';

const OURS = 'native-byte-buffer';

interface Size {
  width: number;
  height: number;
}

const rgb = ({ width, height }: Size) => ({ width, height, channels: 3 as const });

/** @param photo With no file, it is generated. */
const photoJpeg = (photo: Size & { file?: string }): Input => ({
  file: 'photo.jpg',
  write(path) {
    if (photo.file !== undefined) {
      fs.copyFileSync(photo.file, path);
      return;
    }
    const image = { ...rgb(photo), data: clouds(photo.width, photo.height) };
    fs.writeFileSync(path, nbbImage().imencodeSync('.jpg', image, { quality: 85 }).intoBuffer());
  },
});

/** It comes after photo.jpg. */
const photoPixels: Input = {
  file: 'photo.raw',
  write(path) {
    const jpeg = fs.readFileSync(join(dirname(path), 'photo.jpg'));
    fs.writeFileSync(path, nbbImage().imdecodeSync(jpeg, { channels: 3 }).data.intoBuffer());
  },
};

const chartPixels = ({ width, height }: Size): Input => ({
  file: 'chart.raw',
  write: (path) => {
    fs.writeFileSync(path, chart(width, height));
  },
});

function encoding(encode: () => Promise<{ length: number; close?(): void }>): Work {
  let length = 0;
  return {
    async run() {
      const file = await encode();
      ({ length } = file);
      file.close?.();
    },
    outputBytes: () => length,
  };
}

const pngCase = (name: string, size: Size, inputs: Input[], targets?: Target[]): Case => ({
  name: `image-png-${name}`,
  title: `${size.width} x ${size.height} PNG encode of a ${name}, defaults`,
  need: imageAddon,
  inputs,
  contenders: {
    [OURS]() {
      const { imencode } = nbbImage();
      const image = { ...rgb(size), data: fs.readFileSync(`${name}.raw`) };
      return encoding(() => imencode('.png', image));
    },
    sharp: withPeer('sharp', (sharp) => {
      const [data, raw] = [fs.readFileSync(`${name}.raw`), rgb(size)];
      return encoding(() => sharp(data, { raw }).png().toBuffer());
    }),
  },
  targets,
});

// The same settings on both sides: 4:2:0, the standard Huffman tables, the orientation applied and
// no colour profile. sharp's own default optimises the tables, which takes it longer.
const SHARP_INPUT = { ignoreIcc: true, autoOrient: true };
const SHARP_JPEG = { quality: 80, chromaSubsampling: '4:2:0', optimiseCoding: false };

const jpegCase = (photo: Size): Case => ({
  name: 'image-jpeg',
  title: `${photo.width} x ${photo.height} JPEG, decode into a pool and encode at quality 80`,
  need: imageAddon,
  inputs: [photoJpeg(photo)],
  contenders: {
    [OURS]() {
      const { BufferPool } = nbb();
      const { imdecode, imencode, iminfo } = nbbImage();
      const jpeg = fs.readFileSync('photo.jpg');
      const { width, height, channels } = iminfo(jpeg);
      const pool = new BufferPool({ blockSize: width * height * channels });
      return encoding(async () => {
        const image = await imdecode(jpeg, { pool });
        return imencode('.jpg', image, { quality: 80 }).finally(() => {
          image.close();
        });
      });
    },
    'sharp, decode then encode': withPeer('sharp', (sharp) => {
      const jpeg = fs.readFileSync('photo.jpg');
      return encoding(async () => {
        const pixels = sharp(jpeg, SHARP_INPUT).raw();
        const { data, info } = await pixels.toBuffer({ resolveWithObject: true });
        return sharp(data, { raw: info }).jpeg(SHARP_JPEG).toBuffer();
      });
    }),
    'sharp, one pipeline': withPeer('sharp', (sharp) => {
      const jpeg = fs.readFileSync('photo.jpg');
      return encoding(() => sharp(jpeg, SHARP_INPUT).jpeg(SHARP_JPEG).toBuffer());
    }),
  },
  // The same job leaves the pixels with the caller in between. One pipeline does not.
  targets: [
    { ...speedup(OURS, 'sharp, decode then encode'), atLeast: 2 },
    { ...rssRatio(OURS, 'sharp, decode then encode'), atMost: 1 },
  ],
});

export const cases: CaseGroup = ({ quick, photo: own }): Case[] => {
  const size = quick ? { width: 900, height: 600 } : { width: 1800, height: 1200 };
  const photo = own ?? size;
  const targets = [
    { ...speedup(OURS, 'sharp'), atLeast: 1 },
    { ...sizeRatio(OURS, 'sharp'), atMost: 1 },
  ];
  return [
    jpegCase(photo),
    pngCase('photo', photo, [photoJpeg(photo), photoPixels], targets),
    pngCase('chart', size, [chartPixels(size)]),
  ];
};
