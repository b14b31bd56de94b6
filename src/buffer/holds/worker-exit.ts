// When a worker ends, a view that is gone and not finalized may have been moved to another thread, so
// its storage is kept for good. This has the finalizers of all the others come first.

import { isMainThread } from 'node:worker_threads';

import { native } from '../../native/binding';
import { host, IS_TESTED } from './runtime';

function onExit(): void {
  native.collectForExit();
}

// Once for each addon, however often a test runner loads this module.
if (IS_TESTED && !isMainThread && !host.listeners('exit').some((each) => native.idKey in each)) {
  host.on('exit', Object.assign(onExit, { [native.idKey]: true }));
  native.allowLastTurn();
}
