import { trace } from '../../base/debug';
import { native } from '../../native/binding';
import { closeAll } from './pieces';
import type { Handle } from './handle';
import { noteOpened } from './openings';

/** The handles inside one container. They count as one, while they are open and when they leak. */
export class HandleGroup {
  /** That of its first handle, since none is reused. */
  #id = 0;
  readonly #madeAt = trace();

  /** `what` is the container, as in "a BufferList". */
  constructor(what: string) {
    noteOpened(this, what);
  }

  get closed(): boolean {
    return !native.hasGroup(this.#id);
  }

  /** Closes `handle` if it throws. An `alias` has bytes that another of the group has too. */
  add(handle: Handle, alias = false): Handle {
    try {
      const id = handle.idIfOpen;
      native.setGroup(id, (this.#id ||= id), alias);
      if (this.#madeAt !== undefined) native.setOrigin(id, this.#madeAt);
      return handle;
    } catch (error) {
      handle.close();
      throw error;
    }
  }

  /** Closes them all if it throws. */
  addAll(handles: Handle[]): Handle[] {
    try {
      for (const handle of handles) this.add(handle);
      return handles;
    } catch (error) {
      closeAll(handles);
      throw error;
    }
  }

  /** For a handle that becomes the user's to close. */
  remove(handle: Handle): void {
    native.setGroup(handle.idIfOpen, 0, false);
    noteOpened(handle);
  }
}
