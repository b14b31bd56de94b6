'use strict';

// TypeScript that has to compile against the declarations, on old and new compilers alike.

/** What users may have written for the plain `Buffer` that these calls were first declared to give. */
const PLAIN_BUFFERS = `
  import { Arena, NativeByteBuffer } from 'native-byte-buffer';
  declare const handle: NativeByteBuffer;
  declare const other: Buffer;
  let bytes = handle.bytes();
  bytes = other;
  const parts = [handle.intoBuffer(), new Arena().allocate(1)];
  parts.push(other, other.subarray(1), Buffer.from(new SharedArrayBuffer(1)));
  handle.borrow((lent) => (lent = other).length);
  handle.borrow((lent: Buffer) => lent.readUInt8(0));
  export const fake: Pick<NativeByteBuffer, 'bytes'> = { bytes: (): Buffer => other };
  export const inferred = handle.bytes();
  // @ts-expect-error: it is still a Buffer
  bytes.readNothing();`;

const BODIES = `
  import { NativeByteBuffer } from 'native-byte-buffer';
  import { readChunks } from 'native-byte-buffer/fs';
  import { collect, readFrames, toReadable, toWebStream } from 'native-byte-buffer/stream';
  import { assertNoLeaks } from 'native-byte-buffer/testing';
  declare const handle: NativeByteBuffer;
  for (const body of [handle.bytes(), handle.toBuffer(), handle.intoBuffer().subarray(1)]) {
    void [new Response(body), new Blob([body]), fetch('/', { method: 'POST', body })];
    void crypto.subtle.digest('SHA-256', body);
  }
  void handle.borrow((body) => fetch('/', { method: 'POST', body }));
  const response = new Response(toWebStream(readChunks('file')));
  for (const source of [response, response.body!, new Request('/'), new Blob([]), toReadable(handle)]) {
    void [collect(source, { maxBytes: 1 }), readFrames(source, { frameSize: 1 })];
  }
  export const length: Promise<number> = assertNoLeaks(async () => handle.length);
  // As Fastify declares its reply, whose \`then\` is not a promise's.
  declare const reply: { raw: import('node:http').ServerResponse; then(done: () => void, fail: (error: Error) => void): void };
  handle.toBuffer({ until: reply });
  // @ts-expect-error: a handle is no body
  new Response(handle);`;

module.exports = {
  files: { 'plain-buffers.ts': PLAIN_BUFFERS, 'bodies.ts': BODIES },
  flags: [
    ...['--strict', '--declaration', '--module', 'node16', '--target', 'es2022'],
    ...['--lib', 'es2022,dom', 'plain-buffers.ts', 'bodies.ts'],
  ],
};
