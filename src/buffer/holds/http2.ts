// HTTP/2 keeps a pointer with no request. A stream has it while flow control delays a write. If the
// stream is then cut short, Node lets go of the Buffer while a cleartext session is still sending it.

import { subscribe } from 'node:diagnostics_channel';
import type { Http2Stream } from 'node:http2';
import { performance, PerformanceObserver } from 'node:perf_hooks';

import { native, Phase } from '../../native/binding';
import { markNow } from './marks';
import { host, IS_TESTED, REPORTS_STREAMS } from './runtime';

const modules = Array.isArray(host.moduleLoadList) ? (host.moduleLoadList as unknown[]) : [];
// A list that lacks this, which every thread loads, cannot show that anything else is absent.
let mayBeLoaded = !IS_TESTED || !modules.includes('Internal Binding fs');
let modulesSeen = 0;

function isLoaded(): boolean {
  if (!mayBeLoaded && modules.length > modulesSeen) {
    mayBeLoaded = modules.includes('Internal Binding http2', modulesSeen);
    modulesSeen = modules.length;
  }
  return mayBeLoaded;
}

/** Once the loop has turned, a stream may be open that was reported before anybody listened. */
const hearsOfAll = REPORTS_STREAMS && (performance.nodeTiming.loopStart < 0 || !isLoaded());

const heard = new WeakSet<Http2Stream>();
let openStreams = 0;
let cutShortAt = 0;

function noteCutShort(): void {
  cutShortAt = markNow();
}

function onStream(message: unknown): void {
  const { stream } = message as { stream: Http2Stream };
  if (heard.has(stream) || stream.destroyed) return;
  heard.add(stream);
  openStreams++;
  // TLS copies what a session writes.
  const isCleartext = stream.session?.encrypted !== true;
  stream.once('close', () => {
    openStreams--;
    if (isCleartext && !stream.writableFinished) noteCutShort();
  });
}

if (hearsOfAll) {
  for (const event of ['server.stream.created', 'client.stream.created', 'client.stream.start']) {
    subscribe(`http2.${event}`, onStream);
  }
}

/** Whether HTTP/2 may have a view that was made after the mark `since`. */
export function http2MayHave(since: number): boolean {
  return hearsOfAll ? openStreams > 0 || cutShortAt > since : isLoaded();
}

/** For debug mode. */
export function hasOpenStream(): boolean {
  return openStreams > 0;
}

/** Where no channel tells how a stream ends, this tells that one has, after the turn's immediates. */
let ends: PerformanceObserver | undefined;

/** Only a session's write that began before this mark can have a Buffer that Node has let go of. */
export function lastCutShort(): number {
  if (hearsOfAll || !isLoaded()) return cutShortAt;
  if (ends === undefined) {
    (ends = new PerformanceObserver(noteCutShort)).observe({ type: 'http2' });
    noteCutShort();
  }
  if (ends.takeRecords().length > 0) noteCutShort();
  return native.loopPhase() === Phase.BetweenPolls ? cutShortAt : Infinity;
}

/** For when no such write is left. */
export function forgetCutShort(): void {
  cutShortAt = 0;
}
