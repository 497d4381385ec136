import { expect, test } from 'vitest';
import { floorPlan } from '../../../src/app/console/parts/floor-plan.ts';

test.for([
  [
    ['A-10-1', 'A-2-1', 'B-2-3'],
    ['A', 'B'],
    ['2', '10'],
  ],
  [
    ['DC1/A/01', 'DC1/B/02'],
    ['A', 'B'],
    ['01', '02'],
  ],
  [
    ['A1119504', 'A0721204'],
    ['A07', 'A11'],
    ['19', '21'],
  ],
  [
    ['B12', 'C07'],
    ['B', 'C'],
    ['07', '12'],
  ],
])('%j lie in the aisles %j and the bays %j', ([codes, aisles, bays]) => {
  expect(floorPlan(codes.map((location_code) => ({ location_code, picks: 1 })))).toMatchObject({ aisles, bays });
});

test('a large floor is shown in ranges of its real aisles and bays, with no pick lost', () => {
  const rows = Array.from({ length: 45 * 77 }, (_, n) => ({
    location_code: `${1 + (n % 45)}-${1 + Math.floor(n / 45)}-5`,
    picks: 1,
  }));
  const { aisles, bays, squares } = floorPlan(rows);
  expect([aisles[0], aisles.at(-1), bays[1], bays.at(-1)]).toEqual(['1–2', '45', '3–4', '77']);
  expect([...squares.values()].flat()).toHaveLength(rows.length);
});
