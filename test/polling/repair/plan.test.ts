import { expect, test } from 'vitest';
import { fateOfRecord, fateOfRow } from '../../../src/polling/repair/plan.ts';

test.for([
  ['this_version', true, 'missing', 'same'],
  ['another_version', true, 'same', 'changed'],
  ['another_version', true, 'superseded', 'same'],
  ['formerly', true, 'same', 'moved'],
  ['formerly', true, 'changed', 'changed'],
  ['nothing', true, 'same', 'missing'],
  ['nothing', false, 'same', 'same'],
  ['nothing', false, 'missing', 'missing'],
])(
  'a row of which the stream holds %s (complete: %s), and that dedup calls %s, is %s',
  ([held, streamIsComplete, dedup, fate]) => {
    expect(fateOfRow({ held, streamIsComplete, dedup })).toBe(fate);
  },
);

test.for([
  [{}, 'surplus'],
  [{ listed: 'yes' }, 'listed'],
  [{ listed: 'yes', isFormer: true }, 'listed'],
  [{ listed: 'yes', isFormer: true, hasSuccessor: true }, 'moved'],
  [{ listed: 'maybe' }, 'unverified'],
  [{ listed: 'dropped', age: 'archived' }, 'surplus'],
  [{ listed: 'dropped', isImported: true }, 'imported'],
  [{ age: 'archived' }, 'archived'],
  [{ age: 'outside_range' }, 'outside_range'],
  [{ age: 'unknown' }, 'unplaced'],
])('a record with %j is %s', ([facts, fate]) => {
  const unlisted = { isFormer: false, hasSuccessor: false, listed: 'no', isImported: false, age: 'current' };
  expect(fateOfRecord({ ...unlisted, ...facts })).toBe(fate);
});
