import { MAX_LENGTH } from '../../base/check';
import { limitError } from '../../base/errors';
import { allocVector, filled } from '../../buffer/handle/allocate';
import { coOwn } from '../../buffer/handle/co-owners';
import type { Handle } from '../../buffer/handle/handle';
import { HandleGroup } from '../../buffer/handle/handle-group';
import { native } from '../../native/binding';

const NO_BYTES = Buffer.alloc(0);
const NO_DATA = new DataView(new ArrayBuffer(0));
const MIN_ROOM = 256;

/**
 * The state behind one ByteCursor. It trusts its arguments.
 *
 * Its buffer is as long as the capacity, and only this class knows how much of that is in use, so a
 * write needs no native call. The bytes past `length` are not zeroed, and nothing may read them.
 */
export class CursorState {
  position = 0;
  length = 0;
  closed = false;
  bytes: Buffer = NO_BYTES;
  data: DataView = NO_DATA;
  /** The buffer, if it is a mapping, which may lose its file at any time. */
  mapping: Handle | undefined;
  #buffer: Handle | undefined;
  readonly #group = new HandleGroup('a ByteCursor');

  /** 0 before the first write, and once closed. */
  get capacity(): number {
    if (this.#buffer?.kind !== 'vector') return this.bytes.length;
    return this.#buffer.capacity;
  }

  /** Takes `buffer` as its own, or closes it and throws. */
  load(buffer: Handle, length: number): void {
    this.#buffer = filled(this.#group.add(buffer), () => {
      this.#look(buffer);
      if (buffer.kind === 'map') this.mapping = buffer;
    });
    this.length = length;
  }

  /** For after an access, which is what finds out that a mapping has lost its file. */
  moveTo(position: number): void {
    this.mapping?.check();
    this.position = position;
  }

  /** Makes the range from `start` to `end` part of the contents, for the caller to fill. */
  cover(start: number, end: number): void {
    if (end <= this.length) return;
    if (end > this.bytes.length) this.#grow(end);
    if (start > this.length) this.bytes.subarray(this.length, start).fill(0);
    this.length = end;
  }

  /** Copies from a handle, given by its id, or from ordinary bytes. */
  put(source: number | Uint8Array, length: number, at: number): void {
    if (length === 0) return;
    this.cover(at, at + length);
    if (typeof source === 'number') native.copy(source, 0, this.bytes, at, length);
    else this.bytes.set(source, at);
  }

  take(): Handle {
    const buffer = this.#buffer;
    const taken = buffer ? coOwn(buffer, this.length) : allocVector(0, true);
    this.unload();
    return taken;
  }

  unload(): void {
    this.#buffer?.close();
    this.#buffer = this.mapping = undefined;
    this.bytes = NO_BYTES;
    this.data = NO_DATA;
    this.position = this.length = 0;
  }

  #look(buffer: Handle): void {
    const view = buffer.view('private');
    this.bytes = view.bytes;
    this.data = new DataView(view.arrayBuffer);
  }

  #grow(end: number): void {
    const buffer = this.#buffer;
    if (buffer !== undefined && buffer.kind !== 'vector') {
      const reason = `its buffer's kind is '${buffer.kind}', with a fixed length of ${buffer.length}`;
      throw limitError('size', `the cursor needs ${end} bytes, and ${reason}`);
    }
    if (end > MAX_LENGTH) {
      const reason = `buffer.constants.MAX_LENGTH is ${MAX_LENGTH}`;
      throw limitError('size', `the cursor needs ${end} bytes, and ${reason}`);
    }
    if (buffer === undefined) {
      this.load(allocVector(Math.max(end, MIN_ROOM), false), 0);
      return;
    }
    // The vector decides how far to grow, since it knows what maxBytes leaves.
    buffer.resize(end, false);
    buffer.resize(Math.min(buffer.capacity, MAX_LENGTH), false);
    this.#look(buffer);
  }
}
