'use strict';

const { installed } = require('./run');

/** These ask TypeScript and ESLint about the code, so another Node or build would tell nothing new. */
const STATIC = ['package/types', 'package/layers', 'docs/reference'];

/**
 * Node's arguments for another run of the suite.
 *
 * @param {string[]} args For jest.
 */
const suiteAgain = (args) => [
  installed('jest/bin/jest.js'),
  ...args,
  ...['install/', ...STATIC].map((name) => `--testPathIgnorePatterns=<rootDir>/test/${name}`),
];

module.exports = { suiteAgain };
