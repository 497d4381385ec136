import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildRequest } from '../../../src/polling/wms/request.ts';

const BASE = new URL('https://wms.test/api/v2/?site=7');
const build = (request, values) =>
  buildRequest(BASE, {}, { method: 'POST', path: '', query: {}, headers: {}, ...request }, values);

test('any text arrives as itself, wherever it lands', () => {
  const request = {
    path: '/waves/{{parent.id}}/picks',
    query: { q: 'x {{cursor}}' },
    body: { deep: [{ whole: '{{cursor}}', part: '<{{cursor}}>' }] },
  };
  const texts = fc
    .oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom('{{size}}', '$&', 'a/../b', '%2e%2e', '?x=1#y', '"}'))
    .filter((text) => !/^\.{0,2}$/.test(text));
  const property = fc.property(texts, (text) => {
    const { url, body } = build(request, { cursor: text, parent: { id: text }, size: 5 });
    expect(url.pathname.split('/').map(decodeURIComponent)).toEqual(['', 'api', 'v2', 'waves', text, 'picks']);
    expect([...url.searchParams]).toEqual([
      ['site', '7'],
      ['q', `x ${text}`],
    ]);
    expect(JSON.parse(body)).toEqual({ deep: [{ whole: text, part: `<${text}>` }] });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a placeholder with no value leaves a parameter out, and is null in a body', () => {
  const { url, body, headers } = build(
    {
      query: { after: '{{cursor}}', $top: '{{size}}' },
      headers: { 'X-After': '{{cursor}}' },
      body: ['{{cursor}}', '{{size}}'],
    },
    { size: 5 },
  );
  expect([url.search, body, headers]).toEqual(['?site=7&$top=5', '[null,5]', { 'content-type': 'application/json' }]);
});

test('a list repeats its parameter, anything deeper is JSON, and a form is a form', () => {
  expect(decodeURIComponent(build({ query: { a: [1, 2], b: [['x', '{{size}}']] } }, { size: 5 }).url.search)).toBe(
    '?site=7&a=1&a=2&b=[["x",5]]',
  );
  expect(
    build({ headers: { 'Content-Type': 'application/x-www-form-urlencoded' }, body: { user: 'a&b' } }, {}).body,
  ).toBe('user=a%26b');
});

test('a value cannot climb out of the path, or break a header', () => {
  expect(() => build({ path: '/waves/{{parent.id}}' }, { parent: { id: '..' } })).toThrow(/cannot stand in a path/);
  expect(() => build({ headers: { 'X-After': '{{cursor}}' } }, { cursor: 'a\r\nb' })).toThrow(/cannot carry/);
});
