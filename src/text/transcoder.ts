import { Transform, type TransformCallback } from 'node:stream';

import { checkBoolean, checkChoice, MAX_LENGTH } from '../base/check';
import '../base/dispose';
import { closedError, invalidType, limitError, outOfRange } from '../base/errors';
import { checkOptions } from '../base/options';
import { allocVector, filled } from '../buffer/handle/allocate';
import { type Bytes, type NativeByteBuffer, wrap } from '../buffer/native-byte-buffer';
import { native } from '../native/binding';
import { toIconvName } from './encodings';
import { Input, onIntact } from './input';

/** In the orders of cpp/text/transcoder.h. */
const ON_INVALID = ['throw', 'replace', 'skip'] as const;
const BOM = ['drop', 'keep', 'detect'] as const;

export interface TranscodeOptions {
  /** What becomes of an invalid sequence, a character that the target lacks, and a cut-off end. */
  onInvalid?: (typeof ON_INVALID)[number];
  /**
   * A Unicode source's own byte-order mark sets its byte order, and is dropped unless this is
   * 'keep'. With 'detect', any Unicode mark overrides the source's encoding.
   */
  bom?: (typeof BOM)[number];
}

export interface TranscodeProgress {
  read: number;
  written: number;
  /** If not, call again with the source from `read` on, even if that is empty. */
  done: boolean;
}

const STEP = 64 << 10;
const BYTES_ONLY = { allowString: false };

let idOf: (transcoder: Transcoder) => number;

/**
 * Converts into buffers of your own, and keeps the shift state and any unfinished character from
 * call to call. After the end of a text, or an error in it, it is ready for another.
 *
 * @example
 * using transcoder = new Transcoder('sjis', 'utf8');
 * const { read, written, done } = transcoder.transcodeInto(source, target);
 */
export class Transcoder implements Disposable {
  readonly #id: number;
  #closed = false;

  static {
    idOf = (transcoder) => transcoder.#id;
  }

  constructor(from: string, to: string, options?: TranscodeOptions) {
    const { onInvalid = 'throw', bom = 'drop' } = checkOptions(options, 'onInvalid bom');
    this.#id = native.openTranscoder(
      this,
      toIconvName('from', from),
      toIconvName('to', to),
      ON_INVALID.indexOf(checkChoice('onInvalid', onInvalid, ON_INVALID)),
      BOM.indexOf(checkChoice('bom', bom, BOM)),
    );
  }

  static #check(transcoder: unknown): Transcoder {
    if (typeof transcoder === 'object' && transcoder !== null && #id in transcoder) {
      return transcoder;
    }
    throw invalidType('this', 'a Transcoder', transcoder);
  }

  get closed(): boolean {
    return Transcoder.#check(this).#closed;
  }

  /** Writes as many whole characters as fit. `stream: true` says that more source will follow. */
  transcodeInto(source: Bytes, target: Bytes, options?: { stream?: boolean }): TranscodeProgress {
    if (Transcoder.#check(this).#closed) throw closedError('transcoder');
    const { stream = false } = checkOptions(options, 'stream');
    const last = !checkBoolean('stream', stream);
    const from = new Input('source', source, BYTES_ONLY);
    const into = new Input('target', target, BYTES_ONLY);
    const progress = onIntact([from, into], () =>
      native.transcode(...from.from(0), ...into.from(0), this.#id, last),
    );
    if (progress.done || progress.read + progress.written > 0) return { ...progress };
    throw outOfRange('the length of target', 'enough for a character, as 16 is', into.length);
  }

  /** Closing twice is fine. */
  close(): void {
    Transcoder.#check(this).#closed = true;
    native.closeTranscoder(this.#id);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * The room to go on with: by the proportion so far, but enough for growth to take linear time, and
 * not so much that an odd beginning takes many times what the rest needs.
 */
function nextRoom(room: number, written: number, read: number, length: number): number {
  const expected = Math.ceil((written / (read + 1)) * length * 1.02);
  const most = Math.max(room * 2, written + length - read);
  const wanted = Math.max(Math.min(expected, most), Math.ceil(room * 1.25) + 16);
  if (room < MAX_LENGTH) return Math.min(wanted, MAX_LENGTH);
  throw limitError('size', 'the result is longer than buffer.constants.MAX_LENGTH');
}

/**
 * A new vector with the text in another encoding. A mistake in it is `ERR_NBB_ENCODING`.
 *
 * @example
 * using utf8 = transcode(file, 'windows-1251', 'utf8');
 */
export function transcode(
  source: Bytes,
  from: string,
  to: string,
  options?: TranscodeOptions,
): NativeByteBuffer {
  const transcoder = new Transcoder(from, to, options);
  try {
    const input = new Input('source', source, BYTES_ONLY);
    const text = filled(allocVector(Math.min(input.length * 2 + 16, STEP), false), (result) => {
      for (let read = 0, written = 0; ;) {
        const room = [result.checkedId(), written, result.length] as const;
        const step = onIntact([input], () =>
          native.transcode(...input.from(read), ...room, idOf(transcoder), true),
        );
        read += step.read;
        written += step.written;
        const length = step.done ? written : nextRoom(result.length, written, read, input.length);
        result.reshape((...view) => native.reserve(...view, length));
        result.resize(length, false);
        if (!step.done) continue;
        if (result.capacity > length * 1.25 + STEP) {
          result.reshape((...view) => native.shrinkToFit(...view));
        }
        return;
      }
    });
    return wrap(text);
  } finally {
    transcoder.close();
  }
}

/** A stream that takes bytes in one encoding and gives ordinary Buffers in another. */
export function createTranscoder(from: string, to: string, options?: TranscodeOptions): Transform {
  const transcoder = new Transcoder(from, to, options);
  const scratch = Buffer.allocUnsafeSlow(STEP);

  function convert(
    stream: Transform,
    chunk: unknown,
    more: boolean,
    next: TransformCallback,
  ): void {
    try {
      // Its UTF-8 would be taken for text in the source's encoding.
      if (!Buffer.isBuffer(chunk)) throw invalidType('chunk', 'a Buffer or a Uint8Array', chunk);
      for (let rest = chunk, done = false; !done && !stream.destroyed;) {
        const step = transcoder.transcodeInto(rest, scratch, { stream: more });
        if (step.written > 0) stream.push(Buffer.from(scratch.subarray(0, step.written)));
        rest = rest.subarray(step.read);
        ({ done } = step);
      }
    } catch (error) {
      next(error as Error);
      return;
    }
    next();
  }

  return new Transform({
    decodeStrings: toIconvName('from', from) === 'UTF-8',
    transform(chunk, _encoding, next) {
      convert(this, chunk, true, next);
    },
    flush(next) {
      convert(this, Buffer.alloc(0), false, next);
    },
    destroy(error, next) {
      transcoder.close();
      next(error);
    },
  });
}
