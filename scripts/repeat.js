'use strict';

const { installed } = require('./run');

/** These ask TypeScript and ESLint about the code, so another Node or build would tell nothing new. */
const STATIC = ['package/types', 'package/layers', 'docs/reference'];

/** Node's arguments for another run of the suite, with those of this script for jest. */
const suiteAgain = () => [
  installed('jest/bin/jest.js'),
  ...process.argv.slice(2),
  ...['install/', ...STATIC].map((name) => `--testPathIgnorePatterns=<rootDir>/test/${name}`),
];

module.exports = { suiteAgain };
