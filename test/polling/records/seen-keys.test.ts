import { expect, test } from 'vitest';
import { KeyDefinition, keyHash } from '../../../src/base/support/fingerprint.ts';
import { SeenKeys } from '../../../src/polling/records/seen-keys.ts';

const key = new KeyDefinition('picks', ['id']);
const hashOf = (id) => keyHash(key.fingerprint(String(id), {}));

test('a million neighbouring keys are all told apart, and none is forgotten', () => {
  const seen = new SeenKeys();
  const walk = () => {
    const occurrences = new Set();
    for (let id = 0; id < 1_000_000; id++) {
      if (id % 1000 === 0) seen.nextPage();
      occurrences.add(seen.meet(hashOf(id)));
    }
    return [...occurrences];
  };
  expect([walk(), walk()]).toEqual([['first'], ['earlier-page']]);
  expect([seen.meet(hashOf(999_999)), seen.has(hashOf(5)), seen.has(hashOf(-5))]).toEqual(['same-page', true, false]);
});

test.for([4094, 4095, 4096, 8190, 8192])('a key from %i pages ago is not taken for one of this page', (pages) => {
  const seen = new SeenKeys();
  seen.meet(hashOf(1));
  for (let page = 0; page < pages; page++) seen.nextPage();
  expect(seen.meet(hashOf(1))).toBe('earlier-page');
});

test('a key past the limit is refused', () => {
  const seen = new SeenKeys(3);
  for (const id of [1, 2, 3, 1]) seen.meet(hashOf(id));
  expect(() => seen.meet(hashOf(4))).toThrow(/can tell 3 records apart/);
});
