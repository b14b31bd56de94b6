// More handles of memory that has one already. Nothing here checks its arguments.

import { native } from '../../native/binding';
import { Handle } from './handle';

/** With the handle's own capacity, and at most its length. */
export function coOwn(handle: Handle, length: number = handle.length): Handle {
  const owner = new Handle();
  return owner.open(native.coOwn(owner, handle.checkedId(), length), handle.kind, length);
}

/** Of a range that lies within the handle. */
export function coOwnRange(handle: Handle, start: number, length: number): Handle {
  const owner = new Handle();
  const id = native.coOwnRange(owner, handle.checkedId(), start, length);
  return owner.open(id, handle.kind, length);
}

/** Of the storage behind `view`, if any loaded copy of this package has lent it. */
export function coOwnView(view: Uint8Array): Handle | undefined {
  const owner = new Handle();
  const id = native.coOwnView(owner, view);
  return id === undefined ? undefined : owner.open(id);
}

/** No owner: it keeps the memory as a view does, so that a resize leaves it behind. */
export function keepAsView(handle: Handle): Handle {
  const kept = new Handle();
  return kept.open(native.keepAsView(kept, handle.checkedId()), handle.kind, handle.length);
}
