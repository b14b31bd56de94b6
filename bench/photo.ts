import fs from 'node:fs';

import type { Photo } from './case';
import { imageAddon } from './needs';
import { UsageError } from './options';
import { nbbImage } from './subpaths';

const JPEG_START = Buffer.from([0xff, 0xd8, 0xff]);

/**
 * Decodes all of the user's photo, so that a damaged one is refused now and not minutes into a run.
 *
 * @returns Nothing if the image cases are to be skipped.
 */
export function inspectPhoto(file: string): Photo | undefined {
  try {
    if (!fs.statSync(file).isFile()) throw new Error('it is not a file');
    const jpeg = fs.readFileSync(file);
    if (!JPEG_START.equals(jpeg.subarray(0, 3))) throw new Error('it is not a JPEG');
    if (imageAddon.whyMissing() !== undefined) return undefined;
    const image = nbbImage().imdecodeSync(jpeg);
    image.close();
    return { file, width: image.width, height: image.height };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'ENOENT' ? 'there is no such file' : message.split('\n')[0];
    throw new UsageError(`cannot use the photo ${JSON.stringify(file)}: ${reason}`);
  }
}
