import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyDefinition } from '../../../src/base/support/fingerprint.ts';
import { isObject } from '../../../src/base/support/json.ts';

const key = new KeyDefinition('picks', ['id']);
const content = (value) => {
  const { content0, content1 } = key.fingerprint('1', { value });
  return `${content0} ${content1}`;
};
const ordered = (value, order) => {
  if (Array.isArray(value)) return value.map((item) => ordered(item, order));
  return isObject(value)
    ? Object.fromEntries(
        Object.keys(value)
          .sort(order)
          .map((name) => [name, ordered(value[name], order)]),
      )
    : value;
};
const json = fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.parse(JSON.stringify(value)));

test('the order of properties is no part of the content', () => {
  fc.assert(
    fc.property(json, (value) => content(value) === content(ordered(value, (a, b) => (a < b ? 1 : -1)))),
    { seed: 1, numRuns: 500 },
  );
});

test('different content has a different hash', () => {
  const same = (a, b) => JSON.stringify(ordered(a)) === JSON.stringify(ordered(b));
  fc.assert(
    fc.property(json, json, (a, b) => same(a, b) === (content(a) === content(b))),
    { seed: 2, numRuns: 1000 },
  );
  const close = [
    1,
    '1',
    [1],
    null,
    'null',
    [],
    {},
    [1, 2],
    [2, 1],
    { a: 1, b: 2 },
    { a: 2, b: 1 },
    { a: null },
    ['ab', ''],
    ['a', 'b'],
  ];
  expect(new Set(close.map(content)).size).toBe(close.length);
});

test('the parts of a key cannot run together, and a key is one line', () => {
  const pair = new KeyDefinition('picks', ['a', 'b']);
  const part = fc.string({ unit: fc.constantFrom('a', '"', ',', '\n', '[', ']', '\\'), minLength: 1, maxLength: 3 });
  const property = fc.property(part, part, part, part, (a, b, c, d) => {
    expect(pair.textOf({ a, b }) === pair.textOf({ a: c, b: d })).toBe(a === c && b === d);
    expect(key.textOf({ id: a }) === key.textOf({ id: c })).toBe(a === c);
    expect(pair.textOf({ a, b }) + key.textOf({ id: a })).not.toContain('\n');
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});
