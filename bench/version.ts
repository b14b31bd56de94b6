import fs from 'node:fs';

const manifest = fs.readFileSync(require.resolve('native-byte-buffer/package.json'), 'utf8');

export const { version } = JSON.parse(manifest) as { version: string };
