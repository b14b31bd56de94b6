import { finished, type Readable } from 'node:stream';
import { clearImmediate, setImmediate } from 'node:timers';

import { withCode } from '../../base/errors';
import { type Feed, type Inlet, toLength } from './feed';

/** What HTTP and HTTP/2 messages and streams add to a Readable. */
interface Message extends Readable {
  httpVersion?: unknown;
  method?: unknown;
  statusCode?: unknown;
  headers?: Record<string, unknown>;
  req?: { method?: unknown };
  respond?: unknown;
  aborted?: unknown;
  rstCode?: unknown;
}

/** To destroy one of these would end the connection or the stream that its answer needs. */
function awaitsAnswer({ httpVersion, method, respond }: Message): boolean {
  return (httpVersion !== undefined && typeof method === 'string') || typeof respond === 'function';
}

function declaredBy(message: Message): number | undefined {
  const hasNoBody = message.statusCode === 304 || message.req?.method === 'HEAD';
  if (message.httpVersion === undefined || hasNoBody || message.readableDidRead) return undefined;
  return toLength(message.headers?.['content-length']);
}

/** An HTTP/2 stream that is reset ends as a whole one does. */
function wasCutShort(message: Message): boolean {
  return awaitsAnswer(message) ? message.aborted === true : Boolean(message.rstCode);
}

function cutShort(): Error {
  const error = new Error('the other side reset the stream before its end');
  return withCode(error, 'ERR_STREAM_PREMATURE_CLOSE');
}

/** Resolves when it has closed, or after a turn. What it says while it closes is of no interest. */
function destroy(stream: Readable): Promise<void> {
  return new Promise((resolve) => {
    const ignore = (): void => undefined;
    const onClose = (): void => {
      clearImmediate(turn);
      stream.off('error', ignore).off('close', onClose);
      resolve();
    };
    const turn = setImmediate(() => {
      if (stream.closed) onClose();
      resolve();
    });
    stream.on('error', ignore).on('close', onClose).destroy();
  });
}

/** It listens for 'data', since `read()` would join the chunks, which is a copy. */
export function readableFeed(stream: Readable, inlet: Inlet): Feed {
  const onData = (chunk: unknown): void => {
    inlet.chunk(chunk);
  };
  const declared = declaredBy(stream);
  stream.pause().on('data', onData);
  const stopWatching = finished(stream, { writable: false }, (error) => {
    if (error || wasCutShort(stream)) inlet.fail(error ?? cutShort());
    else inlet.end();
  });
  return {
    declared,
    resume: () => void stream.resume(),
    pause: () => void stream.pause(),
    async release(ended) {
      stream.off('data', onData);
      stopWatching();
      if (ended) return;
      // The rest of a body is thrown away, since the next request lies behind it.
      if (awaitsAnswer(stream) && !stream.destroyed) {
        stream.resume();
        return;
      }
      const closed = destroy(stream);
      // These may be handles.
      for (let left = stream.readableObjectMode ? stream.readableLength : 0; left > 0; left--) {
        inlet.chunk(stream.read());
      }
      await closed;
    },
  };
}
