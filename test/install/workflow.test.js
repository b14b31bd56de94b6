'use strict';

const { root } = require('../../scripts/run');
const { fromCondaForge } = require('../../scripts/runtimes');
const { shell } = require('./user');

test('the workflow for real machines passes actionlint', () => {
  const program = fromCondaForge({
    conda: 'actionlint',
    version: '1.7.12',
    program: 'bin/actionlint',
  });
  expect(shell([program, '.github/workflows/install.yml'], root)).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
});
