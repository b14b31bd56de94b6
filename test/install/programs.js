'use strict';

const fs = require('node:fs');
const path = require('node:path');

const PROGRAMS = { convert: '../../examples/convert.js', rules: 'rules.js', tour: 'tour.js' };

/** Makes a folder a project whose programs use the package. */
function copyPrograms(cwd) {
  fs.writeFileSync(path.join(cwd, 'package.json'), '{ "name": "service", "type": "commonjs" }');
  for (const [name, file] of Object.entries(PROGRAMS)) {
    fs.copyFileSync(path.join(__dirname, file), path.join(cwd, `${name}.cjs`));
  }
}

module.exports = { copyPrograms };
