'use strict';

/** @import { Case, Settings } from '../types' */

/** @type {((settings: Settings) => Case[])[]} */
const GROUPS = [
  require('./busy'),
  require('./busy-server'),
  require('./buffers'),
  require('./fixed-costs'),
  require('./allocators'),
  require('./building-blocks'),
  require('./files'),
  require('./text'),
  require('./collections'),
  require('./images'),
  require('./threads'),
  require('./cameras'),
];

/** @param {Settings} settings */
const casesFor = (settings) => GROUPS.flatMap((group) => group(settings));

module.exports = { casesFor };
