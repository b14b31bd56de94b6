'use strict';

module.exports = [
  ...require('./buffers'),
  ...require('./building-blocks'),
  ...require('./files'),
  ...require('./text'),
  ...require('./collections'),
  ...require('./images'),
  ...require('./threads'),
  ...require('./cameras'),
];
