// Handles of new memory. Nothing here checks its arguments.

import { native, type Source } from '../../native/binding';
import { Handle } from './handle';

export function allocVector(length: number, zero: boolean, capacity: number = length): Handle {
  const handle = new Handle();
  return handle.open(native.alloc(handle, length, zero, capacity), 'vector', length);
}

export function allocArray(length: number, zero: boolean, alignment = 16): Handle {
  const handle = new Handle();
  const id = native.allocFixed(handle, length, zero, Math.max(alignment, 16));
  return handle.open(id, 'array', length);
}

/** Gives `handle` once `fill` has returned, and closes it if that throws. */
export function filled(handle: Handle, fill: (handle: Handle) => void): Handle {
  try {
    fill(handle);
    return handle;
  } catch (error) {
    handle.close();
    throw error;
  }
}

/** A vector with a copy of `source`. */
export function allocCopy(source: Source, length: number): Handle {
  return filled(allocVector(0, false, length), (handle) => {
    handle.reshape((id, arrayBuffer, hold) => native.append(id, arrayBuffer, hold, source));
  });
}
