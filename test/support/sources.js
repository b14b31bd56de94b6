'use strict';

// Every kind of source that a test can drive: `give(chunk)`, `end()` and `fail(error)`.

const { Readable } = require('node:stream');

/** The listeners that a stream has beyond those that it had. */
function watchListeners(stream) {
  const count = () => stream.eventNames().reduce((n, name) => n + stream.listenerCount(name), 0);
  const before = count();
  return () => count() - before;
}

function readable() {
  const source = new Readable({ objectMode: true, read() {} });
  const added = watchListeners(source);
  return {
    source,
    give: (chunk) => source.push(chunk),
    end: () => source.push(null),
    fail: (error) => source.destroy(error),
    isLetGo: () => source.destroyed && added() === 0,
  };
}

function web(wrap = (stream) => stream) {
  let [controller, over] = [undefined, false];
  const stream = new ReadableStream({
    start: (given) => void (controller = given),
    cancel: () => void (over = true),
  });
  return {
    source: wrap(stream),
    give: (chunk) => over || controller.enqueue(chunk),
    end: () => over || ((over = true), controller.close()),
    fail: (error) => ((over = true), controller.error(error)),
    isLetGo: () => over && !stream.locked,
  };
}

function iterable() {
  const [ready, asked] = [[], []];
  let over = false;
  const answer = (step) => (asked.length > 0 ? asked.shift()(step) : ready.push(step));
  const iterator = {
    next: () =>
      new Promise((go) => (ready.length > 0 ? go(ready.shift()) : asked.push(go))).then((step) =>
        step(),
      ),
    return: async () => ((over = true), { done: true }),
  };
  return {
    source: { [Symbol.asyncIterator]: () => iterator },
    give: (value) => answer(() => ({ value })),
    end: () => answer(() => ((over = true), { done: true })),
    fail: (error) => answer(() => ((over = true), Promise.reject(error))),
    isLetGo: () => over,
  };
}

const sources = [
  ['a Readable', readable],
  ['a web stream', () => web()],
  ['a Response', () => web((stream) => new Response(stream))],
  ['an async iterable', iterable],
];

module.exports = { sources, watchListeners };
