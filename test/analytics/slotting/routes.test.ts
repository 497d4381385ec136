import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Layout, looksTurned } from '../../../src/analytics/slotting/layout.ts';
import { ROUTE_KINDS } from '../../../src/analytics/slotting/routes/routes.ts';

const stopsAt = (...points) => points.map(([x, y], sequence) => ({ x, y, sequence }));
const ONE_BLOCK = new Layout({ x: 0, y: 0 }, [0, 20]);
const TWO_BLOCKS = new Layout({ x: 0, y: 0 }, [0, 10, 20]);
const BOTH_SIDES = new Layout({ x: 0, y: 0 }, [-10, 0, 10]);

test.for([
  ['s-shape', 'through two aisles', ONE_BLOCK, stopsAt([3, 2], [6, 2]), 12 + 40],
  ['s-shape', 'into the last of three', ONE_BLOCK, stopsAt([3, 2], [6, 2], [9, 5]), 18 + 40 + 10],
  ['s-shape', 'only through the near block', TWO_BLOCKS, stopsAt([3, 2], [6, 2]), 12 + 20],
  ['s-shape', 'to the far block', TWO_BLOCKS, stopsAt([3, 12]), 20 + 6 + 4],
  ['return', 'in and out of each aisle', ONE_BLOCK, stopsAt([3, 2], [3, 5], [6, 1]), 12 + 10 + 2],
  ['return', 'on both sides of the depot', BOTH_SIDES, stopsAt([-3, 2], [6, -4]), 18 + 4 + 8],
  ['sequence', 'back and forth, as numbered', ONE_BLOCK, stopsAt([6, 1], [3, 1], [6, 2]), 7 + 5 + 6 + 8],
  ['sequence', 'over the middle cross aisle', TWO_BLOCKS, stopsAt([3, 9], [6, 9]), 12 + 5 + 15],
  ['shortest', 'each aisle once', ONE_BLOCK, stopsAt([6, 1], [3, 1], [6, 2]), 12 + 2 + 4],
])('%s goes %s', ([route, , layout, stops, length]) => {
  expect(ROUTE_KINDS[route](layout).length(stops)).toBe(length);
});

const point = fc.tuple(fc.integer({ min: -4, max: 4 }), fc.integer({ min: -12, max: 12 }));
const tour = fc.array(point, { minLength: 1, maxLength: 6 }).map((points) => stopsAt(...points));
const orders = (stops) =>
  stops.length < 2
    ? [stops]
    : stops.flatMap((first, at) => orders(stops.toSpliced(at, 1)).map((rest) => [first, ...rest]));

test('no route beats the best order of the stops, and "shortest" comes near it', () => {
  const excess = fc.sample(tour, { seed: 4, numRuns: 150 }).map((stops) => {
    const inOrder = (order) =>
      ROUTE_KINDS.sequence(BOTH_SIDES).length(order.map((stop, sequence) => ({ ...stop, sequence })));
    const best = Math.min(...orders(stops).map(inOrder));
    for (const route of Object.values(ROUTE_KINDS))
      expect(route(BOTH_SIDES).length([...stops])).toBeGreaterThanOrEqual(best);
    return ROUTE_KINDS.shortest(BOTH_SIDES).length(stops) / (best || 1) - 1;
  });
  expect(excess.reduce((total, each) => total + each) / excess.length).toBeLessThan(0.02);
});

test('what one more stop adds to a sequence is what walking it again gives', () => {
  const route = ROUTE_KINDS.sequence(BOTH_SIDES);
  const property = fc.property(tour, fc.nat(), (stops, at) => {
    const others = stops.toSpliced(at % stops.length, 1);
    expect(route.addedTo(others)(stops[at % stops.length])).toBe(route.length(stops) - route.length(others));
  });
  fc.assert(property, { seed: 4 });
});

test('the codes show which way the aisles run', () => {
  const slots = Array.from({ length: 40 }, (_, n) => ({ code: `A${n % 4}-${n}`, point: { x: 3 * (n % 4), y: n } }));
  expect(looksTurned(slots)).toBe(false);
  expect(looksTurned(slots.map(({ code, point }) => ({ code, point: { x: point.y, y: point.x } })))).toBe(true);
});
