'use strict';

const fc = require('fast-check');
const { decode, encode } = require('native-byte-buffer/text');

const { thrown } = require('../support/kit');
const { checkAll } = require('../support/models');
const { mistakeOf, take } = require('../support/text');

const encoded = (source, format) => take(encode(source, format)).toString('latin1');
const decoded = (source, format) => take(decode(source, format));

// RFC 4648, section 10.
test.each([
  ['', '', ''],
  ['f', 'Zg==', '66'],
  ['fo', 'Zm8=', '666F'],
  ['foo', 'Zm9v', '666F6F'],
  ['foob', 'Zm9vYg==', '666F6F62'],
  ['fooba', 'Zm9vYmE=', '666F6F6261'],
  ['foobar', 'Zm9vYmFy', '666F6F626172'],
])('%p is %p and %p', (text, base64, base16) => {
  expect([encoded(text, 'base64'), encoded(text, 'hex')]).toEqual([base64, base16.toLowerCase()]);
  expect([`${decoded(base64, 'base64')}`, `${decoded(base16, 'hex')}`]).toEqual([text, text]);
});

test.each(['base64', 'base64url', 'hex'])('%s agrees with Buffer', (format) => {
  checkAll(fc.uint8Array({ maxLength: 50 }).map(Buffer.from), (bytes) => {
    expect(encoded(bytes, format)).toBe(bytes.toString(format));
    expect(decoded(bytes.toString(format), format)).toEqual(bytes);
  });
});

test('base64 takes and refuses what atob does', () => {
  checkAll(fc.string({ unit: fc.constantFrom(...'AQz+/== \r\n-') }), (text) => {
    const outcomeOf = (run) => {
      try {
        return run();
      } catch {
        return 'refused';
      }
    };
    const valid = /^([^=-]{4})*([^=-]{2}(==)?|[^=-]{3}=?)?$/.test(text.replace(/\s/g, ''));
    expect(outcomeOf(() => decoded(text, 'base64').toString('latin1'))).toBe(
      valid ? atob(text) : 'refused',
    );
  });
});

test('url agrees with encodeURIComponent, but also escapes its five marks', () => {
  checkAll(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), (text) => {
    const escape = (mark) => `%${Buffer.from(mark).toString('hex').toUpperCase()}`;
    expect(encoded(text, 'url')).toBe(encodeURIComponent(text).replace(/[!'()*]/g, escape));
    expect(decoded(encodeURI(text), 'url').toString()).toBe(text);
  });
});

test.each([
  ['é = 1', '=C3=A9 =3D 1'],
  ['end \r\ntab\t', 'end=20\r\ntab=09'],
  ['bare\nbreaks\r', 'bare=0Abreaks=0D'],
  ['x'.repeat(76), 'x'.repeat(76)],
  ['x'.repeat(77), `${'x'.repeat(75)}=\r\nxx`],
  [`${'x'.repeat(73)}=x`, `${'x'.repeat(73)}=\r\n=3Dx`],
])('quoted-printable writes %j as %j', (text, written) => {
  expect(encoded(text, 'quoted-printable')).toBe(written);
});

test('quoted-printable has short, printable lines, and gives any bytes back', () => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('ab =\t\r\n')));
  checkAll(fc.array(byte, { maxLength: 200, size: 'max' }).map(Buffer.from), (bytes) => {
    const text = encoded(bytes, 'quoted-printable');
    for (const line of text.split('\r\n')) expect(line).toMatch(/^([\t -~]{0,75}[!-~])?$/);
    expect(decoded(text, 'quoted-printable')).toEqual(bytes);
  });
});

test('quoted-printable reads what mail does to it', () => {
  expect(`${decoded('so=\nft= \t\r\n =c3=a9 \t\r\nhard \nend ', 'quoted-printable')}`).toBe(
    'soft é\r\nhard\nend',
  );
});

test.each([
  ['base64', 'Zm9v!', 'invalid', 4],
  ['base64', 'Zm9v-_', 'invalid', 4],
  ['base64url', 'Zm+v', 'invalid', 2],
  ['base64', 'Zg==Zg==', 'invalid', 4],
  ['base64', 'Zm8==', 'invalid', 4],
  ['base64', 'Zm9vY', 'incomplete', 5],
  ['base64', 'Zg=', 'incomplete', 3],
  ['hex', '00g0', 'invalid', 2],
  ['hex', '000g', 'invalid', 3],
  ['hex', '00g', 'invalid', 2],
  ['hex', '000', 'incomplete', 2],
  ['url', 'a%2g', 'invalid', 1],
  ['url', 'a%2', 'incomplete', 1],
  ['url', 'a%', 'incomplete', 1],
  ['quoted-printable', 'a= b', 'invalid', 1],
  ['quoted-printable', 'a=4', 'incomplete', 1],
])('%s refuses %p as %s at %d', (format, text, reason, offset) => {
  expect(mistakeOf(() => decode(text, format))).toEqual([reason, offset]);
});

test('refuses an unknown format, and what is not bytes', () => {
  expect(thrown(() => encode('a', 'base32')).code).toBe('ERR_OUT_OF_RANGE');
  expect(thrown(() => decode(1, 'hex')).code).toBe('ERR_INVALID_ARG_TYPE');
});
