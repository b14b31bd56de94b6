'use strict';

// Before all these tests: makes the prebuilds that they are about, and the tarball.

const fs = require('node:fs');
const path = require('node:path');

const { npm, run, scratchFolder } = require('../../scripts/run');
const { TESTED } = require('./targets');

module.exports = function pack() {
  run(process.execPath, ['scripts/prebuilds/main.js', ...TESTED.map(({ name }) => name)]);
  const folder = scratchFolder();
  npm(['pack', '--pack-destination', folder], { quiet: true });
  process.env.NBB_TARBALL = path.join(folder, fs.readdirSync(folder)[0]);
};
