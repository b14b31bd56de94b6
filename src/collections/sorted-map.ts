import { isUtf8 } from 'node:buffer';
import { inspect, type InspectOptions } from 'node:util';

import { checkFunction } from '../base/check';
import { trace } from '../base/debug';
import '../base/dispose';
import { closedError, invalidType } from '../base/errors';
import { textOrSource } from '../buffer/handle/bytes-argument';
import { findHandle, handleOf } from '../buffer/handle/find-handle';
import { Handle } from '../buffer/handle/handle';
import { type Bytes, type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import '../fs/mapped-file';
import { noteOpened } from '../buffer/handle/openings';
import { native } from '../native/binding';
import { serveWaiters } from '../native/wait-queue';
import { type Bounds, fromBytewise, type Key, type KeyRange, toBounds, toKey } from './keys';

type Iteration<T> = Generator<T, void, undefined>;
type Entry = [key: Buffer, value: NativeByteBuffer];

const SHOWN_TEXT = 80;

const readable = (bytes: Buffer): string | Buffer => (isUtf8(bytes) ? bytes.toString() : bytes);

/**
 * Keys in byte order with byte values, in native memory. It owns its values: a handle that is set
 * is co-owned, and other bytes are copied. Each value that it gives out is a co-owner, which stays
 * valid whatever happens to the map and needs its own `close()`. Keys come out as copies.
 *
 * @example
 * using map = new SortedBufferMap([['user:1', 'Ada']]);
 * using name = map.get('user:1');
 * for (const key of map.keys({ prefix: 'user:' })) map.delete(key);
 */
export class SortedBufferMap implements Disposable, Iterable<Entry> {
  readonly #id = native.openMap(this, trace());
  #size = 0;
  #closed = false;

  constructor(entries: Iterable<readonly [Key, Bytes | string]> = []) {
    const isEmpty = (): boolean => this.#size === 0;
    noteOpened(
      {
        get closed() {
          return isEmpty();
        },
      },
      'a SortedBufferMap',
    );
    try {
      if (typeof (entries as Partial<Iterable<unknown>> | null)?.[Symbol.iterator] !== 'function') {
        throw invalidType('entries', 'an iterable of [key, value]', entries);
      }
      for (const entry of entries) {
        if (!Array.isArray(entry)) throw invalidType('an entry', '[key, value]', entry);
        try {
          this.set(entry[0], entry[1]);
        } finally {
          // Another map gave this handle to nobody else.
          if (entries instanceof SortedBufferMap) findHandle(entry[1])?.close();
        }
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  static #check(map: unknown): SortedBufferMap {
    if (typeof map === 'object' && map !== null && #id in map) return map;
    throw invalidType('this', 'a SortedBufferMap', map);
  }

  static #open(map: unknown): number {
    const checked = SortedBufferMap.#check(map);
    if (checked.#closed) throw closedError('map');
    return checked.#id;
  }

  get size(): number {
    return SortedBufferMap.#check(this).#size;
  }

  get closed(): boolean {
    return SortedBufferMap.#check(this).#closed;
  }

  set(key: Key, value: Bytes | string): this {
    const id = SortedBufferMap.#open(this);
    const [source] = textOrSource(value, 'utf8', 'value');
    this.#changed(native.mapSet(id, toKey(key), false, source));
    return this;
  }

  get(key: Key): NativeByteBuffer | undefined {
    return SortedBufferMap.#get(SortedBufferMap.#open(this), toKey(key), false);
  }

  has(key: Key): boolean {
    return native.mapHas(SortedBufferMap.#open(this), toKey(key), false);
  }

  /** Whether there was such a key. */
  delete(key: Key): boolean {
    const size = native.mapDelete(SortedBufferMap.#open(this), toKey(key), false);
    const found = size < this.#size;
    this.#changed(size);
    return found;
  }

  clear(): void {
    const id = SortedBufferMap.#open(this);
    this.#changed(native.clearMap(id));
  }

  /** The least key. */
  first(): Buffer | undefined {
    return SortedBufferMap.#seek(SortedBufferMap.#open(this), undefined, false);
  }

  /** The greatest key. */
  last(): Buffer | undefined {
    return SortedBufferMap.#seek(SortedBufferMap.#open(this), undefined, true);
  }

  /** The nearest key after `key`, which need not be in the map. */
  next(key: Key): Buffer | undefined {
    return SortedBufferMap.#seek(SortedBufferMap.#open(this), toKey(key), false);
  }

  /** The nearest key before `key`, which need not be in the map. */
  previous(key: Key): Buffer | undefined {
    return SortedBufferMap.#seek(SortedBufferMap.#open(this), toKey(key), true);
  }

  /** The entries of a range. The map may change meanwhile: each step takes the next key there is. */
  range(range?: KeyRange): Iteration<Entry> {
    return SortedBufferMap.#iterate(this, range, (key, value) => [fromBytewise(key), value()]);
  }

  entries(range?: KeyRange): Iteration<Entry> {
    return SortedBufferMap.#check(this).range(range);
  }

  keys(range?: KeyRange): Iteration<Buffer> {
    return SortedBufferMap.#iterate(this, range, fromBytewise);
  }

  values(range?: KeyRange): Iteration<NativeByteBuffer> {
    return SortedBufferMap.#iterate(this, range, (_, value) => value());
  }

  [Symbol.iterator](): Iteration<Entry> {
    return this.range();
  }

  /** Here each value is closed when `visit` returns. `move()` keeps one. */
  forEach(visit: (value: NativeByteBuffer, key: Buffer, map: this) => void, self?: unknown): void {
    const entries = SortedBufferMap.#check(this).range();
    checkFunction('visit', visit);
    for (const [key, value] of entries) {
      try {
        visit.call(self, value, key, this);
      } finally {
        value.close();
      }
    }
  }

  /** The entries in order. Each key and value is a string if it is UTF-8, and otherwise a Buffer. */
  toJSON(): [key: string | Buffer, value: string | Buffer][] {
    const entries: [string | Buffer, string | Buffer][] = [];
    SortedBufferMap.#check(this).forEach((value, key) => {
      entries.push([readable(key), readable(handleOf(value).copy(value.length))]);
    });
    return entries;
  }

  /** Closing twice is fine. */
  close(): void {
    SortedBufferMap.#check(this).#closed = true;
    native.closeMap(this.#id);
    this.#changed(0);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#id in this)) return 'SortedBufferMap {}';
    if (this.#closed) return 'SortedBufferMap { closed }';
    const rows: string[] = [];
    for (const key of this.keys()) {
      if (rows.length >= (options.maxArrayLength ?? Infinity)) break;
      const value = this.get(key) as NativeByteBuffer;
      const short = value.length <= SHOWN_TEXT && value.kind !== 'map';
      const text = short ? readable(handleOf(value).copy(value.length)) : undefined;
      const isText = typeof text === 'string' && !/[^\P{Cc}\s]/u.test(text);
      rows.push(`${inspect(readable(key), options)} => ${inspect(isText ? text : value, options)}`);
      value.close();
    }
    if (rows.length < this.#size) rows.push(`... ${this.#size - rows.length} more`);
    const body = rows.length === 0 ? '' : `\n  ${rows.join(',\n  ')}\n`;
    return `SortedBufferMap(${this.#size}) {${body}}`;
  }

  #changed(size: number): void {
    this.#size = size;
    serveWaiters();
  }

  static #get(
    id: number,
    key: ReturnType<typeof toKey>,
    bytewise: boolean,
  ): NativeByteBuffer | undefined {
    const value = new Handle();
    const found = native.mapGet(id, key, bytewise, value);
    return found === undefined ? undefined : wrap(value.open(found));
  }

  static #seek(
    id: number,
    from: ReturnType<typeof toKey> | undefined,
    reverse: boolean,
  ): Buffer | undefined {
    const key = native.mapSeek(id, from, false, reverse, false);
    return key === undefined ? undefined : fromBytewise(key);
  }

  static #iterate<T>(
    map: SortedBufferMap,
    range: KeyRange | undefined,
    give: (key: string, value: () => NativeByteBuffer) => T,
  ): Iteration<T> {
    const id = SortedBufferMap.#open(map);
    return (function* ({ low, high, reverse }: Bounds) {
      let key = native.mapSeek(
        SortedBufferMap.#open(map),
        reverse ? high : low,
        true,
        reverse,
        !reverse,
      );
      while (key !== undefined && key >= low && (high === undefined || key < high)) {
        const current = key;
        yield give(current, () => SortedBufferMap.#get(id, current, true) as NativeByteBuffer);
        key = native.mapSeek(SortedBufferMap.#open(map), key, true, reverse, false);
      }
    })(toBounds(range));
  }
}
