'use strict';

// The tests run against dist/, through the package's own name, as a user's program does.
module.exports = {
  roots: ['test'],
  transform: {},
  setupFilesAfterEnv: ['<rootDir>/test/support/setup.js'],
  testTimeout: 120_000,
};
