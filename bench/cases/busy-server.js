'use strict';

// An HTTP server in a busy process. Each request reads a record from a file, looks at it and sends it.

/** @import { FileHandle } from 'node:fs/promises' */
/** @import { ServerResponse } from 'node:http' */
/** @import { AddressInfo } from 'node:net' */
/** @import { NativeByteBuffer } from 'native-byte-buffer' */
/** @import { Case, Contender, Input, Target } from '../types' */

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs/promises');
const http = require('node:http');

const { underLoad } = require('../busy-process');
const { cpuRatio, rssRatio } = require('../targets');
const { KiB, MiB, formatSize } = require('../units');

const CONNECTIONS = 32;
const FILE_SIZE = 32 * MiB;
const [FREE_LIST, BUFFER] = ['a free list', 'Buffer.allocUnsafe'];

/** @type {Input} */
const records = {
  file: 'records.bin',
  write: (path) => fs.writeFile(path, Buffer.alloc(FILE_SIZE, 'record')),
};

/** @typedef {(response: ServerResponse, offset: number) => Promise<unknown>} Answer */

/**
 * @param {ServerResponse} response
 * @param {Buffer} record
 */
function writeHead(response, record) {
  const tag = `"${record.readUInt32LE(0)}-${record.readUInt32LE(record.length - 4)}"`;
  return response.writeHead(200, { 'Content-Length': record.length, ETag: tag });
}

/** @type {(response: ServerResponse, record: Buffer) => Promise<void>} */
const send = (response, record) =>
  new Promise((resolve) => writeHead(response, record).end(record, resolve));

/**
 * @param {number} size
 * @param {(file: FileHandle) => Answer} prepare
 * @returns {Contender}
 */
const serving = (size, prepare) => async (settings) => {
  const answer = prepare(await fs.open(records.file));
  const server = http.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = /** @type {AddressInfo} */ (server.address());
  const client = [require.resolve('../http-load'), ...[port, CONNECTIONS, size].map(String)];
  let requests = 0;
  return underLoad(
    settings,
    (done) =>
      new Promise((resolve, reject) => {
        server.on('request', (_, response) => {
          answer(response.on('finish', done), (requests++ * size) % FILE_SIZE).catch(reject);
        });
        spawn(process.execPath, client, { stdio: 'ignore' }).on('exit', resolve);
      }),
  );
};

/** @type {Record<string, (record: NativeByteBuffer, response: ServerResponse) => unknown>} */
const OUR_WAYS = {
  async writeTo(record, response) {
    await record.writeTo(writeHead(response, record.bytes()));
    response.end();
  },
  borrow: (record, response) => record.borrow((bytes) => send(response, bytes)),
  'toBuffer({ until })': (record, response) =>
    void send(response, record.toBuffer({ until: response })),
  'toBuffer()': (record, response) => void send(response, record.toBuffer()),
};

/**
 * @param {number} size
 * @param {(typeof OUR_WAYS)[string]} way
 */
const ours = (size, way) =>
  serving(size, (file) => {
    const { readFile } = require('native-byte-buffer/fs');
    const pool = new (require('native-byte-buffer').BufferPool)({ blockSize: size });
    return async (response, offset) => {
      const record = await readFile(file, { offset, length: size, pool });
      await way(record, response);
      record.close();
    };
  });

/**
 * @param {number} size
 * @param {boolean} reuse
 */
const plain = (size, reuse) =>
  serving(size, (file) => {
    /** @type {Buffer[]} */
    const free = [];
    return async (response, offset) => {
      const record = free.pop() ?? Buffer.allocUnsafe(size);
      await file.read(record, 0, size, offset);
      await send(response, record);
      if (reuse) free.push(record);
    };
  });

/** @type {Target[]} */
const TARGETS = [
  { ...cpuRatio('writeTo', FREE_LIST), atMost: 1.25 },
  { ...cpuRatio('borrow', BUFFER), atMost: 1 },
  { ...cpuRatio('toBuffer({ until })', BUFFER), atMost: 1 },
  ...['writeTo', 'borrow', 'toBuffer({ until })'].map((way) => ({
    ...rssRatio(way, BUFFER),
    atMost: 1,
  })),
];

/**
 * @param {string} name
 * @param {number} size
 * @param {Target[]} [targets]
 * @returns {Case}
 */
const serverCase = (name, size, targets) => ({
  name,
  title: `Busy server, CPU time: read and send ${formatSize(size)}, on ${CONNECTIONS} connections`,
  inputs: [records],
  contenders: {
    ...Object.fromEntries(Object.entries(OUR_WAYS).map(([way, run]) => [way, ours(size, run)])),
    [FREE_LIST]: plain(size, true),
    [BUFFER]: plain(size, false),
  },
  targets,
});

/** @returns {Case[]} */
module.exports = () => [
  serverCase('busy-server-64kib', 64 * KiB),
  serverCase('busy-server-1mib', MiB, TARGETS),
  serverCase('busy-server-8mib', 8 * MiB, TARGETS),
];
