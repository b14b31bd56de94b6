import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import { inspect, type InspectOptions } from 'node:util';

import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkInteger,
  checkLength,
  checkLimit,
} from '../base/check';
import { trace } from '../base/debug';
import '../base/dispose';
import { closedError, invalidType, nbbError, throwIfAborted } from '../base/errors';
import { requireOptions, signalOf } from '../base/options';
import { isThenable } from '../base/settle';
import { toSource } from '../buffer/handle/bytes-argument';
import { Handle } from '../buffer/handle/handle';
import { type Bytes, type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import { noteOpened } from '../buffer/handle/openings';
import { checkToken, type Token } from '../buffer/token';
import { native, type NativeRing, showId } from '../native/binding';
import { WaitQueue } from '../native/wait-queue';

export interface FrameRingOptions {
  /** The most bytes in a frame. */
  frameSize: number;
  /** The number of slots. All are allocated at once. */
  frames: number;
  /** Whether the oldest unread frame or the new one is dropped. `'overwrite'` by default. */
  whenFull?: 'overwrite' | 'reject';
  /** With false, `write()` finds an earlier frame in its slot instead of zeros. */
  zero?: boolean;
}

/** For all threads together. */
export interface FrameRingStats {
  written: number;
  read: number;
  /** Frames that were refused, overwritten unread, or given up in mid-write. */
  dropped: number;
}

const MAX_FRAMES = 2 ** 16;

/**
 * A reader that always finds a frame would never leave its microtasks, and no timer, I/O callback or
 * finalizer would run. After this long, its next frame waits for a turn of the loop.
 */
const MAX_BUSY_MS = 1;

/** What `receive()` gives the constructor in place of options. */
class Received {
  constructor(readonly token: string) {}
}

function open(ring: FrameRing, options: FrameRingOptions): NativeRing {
  if (options instanceof Received) return native.receiveRing(ring, options.token);
  const {
    frameSize,
    frames,
    whenFull = 'overwrite',
    zero = true,
  } = requireOptions(options, 'frameSize frames whenFull zero');
  checkChoice('whenFull', whenFull, ['overwrite', 'reject']);
  return native.openRing(ring, {
    frameSize: checkLength('frameSize', frameSize, 1),
    frames: checkInteger('frames', frames, 1, MAX_FRAMES),
    overwrite: whenFull === 'overwrite',
    zero: checkBoolean('zero', zero),
  });
}

/**
 * Preallocated frames between threads. A producer never waits, and a frame that a reader holds is
 * never overwritten. Close each frame that you are given.
 *
 * @example
 * using ring = new FrameRing({ frameSize: 1280 * 720 * 3, frames: 8 });
 * new Worker('./camera.js', { workerData: ring.share() });
 * for await (using frame of ring) show(frame.bytes());
 */
export class FrameRing implements Disposable, AsyncIterable<NativeByteBuffer> {
  readonly #ring: NativeRing;
  readonly #waiters = new WaitQueue((length) => {
    native.setRingWaiting(this.#ring.id, length > 0);
  });
  #closed = false;
  #writes = 0;
  /** When it first gave a frame in this turn of the event loop. */
  #busySince: number | undefined;

  static {
    showId(this.prototype, (ring) => (#ring in ring ? FrameRing.#open(ring).id : undefined));
  }

  constructor(options: FrameRingOptions) {
    this.#ring = open(this, options);
    const madeAt = trace();
    if (madeAt !== undefined) native.setRingOrigin(this.#ring.id, madeAt);
    noteOpened(this, 'a FrameRing');
  }

  /** Another handle of the ring that `share()` was called on, on any thread of this process. */
  static receive(token: Token): FrameRing {
    return new FrameRing(new Received(checkToken(token)) as unknown as FrameRingOptions);
  }

  /** Gives up a token. Does nothing if it was received or revoked already. */
  static revoke(token: Token): void {
    native.revokeRing(checkToken(token));
  }

  static #check(ring: unknown): FrameRing {
    if (typeof ring === 'object' && ring !== null && #ring in ring) return ring;
    throw invalidType('this', 'a FrameRing', ring);
  }

  static #open(ring: unknown): NativeRing {
    const checked = FrameRing.#check(ring);
    if (checked.#closed) throw closedError('ring');
    return checked.#ring;
  }

  get frameSize(): number {
    return FrameRing.#check(this).#ring.frameSize;
  }

  /** Whether this handle is closed. */
  get closed(): boolean {
    return FrameRing.#check(this).#closed;
  }

  /** Whether any thread has called `end()`. */
  get ended(): boolean {
    return native.ringEnded(FrameRing.#open(this).id);
  }

  /** Copies `frame` into the next slot. False when there is none, or the ring has ended. */
  push(frame: Bytes): boolean {
    const { id, frameSize } = FrameRing.#open(this);
    const [source, length] = toSource(frame, 'frame');
    checkInteger('the length of frame', length, 0, frameSize, "the ring's frameSize");
    return native.pushFrame(id, source);
  }

  /**
   * Lends the next slot to `fill`, which writes the frame at once and may return its length. False
   * when there is no slot, or the ring has ended.
   */
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a length is optional
  write(fill: (slot: Buffer) => number | void): boolean {
    const { id, frameSize } = FrameRing.#open(this);
    checkFunction('fill', fill);
    const slot = new Handle();
    const slotId = native.beginFrame(slot, id);
    if (slotId === undefined) return false;

    const outerWrites = this.#writes++;
    let length: number | undefined;
    let written: boolean;
    try {
      slot.open(slotId, 'pool', frameSize);
      const result: unknown = fill(slot.view('io').bytes);
      if (isThenable(result) || ['bigint', 'string'].includes(typeof result)) {
        throw invalidType('the result of fill', 'a length or nothing', result);
      }
      length =
        typeof result === 'number'
          ? checkInteger('the result of fill', result, 0, frameSize, "the ring's frameSize")
          : frameSize;
    } finally {
      slot.close();
      this.#writes = outerWrites;
      written = native.endFrame(id, outerWrites, length);
    }
    return written;
  }

  /**
   * The oldest unread frame, which no other reader's `next()` gets. Rejects with `ERR_NBB_CLOSED`
   * once the ring has ended and all is read.
   */
  async next(options?: { signal?: AbortSignal }): Promise<NativeByteBuffer> {
    const ring = FrameRing.#check(this);
    const frame = await ring.#next(signalOf(options));
    if (frame === null) throw nbbError('ERR_NBB_CLOSED', 'the ring has ended');
    return wrap(frame);
  }

  /** Gives what `next()` would, until the ring has ended and all is read. */
  async *[Symbol.asyncIterator](): AsyncGenerator<NativeByteBuffer, void, undefined> {
    const ring = FrameRing.#check(this);
    for (let frame = await ring.#next(); frame !== null; frame = await ring.#next())
      yield wrap(frame);
  }

  /** Up to `count` of the newest frames, read or not, oldest first. It marks none as read. */
  recent(count: number): NativeByteBuffer[] {
    const { id, frames } = FrameRing.#open(this);
    const length = Math.min(checkLimit('count', count, 0), frames);
    const handles = Array.from({ length }, () => new Handle());
    return native
      .recentFrames(handles, id)
      .map((each, i) => wrap((handles[i] as Handle).open(each)));
  }

  /** A token for `FrameRing.receive()`. It keeps the ring alive until it is received or revoked. */
  share(): Token {
    return native.shareRing(FrameRing.#open(this).id) as Token;
  }

  stats(): FrameRingStats {
    return { ...native.ringStats(FrameRing.#open(this).id) };
  }

  /** Ends the ring for every thread: writes are refused, and readers finish what is unread. */
  end(): void {
    native.endRing(FrameRing.#open(this).id);
  }

  /** Closes this handle and rejects its waiters. Frames that were handed out stay valid. */
  close(): void {
    FrameRing.#check(this).#closed = true;
    native.closeRing(this.#ring.id);
    this.#waiters.serve();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#ring in this)) return 'FrameRing {}';
    const { frameSize, frames } = this.#ring;
    const state = this.#closed ? { closed: true } : { ...this.stats(), ended: this.ended };
    return `FrameRing ${inspect({ frameSize, frames, ...state }, options)}`;
  }

  /** Null at the end. */
  #next(signal?: AbortSignal): Promise<Handle | null> {
    FrameRing.#open(this);
    throwIfAborted(signal);
    const madeAt = trace();
    return this.#waiters.wait(() => {
      const ring = FrameRing.#open(this);
      if (performance.now() - (this.#busySince ?? Infinity) > MAX_BUSY_MS) return undefined;
      const frame = new Handle();
      const id = native.readFrame(frame, ring.id);
      if (typeof id !== 'number') return id;
      this.#awaitTurn();
      return frame.open(id, undefined, undefined, madeAt);
    }, signal);
  }

  #awaitTurn(): void {
    if (this.#busySince !== undefined) return;
    this.#busySince = performance.now();
    setImmediate(() => {
      this.#busySince = undefined;
      this.#waiters.serve();
    });
  }
}
