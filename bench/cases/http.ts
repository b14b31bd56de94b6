// Files and kept buffers out of a busy server, and forms into it.

import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import fs from 'node:fs/promises';

import type { Case, CaseGroup, Contender, Input } from '../case';
import { withPeer } from '../peers';
import { type Answer, CONNECTIONS, serving, servingByTurns } from '../serving';
import { nbb, nbbHttp } from '../subpaths';
import { cpuRatio, ownFigure, rssRatio, timeRatio } from '../targets';
import { formatSize, KiB, MiB } from '../units';
import { concat } from './streams';

const [SEND, END, BUSBOY] = ['the send package', 'res.end', 'busboy and Buffer.concat'];
/** Most of the time is the kernel's, and differs by a third from one process to the next. */
const PROCESSES = 7;
const TYPE = 'video/mp4';
const IS_NODE_24 = parseInt(process.versions.node) >= 24;

const titleOf = (what: string, size: number) =>
  `Busy server, CPU time: ${what} of ${formatSize(size)}, on ${CONNECTIONS} connections`;

const videoOf = (size: number): Input => ({
  file: `video-${size}.mp4`,
  write: (path) => fs.writeFile(path, Buffer.alloc(size, 'video')),
});

function fileCase(name: string, size: number, atMost: number): Case {
  const video = videoOf(size);
  return {
    name,
    title: titleOf('send a file', size),
    inputs: [video],
    processes: PROCESSES,
    contenders: {
      sendFile(settings) {
        const { sendFile } = nbbHttp();
        const options = { root: process.cwd() };
        return serving(settings, 'download', size, (_, response) =>
          sendFile(response, video.file, options),
        );
      },
      [SEND]: withPeer('send', (send, settings) => {
        const options = { root: process.cwd() };
        return serving(settings, 'download', size, (request, response) => {
          send(request, `/${video.file}`, options).pipe(response);
          return Promise.resolve();
        });
      }),
    },
    targets: [{ ...cpuRatio('sendFile', SEND), atMost }],
  };
}

function sendKept(size: number): Answer {
  const { send } = nbbHttp();
  const kept = nbb().NativeByteBuffer.from(Buffer.alloc(size, 'video'));
  return (_, response) => send(response, kept, { type: TYPE });
}

function endKept(size: number): Answer {
  const kept = Buffer.alloc(size, 'video');
  return (_, response) => {
    response.setHeader('Content-Type', TYPE).end(kept);
    return Promise.resolve();
  };
}

const keptCase = (name: string, size: number): Case => ({
  name,
  title: titleOf('send a kept buffer', size),
  processes: PROCESSES,
  contenders: {
    send: (settings) => serving(settings, 'download', size, sendKept(size)),
    [END]: (settings) => serving(settings, 'download', size, endKept(size)),
  },
  targets: [{ ...cpuRatio('send', END), atMost: 1.2 }],
});

function smallKeptCase(name: string, size: number): Case {
  const [BOTH, RATIO] = ['both, by turns', `send / ${END}`];
  const apart = keptCase(name, size);
  const both: Contender = (settings) =>
    servingByTurns(settings, size, [sendKept(size), endKept(size)], RATIO);
  return {
    ...apart,
    contenders: { ...apart.contenders, [BOTH]: both },
    targets: [{ ...ownFigure(BOTH, RATIO, `CPU time of ${RATIO}, by turns`), atMost: 1.2 }],
  };
}

function answerIfWhole(response: ServerResponse, photo: Buffer | undefined, size: number) {
  if (photo?.length !== size) throw new Error('the file is not whole');
  response.end();
}

const formCase = (name: string, size: number): Case => ({
  name,
  title: titleOf('receive a form with a file', size),
  contenders: {
    collectForm(settings) {
      const { collectForm } = nbbHttp();
      const budget = new (nbb().MemoryBudget)({ maxBytes: 256 * MiB });
      return serving(settings, 'form', size, async (request, response) => {
        const job = budget.job();
        const { files } = await collectForm(request, { job });
        answerIfWhole(response, files[0]?.data.bytes(), size);
        job.close();
      });
    },
    'collectForm with no job'(settings) {
      const { collectForm } = nbbHttp();
      return serving(settings, 'form', size, async (request, response) => {
        const form = await collectForm(request);
        answerIfWhole(response, form.files[0]?.data.bytes(), size);
        form.close();
      });
    },
    [BUSBOY]: withPeer('busboy', (busboy, settings) =>
      serving(settings, 'form', size, async (request, response) => {
        const files: Promise<Buffer>[] = [];
        const fields = new URLSearchParams();
        await new Promise((resolve, reject) => {
          const parser = busboy({ headers: request.headers });
          parser.on('field', fields.append.bind(fields));
          parser.on('file', (_, file: Readable) => files.push(concat(file)));
          request.pipe(parser.on('close', resolve).on('error', reject));
        });
        answerIfWhole(response, await files.pop(), size);
      }),
    ),
  },
  targets: [
    { ...cpuRatio('collectForm', BUSBOY), atMost: IS_NODE_24 ? 0.75 : 0.4 },
    { ...rssRatio('collectForm', BUSBOY), atMost: 1 },
  ],
});

const parsing =
  (parts: number, size: number): Contender =>
  () => {
    const { collectForm } = nbbHttp();
    const head = '--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n';
    const part = Buffer.concat([
      Buffer.from(head),
      Buffer.alloc(size, '\r\n-'),
      Buffer.from('\r\n'),
    ]);
    const bytes = Buffer.concat([...Array<Buffer>(parts).fill(part), Buffer.from('--b--')]);
    const headers = { 'content-type': 'multipart/form-data; boundary=b' };
    async function run() {
      const body = new ReadableStream({
        start(controller) {
          controller.enqueue(bytes);
          controller.close();
        },
      });
      const init = { method: 'POST', headers, body, duplex: 'half' } as const;
      (await collectForm(new Request('http://localhost', init), { maxParts: parts })).close();
    }
    return { run };
  };

function growthCase(parts: number): Case {
  const [BASE, LARGER, MORE] = [
    `${parts} files of 4 KiB`,
    'ten times the size',
    'ten times the files',
  ];
  return {
    name: 'http-form-growth',
    title: 'A form whose data nearly holds its boundary all the way',
    contenders: {
      [BASE]: parsing(parts, 4 * KiB),
      [LARGER]: parsing(parts, 40 * KiB),
      [MORE]: parsing(10 * parts, 4 * KiB),
    },
    targets: [LARGER, MORE].map((more) => ({ ...timeRatio(more, BASE), atMost: 15 })),
  };
}

export const cases: CaseGroup = ({ quick }): Case[] => [
  fileCase('http-file-64kib', 64 * KiB, 0.6),
  fileCase('http-file-1mib', MiB, 0.5),
  fileCase('http-file-8mib', 8 * MiB, IS_NODE_24 ? 0.25 : 0.5),
  smallKeptCase('http-kept-64kib', 64 * KiB),
  keptCase('http-kept-1mib', MiB),
  keptCase('http-kept-8mib', 8 * MiB),
  formCase('http-form-4mib', 4 * MiB),
  growthCase(quick ? 100 : 1000),
];
