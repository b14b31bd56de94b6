// From a NativeByteBuffer to its Handle, for this package and for other addons' pins. Users can
// neither see nor forge the link, since it is a private field.

import { invalidType } from '../../base/errors';
import { native } from '../../native/binding';
import { Handle } from './handle';

/** A constructor that returns an object has its subclass put the fields on that object. */
const Existing = function (target: object) {
  return target;
} as unknown as new (target: object) => object;

class Link extends Existing {
  readonly #handle: Handle;

  constructor(buffer: object, handle: Handle) {
    super(buffer);
    this.#handle = handle;
  }

  static readonly find = (value: unknown): Handle | undefined =>
    typeof value === 'object' && value !== null && #handle in value ? value.#handle : undefined;

  /** The addon refers to this weakly, and the class keeps it. */
  static readonly idOf = (value: object): number | undefined =>
    (value instanceof Handle ? value : Link.find(value))?.checkedId();
}

native.findHandlesWith(Link.idOf);

export function linkHandle(buffer: object, handle: Handle): void {
  new Link(buffer, handle);
}

/** The state behind `value`, if that is a NativeByteBuffer. */
export const findHandle: (value: unknown) => Handle | undefined = Link.find;

/** For the `this` of a method. */
export function handleOf(buffer: object): Handle {
  const handle = findHandle(buffer);
  if (handle === undefined) throw invalidType('this', 'a NativeByteBuffer', buffer);
  return handle;
}
