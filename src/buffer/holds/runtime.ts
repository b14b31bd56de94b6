// Which runtime this is, and the two private parts of Node's that the proofs read.

import { runInThisContext } from 'node:vm';

import { IS_NODE } from '../../base/platform';

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

/**
 * The majors that the tests run, each with its first minor that reports HTTP/2 streams. Another may
 * have a new way to keep a pointer.
 */
const TESTED: Partial<Record<number, number>> = { 20: Infinity, 22: 17, 24: 3, 26: 0 };

export const IS_TESTED: boolean = IS_NODE && major in TESTED;
export const REPORTS_STREAMS: boolean = IS_TESTED && minor >= (TESTED[major] ?? Infinity);

interface Private {
  moduleLoadList?: unknown;
  _getActiveRequests(): unknown[];
}

/** A test runner's `process` is a copy, whose list of modules stands still. */
export const host = (IS_NODE ? runInThisContext('process') : process) as NodeJS.Process & Private;
