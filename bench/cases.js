'use strict';

module.exports = [
  ...require('./buffers'),
  ...require('./building-blocks'),
  ...require('./files'),
  ...require('./images'),
  ...require('./threads'),
  ...require('./cameras'),
];
