'use strict';

const { inspect } = require('node:util');

const { NativeByteBuffer, Scope, stats, thrown } = require('../support/kit');
const { testClosable } = require('../support/members');

let scope, log;
beforeEach(() => {
  scope = new Scope();
  log = [];
});

const resource = (name, error) => ({
  [Symbol.dispose]() {
    log.push(name);
    if (error) throw error;
  },
});

testClosable(Scope, () => new Scope());

test('closes what it was given, last first, and once', () => {
  const twice = resource('a');
  const cleanup = () => log.push('deferred');
  expect(scope.use(twice)).toBe(twice);
  scope.defer(cleanup);
  scope.use(NativeByteBuffer.alloc(8));
  scope.use(new Scope()).use(resource('inner'));
  scope.use(twice);
  scope.defer(cleanup);
  expect(inspect(scope)).toBe('Scope { size: 5, closed: false }');
  scope.close();
  scope.close();
  expect(log).toEqual(['deferred', 'inner', 'deferred', 'a']);
  expect(stats().liveBuffers).toBe(0);
});

describe.each(['close', 'clear'])('%s()', (method) => {
  test('throws a single error as it is, after closing the rest', () => {
    const error = new Error('b');
    for (const each of [resource('a'), resource('b', error), resource('c')]) scope.use(each);
    expect(thrown(() => scope[method]())).toBe(error);
    expect(log).toEqual(['c', 'b', 'a']);
  });

  test('reports every error, in the order that they came', () => {
    const errors = [new Error('c'), 'not an Error'];
    for (const each of [resource('a', errors[1]), resource('b'), resource('c', errors[0])]) {
      scope.use(each);
    }
    const error = thrown(() => scope[method]());
    expect(error).toMatchObject({ name: 'AggregateError', code: 'ERR_NBB_CLEANUP', errors });
    expect(log).toEqual(['c', 'b', 'a']);
    expect(scope.closed).toBe(method === 'close');
  });

  test('lets a cleanup spare a later resource, or close the scope', () => {
    scope.use(resource('a'));
    const spared = scope.use(resource('spared'));
    scope.defer(() => scope.close());
    scope.defer(() => scope.forget(spared));
    scope[method]();
    expect(log).toEqual(['a']);
  });
});

test('clear() leaves it usable, and keeps what a cleanup adds for the next time', () => {
  scope.defer(() => scope.use(resource('added')));
  scope.clear();
  expect(log).toEqual([]);
  scope.use(resource('b'));
  scope.close();
  expect(log).toEqual(['b', 'added']);
});

test('forget() lets a resource escape', () => {
  const buffer = scope.use(NativeByteBuffer.from('kept'));
  expect(scope.forget(buffer)).toBe(buffer);
  scope.close();
  expect(buffer.bytes().toString()).toBe('kept');
  buffer.close();
});

test.each([undefined, null, 1, {}, { close() {} }, Promise.resolve()])('refuses %p', (value) => {
  for (const method of ['use', 'forget', 'defer']) {
    expect(thrown(() => scope[method](value)).code).toBe('ERR_INVALID_ARG_TYPE');
  }
});
