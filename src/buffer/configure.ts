import { checkBoolean, checkFunction, checkLimit, checkObject } from '../base/check';
import { setDebug } from '../base/debug';
import { requireOptions } from '../base/options';
import { native } from '../native/binding';
import { type Leak, setOnLeak } from './diagnostics/reports';
import { setDetaching } from './handle/handle';

export interface Configuration {
  /** The most live, held and pooled bytes for the whole process. `Infinity` lifts the limit. */
  maxBytes?: number;
  /** Debug mode on this thread. `NBB_DEBUG=1` switches it on for all. */
  debug?: boolean;
  /**
   * With false, this thread's views from `bytes()`, `view()` and `borrow()` are as `toBuffer()`'s.
   * `NBB_DETACH=0` does that for all threads.
   */
  detach?: boolean;
  /**
   * With false, the package asks for no garbage collection on this thread. `NBB_PROMPT_GC=0` does
   * that for all threads.
   */
  promptGc?: boolean;
  /** Called for each buffer of this thread that is collected unclosed. `null` removes it. */
  onLeak?: ((leak: Leak) => void) | null;
}

/** Changes the settings that are given, and leaves the others. */
export function configure(options: Configuration): void {
  const { maxBytes, debug, detach, promptGc, onLeak } = checkObject('options', options);
  if (maxBytes !== undefined) checkLimit('maxBytes', maxBytes, 0);
  if (debug !== undefined) checkBoolean('debug', debug);
  if (detach !== undefined) checkBoolean('detach', detach);
  if (promptGc !== undefined) checkBoolean('promptGc', promptGc);
  if (onLeak !== undefined && onLeak !== null) checkFunction('onLeak', onLeak);

  if (maxBytes !== undefined) native.setMaxBytes(maxBytes === Infinity ? undefined : maxBytes);
  if (debug !== undefined) setDebug(debug);
  if (detach !== undefined) setDetaching(detach);
  if (promptGc !== undefined) native.setPrompting(promptGc);
  if (onLeak !== undefined) setOnLeak(onLeak);
  // Last, so that the call that switches debug mode on is looked at too.
  requireOptions(options, 'maxBytes debug detach promptGc onLeak');
}
