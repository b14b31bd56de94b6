'use strict';

const { thrown } = require('./kit');

/** The names of a class's methods. */
const methodsOf = (Class) =>
  Object.entries(Object.getOwnPropertyDescriptors(Class.prototype))
    .filter(([name, { value }]) => name !== 'constructor' && typeof value === 'function')
    .map(([name]) => name);

/** The code of the error that `action` throws or rejects with. */
async function codeOf(action) {
  try {
    await action();
  } catch (error) {
    return error.code;
  }
  return 'no error';
}

/** Adds the tests that hold for every closable class. `afterClose` are the methods that still work. */
function testClosable(Class, make, afterClose = []) {
  test('closes twice, and then refuses every call', async () => {
    const object = make();
    expect(object.closed).toBe(false);
    object[Symbol.dispose]();
    object.close();
    expect(object.closed).toBe(true);
    for (const name of methodsOf(Class)) {
      const code = ['close', ...afterClose].includes(name) ? 'no error' : 'ERR_NBB_CLOSED';
      expect([name, await codeOf(() => object[name](1, 1))]).toEqual([name, code]);
    }
  });

  test('refuses a wrong `this`', async () => {
    const lookAlike = Object.create(Class.prototype);
    for (const name of methodsOf(Class)) {
      for (const self of [lookAlike, undefined]) {
        await expect(async () => Class.prototype[name].call(self, 1, 1)).rejects.toMatchObject({
          code: 'ERR_INVALID_ARG_TYPE',
          message: expect.stringMatching(/^this must be/),
        });
      }
    }
    expect(thrown(() => lookAlike.closed).code).toBe('ERR_INVALID_ARG_TYPE');
  });
}

module.exports = { codeOf, testClosable };
