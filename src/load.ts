import path from 'node:path';

import { nbbError } from './errors';

export const packageRoot: string = path.join(__dirname, '..');

/** The targets of binding.gyp. */
type Target = 'native_byte_buffer' | 'native_byte_buffer_image';

/** From a local build if there is one, or else this platform's prebuild. */
function findAddon(target: Target): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it has no types
  const nodeGypBuild = require('node-gyp-build') as { path(root: string): string };
  const found = nodeGypBuild.path(packageRoot);
  const { dir, base } = path.parse(found);
  // node-gyp-build knows one addon to a folder, and gives either of a local build's two.
  if (path.basename(path.dirname(dir)) === 'build') return path.join(dir, `${target}.node`);
  return target === 'native_byte_buffer' ? found : path.join(dir, 'image', base);
}

/** Loads an addon, or throws an error that names the platform and `fix`. */
export function loadAddon(target: Target, name: string, fix: string): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an addon cannot be imported
    return require(findAddon(target));
  } catch (cause) {
    const [reason] = (cause as Error).message.split('\n');
    throw nbbError(
      'ERR_NBB_UNSUPPORTED',
      `cannot load ${name} on ${process.platform}-${process.arch}. ${fix}, then run ` +
        `"npm rebuild native-byte-buffer --build-from-source". (${reason ?? ''})`,
      { cause },
    );
  }
}
