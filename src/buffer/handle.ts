import { MAX_LENGTH } from '../base/check';
import { trace } from '../base/debug';
import { nbbError, outOfRange } from '../base/errors';
import { Io, KINDS, native } from '../native/binding';
import { serveWaiters } from '../native/wait-queue';
import { warnOfEarlyClose } from './diagnostics';
import { hasHttp2, knowsOfHttp2 } from './holds/http2-connections';
import { markNow, seemsIdle } from './holds/requests';
import { IDLE, stampNow } from './holds/view-stamp';
import { startWaiting } from './holds/when-to-end';
import { type Hold, holdForHttp2, holdForRequests } from './holds/when-to-hold';
import './minor-collections';
import { checkMapping, watchMappings } from './truncation';
import { View } from './view';

export type Kind = (typeof KINDS)[number];

/**
 * What becomes of a handle's view when it closes.
 *
 * - 'close': it is detached, with a hold if I/O may have it.
 * - 'awaited': the same, when the user has waited for that I/O and so needs no warning.
 * - 'sent': the same, when the HTTP/2 stream that it was for is known to have sent it.
 * - 'finished': it is detached with no hold, since all I/O that had it is known to be over.
 * - 'abandon': it stays attached, for the garbage collector.
 */
export type Ending = 'close' | 'awaited' | 'sent' | 'finished' | 'abandon';

/**
 * Who gets a view: the user, whose `detach` setting counts; I/O, in a call that always detaches; or
 * nobody outside this package, so that it needs no hold.
 */
type Audience = 'user' | 'io' | 'private';

let detaching = !['0', 'false'].includes(process.env.NBB_DETACH ?? '');

export function setDetaching(on: boolean): void {
  detaching = on;
}

function holdAfter(view: View | undefined, ending: Ending): Hold | undefined {
  if (view?.stamp === undefined || ending === 'finished') return undefined;
  const http2 = ending === 'sent' ? undefined : holdForHttp2(view.stamp, ending === 'awaited');
  return http2 ?? holdForRequests(view.stamp, view.arrayBuffer);
}

function stampedView(id: number): View {
  const bytes = seemsIdle() && !knowsOfHttp2() ? native.viewIfIdle(id, IDLE.since) : undefined;
  if (bytes !== undefined) return new View(bytes, true, IDLE);
  const stamp = stampNow();
  return new View(native.view(id, stamp.since), true, stamp);
}

function closeNative(id: number, view: View | undefined, ending: Ending): Hold | undefined {
  const mayBeIdle = view?.stamp === IDLE && seemsIdle() && !hasHttp2();
  if (mayBeIdle && native.closeIfIdle(id, view.arrayBuffer, Io.None)) return undefined;
  const hold = holdAfter(view, ending);
  native.close(id, view?.arrayBuffer, hold?.io ?? Io.None);
  return hold;
}

/** `at` is where the view was detached, if that deserves a warning in debug mode. */
function follow(hold: Hold | undefined, at: string | undefined): void {
  if (hold === undefined) return;
  startWaiting(hold.wait);
  if (at !== undefined && hold.seen) warnOfEarlyClose(at);
}

type Reshape = (id: number, arrayBuffer: ArrayBuffer | undefined, io: Io) => boolean;

/**
 * The state behind one NativeByteBuffer, which keeps the lifetime rules and trusts its arguments.
 * While it is open, it is one owner of native storage and has at most one attached view.
 */
export class Handle {
  #id = 0;
  #kind: Kind = 'vector';
  #length = 0;
  #view: View | undefined;
  #closedAt: string | undefined;

  get kind(): Kind {
    return this.#kind;
  }

  get length(): number {
    return this.#length;
  }

  get closed(): boolean {
    return this.#id === 0;
  }

  get capacity(): number {
    return this.#id === 0 ? 0 : native.capacityOf(this.#id);
  }

  /** 0 once it is closed. For what does not touch the bytes. */
  get idIfOpen(): number {
    return this.#id;
  }

