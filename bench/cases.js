'use strict';

module.exports = [...require('./buffers'), ...require('./images')];
