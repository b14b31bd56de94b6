'use strict';

module.exports = [
  ...require('./buffers'),
  ...require('./images'),
  ...require('./threads'),
  ...require('./cameras'),
];
