// Runs a minor collection when the addon asks for one: see cpp/binding/collector.h.

import type * as v8 from 'node:v8';
import type * as vm from 'node:vm';

import { native } from './binding';

type Gc = (options: { type: 'minor' }) => void;

let gc: Gc | undefined;
let attempts = 3;

/**
 * Node has no call for this but `gc`, which a context gets if it is made under --expose-gc. The
 * flag is for the whole process, so it is put back at once, and only by the thread that set it.
 */
function findGc(): Gc | undefined {
  /* eslint-disable @typescript-eslint/no-require-imports -- most programs never need them */
  const { setFlagsFromString } = require('node:v8') as typeof v8;
  const { runInNewContext } = require('node:vm') as typeof vm;
  /* eslint-enable @typescript-eslint/no-require-imports */
  const ofNewContext = (): Gc | undefined => runInNewContext('globalThis.gc') as Gc | undefined;
  const exposed = ofNewContext();
  if (exposed !== undefined) return exposed;
  setFlagsFromString('--expose-gc');
  try {
    return ofNewContext();
  } finally {
    setFlagsFromString('--no-expose-gc');
  }
}

native.onCollectionDue(() => {
  // Another thread may put the flag back too soon for this one.
  if (gc === undefined && attempts-- > 0) gc = findGc();
  gc?.({ type: 'minor' });
});
