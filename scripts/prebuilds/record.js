'use strict';

// What each prebuild was made from, so that a binary of older sources is never packed.

const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const { filesIn, root } = require('../run');

const SOURCES = [
  'binding.gyp',
  'cpp',
  'package-lock.json',
  'scripts/libraries',
  'scripts/prebuilds',
];
const FILE = path.join(root, '.libraries', 'prebuilds.json');
const PREBUILDS = path.join(root, 'prebuilds');

/**
 * @typedef {object} Entry
 * @property {string} route How it was built.
 * @property {string[]} files From the package's root.
 * @property {string} digest Of the sources and the binaries.
 */

/** @param {string[]} files */
function digestOf(files) {
  const hash = createHash('sha256');
  for (const file of files.map((each) => path.resolve(root, each))) {
    hash.update(path.relative(root, file)).update(fs.existsSync(file) ? fs.readFileSync(file) : '');
  }
  return hash.digest('hex');
}

class Record {
  /** Taken first, so that a change during a build makes that build stale. */
  #sources = digestOf(SOURCES.flatMap((source) => filesIn(path.join(root, source))));
  /** @type {Map<string, Entry>} */
  #entries = new Map(fs.existsSync(FILE) ? JSON.parse(fs.readFileSync(FILE, 'utf8')) : []);

  /** Deletes every file of prebuilds/ that is stale, or that no build here has made. */
  constructor() {
    for (const [name, { files, digest }] of this.#entries) {
      if (digest === this.#digest(files) && files.every((file) => fs.existsSync(`${root}/${file}`)))
        continue;
      console.error(`The prebuild for ${name} is out of date.`);
      this.#entries.delete(name);
    }
    this.#save();
  }

  /** @param {string} name Of a target. */
  routeOf(name) {
    return this.#entries.get(name)?.route;
  }

  /**
   * @param {string} name
   * @param {string} route
   * @param {string[]} binaries
   * @param {{ [name: string]: string }} licences Files that go with them.
   */
  add(name, route, binaries, licences) {
    fs.mkdirSync(path.join(PREBUILDS, 'licenses'), { recursive: true });
    const copies = Object.entries(licences).map(([library, file]) => {
      const copy = path.join(PREBUILDS, 'licenses', `${library}.txt`);
      fs.copyFileSync(file, copy);
      return copy;
    });
    const files = [...binaries.filter(fs.existsSync), ...copies].map((f) => path.relative(root, f));
    this.#entries.set(name, { route, files, digest: this.#digest(files) });
    this.#save();
  }

  /** @param {string} name */
  remove(name) {
    this.#entries.delete(name);
    this.#save();
  }

  /** @param {string[]} files */
  #digest(files) {
    return this.#sources + digestOf(files.filter((file) => file.endsWith('.node')));
  }

  #save() {
    const kept = new Set([...this.#entries.values()].flatMap(({ files }) => files));
    kept.add(path.join('prebuilds', 'README.md'));
    for (const file of filesIn(PREBUILDS)) {
      if (!kept.has(path.relative(root, file))) fs.rmSync(file);
    }
    fs.mkdirSync(path.dirname(FILE), { recursive: true });
    fs.writeFileSync(FILE, JSON.stringify([...this.#entries]));
  }
}

module.exports = { Record };
