import { expect, test } from 'vitest';
import { standingsOf } from '../../../src/analytics/velocity/standing.ts';
import { DAY } from '../../../src/base/support/units.ts';

/** One SKU's days, oldest first, each as its picks by location in the order in which they ended. */
function standingAfter(days) {
  const sku = { name: 'BOLT', parts: [] };
  const names = [...new Set(days.flatMap(Object.keys))];
  sku.parts = names.map((name, index) => ({ name, index, group: sku, picks: 1 }));
  const sums = {
    groups: [sku],
    parts: sku.parts,
    from: 0,
    to: days.length * DAY,
    days: days.map((picks, day) => ({
      day,
      parts: Object.keys(picks).map((name) => names.indexOf(name)),
      picks: Object.values(picks),
      last: Object.keys(picks).map((_, at) => day * DAY + at),
    })),
  };
  const site = { source: {}, isSlot: () => true, isReserve: (name) => name === 'RESERVE' };
  const { home, move, lastSeenAt } = standingsOf(sums, site).get(sku);
  return { home: home.name, movedOn: move?.on, inDoubt: lastSeenAt !== undefined };
}

const WEEK = Array(7).fill({ A: 20 });

test.for([
  ['one stray pick', [...WEEK, { A: 20, B: 1 }], 'A', undefined, false],
  ['a few last picks elsewhere', [...WEEK, { A: 18, B: 2 }], 'A', undefined, true],
  ['a full day elsewhere', [...WEEK, { B: 20 }], 'B', 7, false],
  ['two days elsewhere', [...WEEK, { B: 2 }, { B: 2 }], 'B', 7, false],
  ['a day elsewhere, and back', [...WEEK, { B: 20 }, { A: 20 }], 'A', undefined, false],
  ['days from reserve', [...WEEK, { RESERVE: 30 }, { RESERVE: 30 }], 'A', undefined, false],
])('after %s', ([, days, home, movedOn, inDoubt]) => {
  const standing = standingAfter(days);
  expect([standing.home, standing.inDoubt]).toEqual([home, inDoubt]);
  if (home !== 'A') expect(standing.movedOn).toBe(movedOn);
});
