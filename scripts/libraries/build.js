'use strict';

// Builds a pinned library into .libraries/<toolchain>/<name>/, as include/, objects/ and LICENSE.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const { runOrThrow } = require('../parallel');
const { filesIn, root, scratchFolder } = require('../run');
const { download, provideTools } = require('./debian');
const { PINS } = require('./pins');
const { RECIPES } = require('./recipes');

const HOME = path.join(root, '.libraries');

/** @param {string | Buffer} data */
const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/**
 * A folder with the sources, which lasts as long as this process.
 *
 * @param {import('./pins').Pin} pin
 */
async function unpack(pin) {
  const [archive, folder] = [path.join(HOME, 'sources', path.basename(pin.file)), scratchFolder()];
  const isRight = () => fs.existsSync(archive) && sha256(fs.readFileSync(archive)) === pin.sha256;
  if (!isRight()) {
    fs.mkdirSync(path.dirname(archive), { recursive: true });
    fs.rmSync(archive, { force: true });
    await download(pin.file, archive);
    if (!isRight()) throw new Error(`${pin.file} does not have the pinned SHA-256.`);
  }
  const flags = ['--extract', '--no-same-owner', '--strip-components=1'];
  await runOrThrow([['tar', ...flags, '--file', archive, '--directory', folder]]);
  if (pin.mend !== undefined) {
    const { file, from, to } = pin.mend;
    const parts = fs.readFileSync(path.join(folder, file), 'latin1').split(from);
    if (parts.length !== 2) throw new Error(`The pin's mend has no one place in ${file}.`);
    fs.writeFileSync(path.join(folder, file), parts.join(to), 'latin1');
  }
  return folder;
}

/**
 * Does nothing if the same pin, recipe and toolchain have made it already.
 *
 * @param {string} name
 * @param {import('./recipes').Toolchain} toolchain
 * @returns {Promise<{ folder: string, include: string, objects: string[], licence: string }>}
 */
async function buildLibrary(name, toolchain) {
  const pin = PINS[name];
  const headersOf = (/** @type {string} */ of) => path.join(HOME, toolchain.name, of, 'include');
  const [folder, include] = [path.dirname(headersOf(name)), headersOf(name)];
  const [objects, licence] = [path.join(folder, 'objects'), path.join(folder, 'LICENSE')];
  const recipes = fs.readFileSync(require.resolve('./recipes'), 'utf8');
  const stamp = path.join(folder, `built-${sha256(JSON.stringify([pin, toolchain, recipes]))}`);

  if (!fs.existsSync(stamp)) {
    console.error(`Compiling ${name} ${pin.version} for ${toolchain.name}`);
    provideTools();
    const from = await unpack(pin);
    fs.rmSync(folder, { recursive: true, force: true });
    for (const each of [include, objects]) fs.mkdirSync(each, { recursive: true });
    const made = await RECIPES[name]({ from, include, toolchain, headersOf });
    made.forEach((file, i) => fs.copyFileSync(file, path.join(objects, `${1000 + i}.o`)));
    const texts = pin.licences.map((file) => fs.readFileSync(path.join(from, file), 'utf8'));
    fs.writeFileSync(licence, texts.join('\n'));
    fs.writeFileSync(stamp, '');
  }
  return { folder, include, objects: filesIn(objects).sort(), licence };
}

module.exports = { buildLibrary };
