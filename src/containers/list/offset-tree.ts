/** A stretch of an OffsetTree. Only the tree changes these fields. */
export class OffsetNode<Self extends OffsetNode<Self>> {
  length: number;
  previous: Self | undefined;
  /** Still leads on after a removal, for an iteration that stands here. */
  next: Self | undefined;

  parent: Self | undefined;
  left: Self | undefined;
  right: Self | undefined;
  /** The length of this subtree. */
  total: number;
  readonly priority = Math.random();

  constructor(length: number) {
    this.length = this.total = length;
  }
}

/**
 * A sequence of stretches that finds the one at an offset, inserts and removes in logarithmic time.
 * It is a linked list, and a treap over the same nodes in which each knows its subtree's length.
 */
export class OffsetTree<T extends OffsetNode<T>> {
  first: T | undefined;
  last: T | undefined;
  /** The offset of the node that `find` gave last. */
  foundAt = 0;
  #found: T | undefined;
  #root: T | undefined;

  get length(): number {
    return this.#root?.total ?? 0;
  }

  /** `offset` must be less than the length. */
  find(offset: number): T {
    const found = this.#found;
    if (found && offset >= this.foundAt && offset < this.foundAt + found.length) return found;
    let base = 0;
    for (let node = this.#root; node !== undefined;) {
      const start = base + (node.left?.total ?? 0);
      if (offset < start) {
        node = node.left;
      } else if (offset >= start + node.length) {
        base = start + node.length;
        node = node.right;
      } else {
        this.foundAt = start;
        return (this.#found = node);
      }
    }
    throw new RangeError(`no node at ${offset}`);
  }

  /** With no `previous`, it goes first. */
  insertAfter(previous: T | undefined, node: T): void {
    const next = previous === undefined ? this.first : previous.next;
    this.#link(previous, node);
    this.#link(node, next);

    // Of two neighbours, one always has its inner side free.
    if (previous !== undefined && previous.right === undefined) {
      (node.parent = previous).right = node;
    } else if (next !== undefined) {
      (node.parent = next).left = node;
    } else {
      this.#root = node;
    }
    this.#add(node.parent, node.length);
    while (node.parent && node.parent.priority < node.priority) this.#lift(node, node.parent);
  }

  remove(node: T): void {
    while (node.left && node.right) {
      this.#lift(node.left.priority > node.right.priority ? node.left : node.right, node);
    }
    this.#add(node.parent, -node.length);
    this.#replace(node, node.left ?? node.right);
    this.#link(node.previous, node.next);
    node.parent = node.left = node.right = node.previous = undefined;
  }

  resize(node: T, length: number): void {
    this.#add(node, length - node.length);
    node.length = length;
  }

  #link(previous: T | undefined, next: T | undefined): void {
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
  }

  #add(from: T | undefined, change: number): void {
    this.#found = undefined;
    for (let node = from; node !== undefined; node = node.parent) node.total += change;
  }

  #replace(node: T, heir: T | undefined): void {
    const { parent } = node;
    if (heir !== undefined) heir.parent = parent;
    if (parent === undefined) this.#root = heir;
    else if (parent.left === node) parent.left = heir;
    else parent.right = heir;
  }

  /** Rotates `node` above its parent. */
  #lift(node: T, parent: T): void {
    const [side, inner] = parent.left === node ? LEFT : RIGHT;
    const moved = node[inner];
    this.#replace(parent, node);
    parent[side] = moved;
    if (moved !== undefined) moved.parent = parent;
    node[inner] = parent;
    parent.parent = node;
    node.total = parent.total;
    parent.total = (parent.left?.total ?? 0) + parent.length + (parent.right?.total ?? 0);
  }
}

const LEFT = ['left', 'right'] as const;
const RIGHT = ['right', 'left'] as const;
