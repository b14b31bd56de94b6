// What this thread hears of mapped files that have lost their pages. The addon's signal handler can
// do no more than set a flag.

import { isMainThread } from 'node:worker_threads';

import { native } from '../../native/binding';

let anyTruncated: Uint8Array | undefined;

function warn(): void {
  for (const name of native.takeTruncated()) {
    process.emitWarning(
      `${name} was truncated while it was mapped, or its disk is full or failed. What is lost ` +
        'now reads as zeros, and stores there reach no file.',
      { type: 'NativeByteBufferWarning', code: 'ERR_NBB_TRUNCATED' },
    );
  }
}

/** Node takes SIGBUS for its first listener, and resets it after its last. Its own hooks run first. */
function keepGuardAmongListeners(): void {
  process.on('newListener', (event: unknown) => {
    if (event === 'SIGBUS') native.renewGuard(isMainThread && process.listenerCount(event) === 0);
  });
  process.on('removeListener', (event: unknown) => {
    if (event === 'SIGBUS') native.renewGuard(false);
  });
}

/** For each new handle of a mapping. */
export function watchMappings(): void {
  if (anyTruncated === undefined) {
    // A runtime that cannot lend the flag has to ask every time.
    anyTruncated = native.anyTruncated() ?? Uint8Array.of(1);
    process.on('beforeExit', warn);
    keepGuardAmongListeners();
  }
  native.watchMappings(warn);
}

/**
 * Throws ERR_NBB_TRUNCATED if the handle's mapping has had a fault. That takes no native call until
 * some mapping has. `askFile` also asks the file for its size.
 */
export function checkMapping(id: number, askFile: boolean): void {
  if (!askFile && anyTruncated?.[0] === 0) return;
  try {
    native.checkMapping(id, askFile);
  } catch (error) {
    warn();
    throw error;
  }
}
