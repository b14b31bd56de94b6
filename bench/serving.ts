// An HTTP server in a busy process, whose clients have a process of their own.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';

import { underLoad } from './busy-process';
import type { Settings, Work } from './case';
import { processorTime } from './processor-time';

export const CONNECTIONS = 32;

export type Answer = (request: IncomingMessage, response: ServerResponse) => Promise<unknown>;

/** What the clients do again and again, with a body or a file of `size` bytes. */
type Traffic = 'download' | 'upload' | 'form';

export async function serving(
  settings: Settings,
  traffic: Traffic,
  size: number,
  answer: Answer,
): Promise<Work> {
  const server = http.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const script =
    traffic === 'download'
      ? [require.resolve('./http-load')]
      : [require.resolve('./stream-load'), traffic];
  const client = [...script, ...[port, CONNECTIONS, size].map(String)];
  return underLoad(
    settings,
    (done) =>
      new Promise((resolve, reject) => {
        server.on('request', (request, response) => {
          answer(request, response.on('finish', done)).catch(reject);
        });
        spawn(process.execPath, client, { stdio: 'ignore' }).on('exit', resolve);
      }),
  );
}

/**
 * Two ways to give a small download, by short turns in one server. Two processes differ by a third,
 * which hides a difference of a tenth. A large answer would outlast its turn.
 *
 * @param figure The name under which it gives the first way's CPU time over the second's.
 */
export async function servingByTurns(
  settings: Settings,
  size: number,
  ways: [Answer, Answer],
  figure: string,
): Promise<Work> {
  const answersInTurn = settings.quick ? 1 : 128;
  const starts: number[] = [];
  let answers = 0;
  const work = await serving(settings, 'download', size, (request, response) => {
    if (answers++ % answersInTurn === 0) starts.push(processorTime());
    return ways[(starts.length - 1) % 2](request, response);
  });
  function ratio() {
    const rounds = Math.floor((starts.length - 1) / 2);
    const spent = [0, 0];
    // The first half is the warm-up.
    for (let turn = 2 * Math.floor(rounds / 2); turn < 2 * rounds; turn++) {
      spent[turn % 2] += starts[turn + 1] - starts[turn];
    }
    return spent[0] / spent[1];
  }
  return { ...work, figures: () => ({ [figure]: ratio() }) };
}
