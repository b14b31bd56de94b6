'use strict';

// Just enough HTTP for the example's answers, which all have a Content-Length. It shares the cores
// with the server, so it reads into one buffer and allocates nothing for a picture, unlike node:http.

/** @import { Step } from './mix' */

const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');

const CHUNK_BYTES = 48 * 1024;
const SILENCE_MS = 60_000;
const CONVERTING_MS = 5;
const SLOW_READER_MS = 50;

/** Every connection reads into this, and copies out before the next does. */
const INBOX = Buffer.allocUnsafeSlow(2 ** 18);

/** @typedef {{ status: number, type: string | undefined, body: Buffer }} Answer */

/** One connection at a time, and one request at a time on it. */
class Client {
  #port;
  /** @type {net.Socket | undefined} */
  #socket;
  /** The answer so far is its first `#length` bytes. */
  #buffer = Buffer.allocUnsafeSlow(2 ** 24);
  #length = 0;
  #wake = () => {};

  /** @param {number} port */
  constructor(port) {
    this.#port = port;
  }

  /**
   * @param {Step} step
   * @returns {Promise<Answer | undefined>} None for a hang-up. The next call overwrites the body.
   */
  async send({ kind, method, url, body, chunked }) {
    if (this.#socket?.destroyed ?? true) this.#connect();
    const socket = /** @type {net.Socket} */ (this.#socket);
    this.#length = 0;
    const framing = chunked ? 'Transfer-Encoding: chunked' : `Content-Length: ${body.length}`;
    const head = `${method} ${url} HTTP/1.1\r\nHost: 127.0.0.1\r\n${framing}\r\n`;

    if (kind.startsWith('hang-up')) {
      await this.#reach(kind, socket, head, body);
      this.close();
      return undefined;
    }

    socket.cork();
    socket.write(`${head}\r\n`);
    if (chunked) writeChunks(socket, body);
    else socket.write(body);
    socket.uncork();
    if (kind === 'slow reader') {
      await this.#until(() => this.#length > 0);
      socket.pause();
      await sleep(SLOW_READER_MS);
      socket.resume();
    }
    return this.#readAnswer();
  }

  close() {
    this.#socket?.destroy();
  }

  #connect() {
    const socket = net.connect({
      host: '127.0.0.1',
      port: this.#port,
      noDelay: true,
      timeout: SILENCE_MS,
      onread: {
        buffer: INBOX,
        callback: (length) => {
          this.#length += INBOX.copy(this.#buffer, this.#length, 0, length);
          this.#wake();
          return true;
        },
      },
    });
    socket.on('timeout', () => socket.destroy(new Error(`silence for ${SILENCE_MS} ms`)));
    socket.on('error', () => {}).on('close', () => this.#wake());
    this.#socket = socket;
  }

  /** @param {() => boolean} condition */
  async #until(condition) {
    while (!condition()) {
      if (this.#socket?.destroyed) throw this.#socket.errored ?? new Error('the server hung up');
      await new Promise((resolve) => (this.#wake = () => resolve(undefined)));
    }
  }

  #headLength() {
    const end = this.#buffer.subarray(0, this.#length).indexOf('\r\n\r\n');
    return end < 0 ? 0 : end + 4;
  }

  async #readHead() {
    await this.#until(() => this.#headLength() > 0);
    const head = this.#buffer.toString('latin1', 0, this.#headLength());
    return { head, status: Number(head.split(' ', 2)[1]) };
  }

  async #readAnswer() {
    const { head, status } = await this.#readHead();
    const end = head.length + Number(/^content-length: (\d+)/im.exec(head)?.[1] ?? 0);
    await this.#until(() => this.#length >= end);
    if (/^connection: close/im.test(head)) this.close();
    const type = /^content-type: (.*)/im.exec(head)?.[1];
    return { status, type, body: this.#buffer.subarray(head.length, this.#length) };
  }

  /**
   * Takes a request as far as the stage at which it hangs up. "100 Continue" says that the server has its head.
   *
   * @param {Step['kind']} kind
   * @param {net.Socket} socket
   * @param {string} head
   * @param {Buffer} body
   */
  async #reach(kind, socket, head, body) {
    /** @param {string | Buffer} bytes */
    const write = (bytes) => new Promise((resolve) => socket.write(bytes, resolve));
    /** @param {number} expected */
    const expectStatus = async (expected) => {
      const { status } = await this.#readHead();
      if (status !== expected) throw new Error(`expected ${expected}; got ${status}`);
      this.#length = 0;
    };

    await write(`${head}Expect: 100-continue\r\n\r\n`);
    if (kind === 'hang-up, queued') return;
    await expectStatus(100);
    await write(kind === 'hang-up, uploading' ? body.subarray(0, body.length >> 1) : body);
    if (kind === 'hang-up, converting') await sleep(CONVERTING_MS);
    if (kind === 'hang-up, downloading') await expectStatus(200);
  }
}

/**
 * @param {net.Socket} socket
 * @param {Buffer} body
 */
function writeChunks(socket, body) {
  for (let at = 0; at < body.length; at += CHUNK_BYTES) {
    const chunk = body.subarray(at, at + CHUNK_BYTES);
    for (const part of [`${chunk.length.toString(16)}\r\n`, chunk, '\r\n']) socket.write(part);
  }
  socket.write('0\r\n\r\n');
}

module.exports = { Client };
