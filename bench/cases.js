'use strict';

module.exports = [
  ...require('./buffers'),
  ...require('./building-blocks'),
  ...require('./images'),
  ...require('./threads'),
  ...require('./cameras'),
];
