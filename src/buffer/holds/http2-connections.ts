// Whether this thread has an HTTP/2 connection open. Its streams keep a pointer with no request, so
// only this tells that they may have one. That node:http2 is loaded says little: frameworks load it
// in any case.

import { subscribe } from 'node:diagnostics_channel';
import { performance, PerformanceObserver } from 'node:perf_hooks';

/** A socket or a session. */
interface Connection {
  destroyed: boolean;
  encrypted?: boolean | undefined;
  server?: object | null;
  once(event: 'close', listener: () => void): unknown;
}

/** Each, and whether it is cleartext. */
const open = new Map<Connection, boolean>();
let cleartext = 0;

export function noteConnection(
  connection: Connection | undefined,
  isCleartext = connection?.encrypted !== true,
): void {
  if (connection === undefined || connection.destroyed || open.has(connection)) return;
  open.set(connection, isCleartext);
  if (isCleartext) cleartext++;
  connection.once('close', () => {
    open.delete(connection);
    if (isCleartext) cleartext--;
  });
}

const isSession = (value: unknown): value is Connection =>
  /^(Client|Server)Http2Session$/.test(
    (value as { constructor?: { name: string } } | null)?.constructor?.name ?? '',
  );

/** A session is kept on its socket. Node means the key to be a symbol, and has `undefined` for it. */
function inspectSocket(socket: object): void {
  for (const key of ['undefined', ...Object.getOwnPropertySymbols(socket)]) {
    const value: unknown = Reflect.get(socket, key);
    if (typeof value === 'object' && isSession(value)) noteConnection(value);
  }
}

subscribe('net.server.socket', (message) => {
  const { socket } = message as { socket: Connection };
  // Its session comes after the handshake, on another socket.
  if (socket.server?.constructor.name === 'Http2SecureServer') noteConnection(socket, false);
  else inspectSocket(socket);
});

subscribe('net.client.socket', (message) => {
  // http2.connect() makes the session before it returns.
  void Promise.resolve((message as { socket: object }).socket).then(inspectSocket);
});

// Later versions of Node tell of every stream, whatever carries it.
for (const side of ['client', 'server']) {
  subscribe(`http2.${side}.stream.created`, (message) => {
    noteConnection((message as { stream: { session?: Connection } }).stream.session);
  });
}

const host = process as { moduleLoadList?: string[]; _getActiveHandles?: () => object[] };
let modulesSeen = 0;
let isLoaded = false;
let nextSearch = 0;

/** A socket takes about a microsecond, so searches take under a hundredth of the time. */
const REST_MS_PER_HANDLE = 0.2;

/** For what no channel has told of: older sockets, TLS clients, and sockets that were handed on. */
function search(): void {
  const modules = host.moduleLoadList ?? [];
  if (!isLoaded && modules.length > modulesSeen) {
    isLoaded = modules.includes('Internal Binding http2', modulesSeen);
    modulesSeen = modules.length;
  }
  if (!isLoaded) return;
  const now = performance.now();
  if (now < nextSearch) return;
  const handles = host._getActiveHandles?.() ?? [];
  for (const handle of handles) inspectSocket(handle);
  nextSearch = now + handles.length * REST_MS_PER_HANDLE;
}

// Before Node 24 no channel may tell of a TLS client. Its session has to shake hands before it can
// write, and by then this has heard of the connect.
if (parseInt(process.versions.node) < 24 && host.moduleLoadList?.length) {
  new PerformanceObserver(() => (nextSearch = 0)).observe({ type: 'net' });
}

/** As `hasHttp2()` last found, or as the channels have told since. */
export function knowsOfHttp2(): boolean {
  return open.size > 0;
}

export function hasHttp2(): boolean {
  if (open.size === 0) search();
  return open.size > 0;
}

/** TLS copies what a session writes, so only such a session's write has the pointer. */
export function hasCleartextHttp2(): boolean {
  if (cleartext === 0) search();
  return cleartext > 0;
}
