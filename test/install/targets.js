'use strict';

const { targetNamed, TARGETS } = require('../../scripts/prebuilds/targets');

/** A release tests every prebuild. Otherwise there is time for two. */
const IS_RELEASE = Boolean(process.env.NBB_RELEASE);
const TESTED = IS_RELEASE ? TARGETS : ['linux-x64-glibc', 'win32-x64'].map(targetNamed);

/** `describe`, or for a prebuild that this run has not made, `describe.skip`. */
const describeFor = (name) => (TESTED.includes(targetNamed(name)) ? describe : describe.skip);

module.exports = { describeFor, IS_RELEASE, TESTED };
