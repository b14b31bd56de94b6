// The status and the headers of an answer. They are worked out first, and set only when nothing more
// can fail before the body.

import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { validateHeaderValue } from 'node:http';

import { checkString } from '../../base/check';
import { withCode } from '../../base/errors';
import { isConditional, select, type Selection } from './conditions';

/** What is to be sent. */
export interface Content {
  size: number;
  type: string | undefined;
  etag: string | undefined;
  lastModified?: string;
}

export function checkType(type: unknown): string | undefined {
  if (type === undefined) return undefined;
  validateHeaderValue('Content-Type', checkString('type', type));
  return type as string;
}

/** It gets its quotes if it has none. */
export function checkEtag(etag: unknown): string | undefined {
  if (etag === undefined) return undefined;
  const given = checkString('etag', etag);
  const quoted = given.includes('"') ? given : `"${given}"`;
  if (/^(?:W\/)?"[!#-~\x80-\xff]*"$/.test(quoted)) return quoted;
  const message = 'etag must be visible Latin-1 characters, with no quotes but those around them';
  throw withCode(new TypeError(message), 'ERR_INVALID_CHAR');
}

/** These describe bytes that a 304, a 412 and a 416 do not have. */
const OF_THE_BODY = ['Content-Type', 'Content-Encoding', 'Content-Language', 'Content-Range'];

export class Head {
  /** The bytes to write, of which a HEAD has none. */
  readonly start: number;
  readonly length: number;
  readonly #response: ServerResponse;
  readonly #content: Content;
  /** Whether the request's conditions and range count. */
  readonly #isNegotiable: boolean;
  /** Undefined where the caller's status stays. */
  readonly #selection: Selection | undefined;
  /** The caller's headers as `set` found them, if there were any. */
  #own: OutgoingHttpHeaders | undefined;
  readonly #changed: string[] = [];

  constructor(response: ServerResponse, content: Content) {
    const { statusCode, req } = response;
    const { method, headers } = req;
    this.#response = response;
    this.#content = content;
    // After any other method, what was asked for has been done already.
    this.#isNegotiable = statusCode === 200 && (method === 'GET' || method === 'HEAD');
    if (this.#isNegotiable && isConditional(headers)) {
      const own = (name: string): string | undefined => response.getHeader(name)?.toString();
      const etag = own('etag') ?? content.etag;
      const lastModified = own('last-modified') ?? content.lastModified;
      const takesRanges = method === 'GET' && own('accept-ranges') !== 'none';
      this.#selection = select(headers, content.size, { etag, lastModified }, takesRanges);
    }
    const isEmpty = statusCode === 204 || statusCode === 205 || statusCode === 304;
    this.start = this.#selection?.start ?? 0;
    this.length = method === 'HEAD' || isEmpty ? 0 : (this.#selection?.length ?? content.size);
  }

  /** Returns whether the body has a declared length, and so cannot be cut short unnoticed. */
  set(): boolean {
    const response = this.#response;
    const { size, type, etag, lastModified } = this.#content;
    const selection = this.#selection;
    if (response.getHeaderNames().length > 0) this.#own = response.getHeaders();
    if (selection !== undefined) response.statusCode = selection.status;
    const { statusCode: status } = response;

    if (selection?.length === 0) for (const name of OF_THE_BODY) this.#put(name, undefined);
    else if (status !== 204 && status !== 304) this.#add('Content-Type', type);
    this.#add('ETag', etag);
    this.#add('Last-Modified', lastModified);
    if (this.#isNegotiable) this.#add('Accept-Ranges', 'bytes');
    if (selection?.status === 416) this.#put('Content-Range', `bytes */${size}`);
    if (selection?.status === 206) {
      const { start, length } = selection;
      this.#put('Content-Range', `bytes ${start}-${start + length - 1}/${size}`);
    }

    const isChunked = (this.#own?.['transfer-encoding'] ?? this.#own?.trailer) !== undefined;
    const hasLength = !isChunked && status !== 204 && status !== 304;
    const length = status === 205 ? 0 : (selection?.length ?? size);
    // Not the caller's: a wrong length would spill into the connection's next answer.
    this.#put('Content-Length', hasLength ? length : undefined);
    return hasLength;
  }

  /** For when Node or a hook has refused to send it. */
  unset(): void {
    if (this.#selection !== undefined) this.#response.statusCode = 200;
    for (const name of this.#changed.splice(0)) this.#put(name, this.#own?.[name.toLowerCase()]);
  }

  #add(name: string, value: string | undefined): void {
    if (value === undefined || this.#own?.[name.toLowerCase()] !== undefined) return;
    this.#put(name, value);
  }

  #put(name: string, value: OutgoingHttpHeader | undefined): void {
    this.#changed.push(name);
    if (value !== undefined) this.#response.setHeader(name, value);
    else if (this.#response.hasHeader(name)) this.#response.removeHeader(name);
  }
}
