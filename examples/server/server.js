'use strict';

// A request waits for a place, and keeps it from the first byte of its body to the last of its
// answer. Nothing large exists outside a place, which is what bounds the memory.

/** @import { Socket } from 'node:net' */
/** @import { Limits } from './limits' */
/** @import { Collect, Target } from './request' */
/** @import { File } from './response' */

const { setMaxListeners } = require('node:events');
const http = require('node:http');

const { Gate } = require('./gate');
const { HttpError } = require('./http-error');
const { parseHead, readBody } = require('./request');
const { sendError, sendFile } = require('./response');

/** @typedef {{ close(): void }} Body */

/**
 * @template {Body} B
 * @typedef {object} Converter
 * @property {Collect<B>} collect
 * @property {(body: B, target: Target, signal: AbortSignal) => Promise<File>} convert
 * @property {() => void} close
 */

/** @type {WeakMap<Socket, AbortSignal>} */
const hangUps = new WeakMap();

/**
 * Watches the connection, since a pipelined response hears nothing of its end.
 *
 * @param {Socket} socket
 */
function hangUpSignal(socket) {
  let signal = hangUps.get(socket);
  if (!signal) {
    const controller = new AbortController();
    socket.once('close', () => controller.abort());
    hangUps.set(socket, (signal = controller.signal));
    setMaxListeners(Infinity, signal); // Each pipelined request adds one.
  }
  return signal;
}

/**
 * @template {Body} B
 * @param {Converter<B>} converter
 * @param {Limits} limits
 */
function createServer(converter, limits) {
  const gate = new Gate(limits);

  /**
   * @param {http.IncomingMessage} request
   * @param {http.ServerResponse} response
   * @param {boolean} [expectsContinue]
   */
  async function handle(request, response, expectsContinue = false) {
    const signal = hangUpSignal(request.socket);
    try {
      const target = parseHead(request, limits);
      await gate.run(signal, async () => {
        if (expectsContinue) response.writeContinue();
        const body = await readBody(request, converter.collect, limits);
        let file;
        try {
          file = await converter.convert(body, target, signal);
          body.close(); // A slow reader should keep only its answer.
          if (!server.listening) response.setHeader('Connection', 'close');
          await sendFile(response, file, target.format, limits);
        } finally {
          body.close();
          file?.close();
        }
      });
    } catch (error) {
      if (request.socket.destroyed || response.headersSent) {
        request.socket.destroy();
      } else if (error instanceof HttpError) {
        sendError(response, error, limits);
      } else {
        console.error(error);
        sendError(response, new HttpError(500, 'ERR_INTERNAL', 'the server failed'), limits);
      }
    }
  }

  const server = http.createServer(handle);
  server.on('checkContinue', (request, response) => handle(request, response, true));
  server.maxConnections = limits.maxConnections;
  // For a connection that stalls outside a place, as by never reading its errors.
  server.timeout = limits.queueMs + limits.uploadMs + limits.downloadMs;

  /** Takes no more connections, and resolves when the last has ended. */
  async function stop() {
    const timer = setTimeout(() => server.closeAllConnections(), limits.shutdownMs);
    await new Promise((resolve) => server.close(resolve));
    clearTimeout(timer);
  }

  return { server, gate, stop };
}

module.exports = { createServer };
