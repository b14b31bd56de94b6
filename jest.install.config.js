'use strict';

// The package as npm installs it. These tests pack it, and need the runtimes of scripts/runtimes.js.
module.exports = {
  roots: ['test/install'],
  globalSetup: '<rootDir>/test/install/pack.js',
  transform: {},
  maxWorkers: 2,
  testTimeout: 600_000,
};
