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