  /** Throws ERR_NBB_CLOSED once the handle is closed, and ERR_NBB_TRUNCATED once its file is lost. */
  id(): number {
    if (this.#id !== 0) {
      if (this.#kind === 'map') checkMapping(this.#id);
      return this.#id;
    }
    const where =
      this.#closedAt === undefined
        ? '; set NBB_DEBUG=1 to see where'
        : `. It was closed\n${this.#closedAt}\nand then used`;
    throw nbbError('ERR_NBB_CLOSED', `the buffer is closed${where}`);
  }

  /** `id` is what the addon gave for this object. It is asked for what the caller leaves out. */
  open(
    id: number,
    kind: Kind = KINDS[native.kindOf(id)],
    length: number = native.lengthOf(id),
    madeAt: string | undefined = trace(),
  ): this {
    this.#id = id;
    this.#kind = kind;
    this.#length = length;
    if (madeAt !== undefined) native.setOrigin(id, madeAt);
    if (kind === 'map') watchMappings();
    return this;
  }

  /** The audience counts only when the view is made. */
  view(audience: Audience): View {
    const id = this.id();
    if (this.#view !== undefined) {
      if (this.#view.bytes.length === this.#length) return this.#view;
      // Somebody moved the ArrayBuffer away. It keeps its own claim on the storage.
      const lent = this.#lent();
      const hold = holdAfter(lent, 'close');
      native.unview(id, lent?.arrayBuffer, hold?.io ?? Io.None);
      follow(hold, undefined);
      this.#view = undefined;
    }
    // A ring reuses its frames in place.
    if (this.#length === 0 || (audience === 'user' && !detaching && !native.isFrame(id))) {
      return (this.#view = new View(this.lend(), false, undefined));
    }
    this.#checkViewable();
    return (this.#view =
      audience === 'private'
        ? new View(native.view(id, Infinity), true, undefined)
        : stampedView(id));
  }

  /** A new view that keeps the storage until it is collected, whatever this handle does. */
  lend(): Buffer {
    const id = this.id();
    this.#checkViewable();
    // An external ArrayBuffer of no bytes would be born detached.
    return this.#length === 0 ? Buffer.alloc(0) : native.lend(id, markNow());
  }

  /** A range that lies within it, in an ordinary Buffer. Makes no view. */
  copy(length: number, start = 0): Buffer {
    const copy = Buffer.allocUnsafeSlow(length);
    native.copy(this.id(), start, copy, 0, length);
    this.id();
    return copy;
  }

  /** Changes the length or the capacity through one of the addon's functions. */
  reshape(change: Reshape): void {
    const id = this.id();
    const lent = this.#lent();
    const at = lent && trace();
    if (at !== undefined) native.watch(id, at);
    const hold = holdAfter(lent, 'close');
    if (!change(id, lent?.arrayBuffer, hold?.io ?? Io.None)) return;
    follow(hold, at);
    this.#view = undefined;
    this.#length = native.lengthOf(id);
  }

  /** Without `zero`, new bytes are whatever the memory had. */
  resize(length: number, zero: boolean): void {
    this.reshape((id, arrayBuffer, io) => native.resize(id, arrayBuffer, io, length, zero));
  }

  close(ending: Ending = 'close'): void {
    const id = this.#id;
    if (id === 0) return;
    this.#closedAt = trace();
    if (this.#closedAt !== undefined) native.watch(id, this.#closedAt);

    const lent = ending === 'abandon' ? undefined : this.#lent();
    const hold = closeNative(id, lent, ending);
    this.#id = 0;
    this.#length = 0;
    this.#view = undefined;
    follow(hold, ending === 'close' ? this.#closedAt : undefined);
    serveWaiters();
  }

  /** The current view, if it is this handle's to detach. */
  #lent(): View | undefined {
    return this.#view?.detaches ? this.#view : undefined;
  }

  #checkViewable(): void {
    if (this.#length <= MAX_LENGTH) return;
    throw outOfRange('the length of a view', `at most ${MAX_LENGTH}; use subarray()`, this.#length);
  }
}
