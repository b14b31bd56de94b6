import { allocArray, allocCopy, allocVector, filled } from '../../buffer/handle/allocate';
import { coOwnRange } from '../../buffer/handle/co-owners';
import { coOwnPieces, gather, pieces } from '../../buffer/handle/pieces';
import { handleOf } from '../../buffer/handle/find-handle';
import type { Handle } from '../../buffer/handle/handle';
import { HandleGroup } from '../../buffer/handle/handle-group';
import { type NativeByteBuffer, wrapKept } from '../../buffer/native-byte-buffer';
import { OffsetNode, OffsetTree } from './offset-tree';

/** Copies below this size are packed into slabs. */
const SMALL = 16 << 10;
const MIN_SLAB = 4 << 10;
/** One huge page, which faults in many times faster than its small ones. */
const MAX_SLAB = 2 << 20;

/** Native memory that the list owns for as long as a chunk lies in it. */
class Block {
  readonly handle: Handle;
  users = 0;
  /** Where the next packed copy goes. No byte before that is written twice. */
  filled = 0;
  #bytes: Buffer | undefined;
  #data: DataView | undefined;

  constructor(handle: Handle) {
    this.handle = handle;
  }

  get bytes(): Buffer {
    return (this.#bytes ??= this.handle.view('private').bytes);
  }

  get data(): DataView {
    return (this.#data ??= new DataView(this.bytes.buffer));
  }
}

/** A range of a block. It is never empty. */
export class Chunk extends OffsetNode<Chunk> {
  readonly block: Block;
  /** Counts up in the order of insertion. */
  readonly serial: number;
  start: number;
  /** The handle that iteration gave out for this range. The list closes it. */
  shown: NativeByteBuffer | undefined;
  removed = false;

  constructor(block: Block, start: number, length: number, serial: number) {
    super(length);
    this.block = block;
    this.start = start;
    this.serial = serial;
    block.users++;
  }

  /** A new co-owner of the range. */
  share(): Handle {
    return coOwnRange(this.block.handle, this.start, this.length);
  }
}

/** The state behind one BufferList. It trusts its arguments. */
export class Chunks {
  readonly tree = new OffsetTree<Chunk>();
  closed = false;
  readonly #byHandle = new WeakMap<object, Chunk>();
  readonly #group = new HandleGroup('a BufferList');
  #slab: Block | undefined;
  #slabBytes = 0;
  #serial = 0;
  /** The chunks up to this serial may have been seen, and keep their length. */
  #seen = 0;

  /** Co-owns the handle's memory. With no `previous`, it goes first. */
  insertHandle(previous: Chunk | undefined, handle: Handle): void {
    this.#insertAll(previous, coOwnPieces(handle));
  }

  insertCopy(previous: Chunk | undefined, bytes: Uint8Array): void {
    if (bytes.length >= SMALL) {
      const copy = ([start, length]: [number, number]): Handle =>
        allocCopy(bytes.subarray(start, start + length), length);
      this.#insertAll(previous, gather(pieces(bytes.length), copy));
    } else if (bytes.length > 0) {
      this.#pack(previous, bytes);
    }
  }

  remove(chunk: Chunk): void {
    this.#hide(chunk);
    this.tree.remove(chunk);
    chunk.removed = true;
    if (--chunk.block.users > 0) return;
    if (chunk.block === this.#slab) this.#slab = undefined;
    if (chunk.block.filled > 0) this.#slabBytes -= chunk.block.handle.length;
    chunk.block.handle.close();
  }

  /** Removes a chunk, and leaves the handle that was shown for it to the user. */
  handOver(chunk: Chunk): void {
    if (chunk.shown !== undefined) this.#group.remove(handleOf(chunk.shown));
    chunk.shown = undefined;
    this.remove(chunk);
  }

  consume(length: number): void {
    let rest = length;
    for (let chunk = this.tree.first; chunk && rest > 0; chunk = chunk.next) {
      const size = Math.min(rest, chunk.length);
      rest -= size;
      if (size === chunk.length) {
        this.remove(chunk);
      } else {
        this.#hide(chunk);
        chunk.start += size;
        this.tree.resize(chunk, chunk.length - size);
      }
    }
  }

  clear(): void {
    this.consume(this.tree.length);
  }

  /** The chunks that were there at the start, and still are when their turn comes. */
  *[Symbol.iterator](): Generator<Chunk, void, undefined> {
    const newest = (this.#seen = this.#serial);
    for (let chunk = this.tree.first; chunk !== undefined; chunk = chunk.next) {
      if (!chunk.removed && chunk.serial <= newest) yield chunk;
    }
  }

  show(chunk: Chunk): NativeByteBuffer {
    if (chunk.shown?.length !== chunk.length) {
      this.#hide(chunk);
      chunk.shown = wrapKept(this.#group.add(chunk.share(), true));
      this.#byHandle.set(chunk.shown, chunk);
    }
    return chunk.shown;
  }

  /** The chunk that `show` gave this handle for, while it is in the list. */
  shownAs(handle: NativeByteBuffer): Chunk | undefined {
    const chunk = this.#byHandle.get(handle);
    return chunk?.shown === handle ? chunk : undefined;
  }

  /** From `offset`, which is less than the length, to the end of its chunk, with no copy. */
  segment(offset: number): Buffer {
    const { block, start, length } = this.tree.find(offset);
    return block.bytes.subarray(start + offset - this.tree.foundAt, start + length);
  }

  /** Throws if the chunk at `offset` is a mapping that has lost its file. For after a `segment`. */
  checkIntact(offset: number): void {
    this.tree.find(offset).block.handle.check();
  }

  /** Copies a range that lies within the list into a handle, given by its id, or into bytes. */
  copy(offset: number, length: number, into: number | Uint8Array): void {
    if (length === 0) return;
    let chunk: Chunk | undefined = this.tree.find(offset);
    let skip = offset - this.tree.foundAt;
    for (let at = 0; chunk && at < length; chunk = chunk.next, skip = 0) {
      const size = Math.min(chunk.length - skip, length - at);
      chunk.block.handle.copyInto(chunk.start + skip, into, at, size);
      at += size;
    }
  }

  flatten(): Handle {
    const { first, last, length } = this.tree;
    if (first !== undefined && first === last) return first.share();
    return filled(allocVector(length, false), (flat) => {
      this.copy(0, length, flat.checkedId());
    });
  }

  shareAll(): Handle[] {
    return gather(this, (chunk) => chunk.share());
  }

  #hide(chunk: Chunk): void {
    chunk.shown?.close();
    chunk.shown = undefined;
  }

  #insertAll(previous: Chunk | undefined, handles: Handle[]): void {
    for (const piece of this.#group.addAll(handles).reverse()) {
      this.tree.insertAfter(previous, new Chunk(new Block(piece), 0, piece.length, ++this.#serial));
    }
  }

  #pack(previous: Chunk | undefined, bytes: Uint8Array): void {
    const slab = this.#slabFor(bytes.length);
    const start = slab.filled;
    slab.bytes.set(bytes, start);
    slab.filled += bytes.length;
    const isAdjacent = previous?.block === slab && previous.start + previous.length === start;
    if (isAdjacent && previous.serial > this.#seen) {
      this.tree.resize(previous, previous.length + bytes.length);
    } else {
      this.tree.insertAfter(previous, new Chunk(slab, start, bytes.length, ++this.#serial));
    }
  }

  /** Slabs grow with what is packed, so a few copies take little and many make few chunks. */
  #slabFor(length: number): Block {
    const current = this.#slab;
    if (current && current.filled + length <= current.bytes.length) return current;
    const wanted = Math.min(Math.max(length, this.#slabBytes / 2, MIN_SLAB), MAX_SLAB);
    const size = 2 ** Math.ceil(Math.log2(wanted));
    // Only a chunk leads to a slab's close, so one that cannot be viewed has to go here.
    const slab = this.#group.add(allocArray(size, false));
    this.#slab = new Block(filled(slab, (handle) => handle.view('private')));
    this.#slabBytes += size;
    return this.#slab;
  }
}
