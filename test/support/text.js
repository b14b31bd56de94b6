'use strict';

const { thrown } = require('./kit');

/** A copy of a result's bytes. Closes it. */
function take(buffer) {
  const copy = Buffer.from(buffer.bytes());
  buffer.close();
  return copy;
}

const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');

/** The reason and the offset of the ERR_NBB_ENCODING that `action` throws. */
function mistakeOf(action) {
  const { code, reason, offset, message } = thrown(action);
  expect(code).toBe('ERR_NBB_ENCODING');
  if (offset !== undefined) expect(message).toContain(`at byte ${offset}`);
  return [reason, offset];
}

module.exports = { hex, mistakeOf, take };
