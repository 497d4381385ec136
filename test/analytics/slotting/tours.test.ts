import fc from 'fast-check';
import { Walks } from '../../../src/analytics/slotting/walks.ts';
import { MAX_LINES_A_DAY, readTours, TourChange } from '../../../src/analytics/velocity/tour-sample.ts';
import { VelocityStore } from '../../../src/analytics/velocity/velocity-store.ts';
import { seededRandom, sum } from '../../../src/base/support/numbers.ts';
import { expect, test, times } from '../../helpers/world.ts';
import { daily, study } from './study.ts';

function plainLength(route, points) {
  const aisles = [...new Set(points.map(({ x }) => x))].sort((a, b) => b - a);
  const depths = aisles.map((aisle) => Math.max(...points.filter(({ x }) => x === aisle).map(({ y }) => y)));
  if (route === 'return') return 2 * aisles[0] + 2 * sum(depths);
  return 2 * aisles[0] + (aisles.length % 2 === 0 ? aisles.length * 9 : (aisles.length - 1) * 9 + 2 * depths[0]);
}

test('the gain of moving one stop is that of walking the tour again', () => {
  const point = fc.record({ x: fc.nat(4), y: fc.nat(9) });
  const property = fc.property(
    fc.constantFrom('s-shape', 'return'),
    fc.array(point, { minLength: 1, maxLength: 7 }),
    point,
    (route, points, to) => {
      const walks = new Walks([{ weight: 1, stops: points.map((_, at) => at) }], points, route, 9);
      const after = plainLength(route, [to, ...points.slice(1)]);
      expect(walks.gain(0, points[0], to)).toBe(plainLength(route, points) - after);
      walks.move(0, to);
      expect(walks.total).toBe(after);
    },
  );
  fc.assert(property, { seed: 4, numRuns: 2000 });
});

const cart = (name) => (n, ago) => ({ cart: `${name}-${ago}-${n}` });
// Two pairs of equally busy SKUs. Each pair is always ordered together, and stands in two aisles.
const PAIRS = [
  ['NUT', 'A1', 'n'],
  ['BOLT', 'B1', 'n'],
  ['LAMP', 'A2', 'l'],
  ['BULB', 'B2', 'l'],
].flatMap(([sku, at, order]) => daily(sku, at, 6, 9, 0, cart(order)));
const slots = 'location_code,x,y\nA1,3,2\nA2,3,2\nB1,6,2\nB2,6,2\nBACK,30,40\n';

test('SKUs that are ordered together come together, and a review finds what that saved', async ({ world }) => {
  const ask = await study(world, PAIRS, { tour: 'cart' });
  const { moves, route, check, cost_per_day } = await ask({ slots });
  // From 12 + 80 for each pair, to 6 + 4 and 12 + 4.
  expect([route, cost_per_day, moves.map((move) => move.saving_per_day), check.saving_share]).toEqual([
    's-shape',
    6 * 184,
    [6 * 158],
    0.8587,
  ]);
  expect((await ask({ slots, route: 'return' })).moves[0].saving_per_day).toBe(6 * (40 - 26));
  const now = { [moves[0].sku_id]: moves[0].to, [moves[0].swap_with]: moves[0].from };
  for (const row of ask.rows.filter(({ cart }) => /-[01]-/.test(cart)))
    row.location_code = now[row.sku_id] ?? row.location_code;
  await world.poll();
  expect((await ask({ slots })).moves).toEqual([]);
  expect((await ask({ slots, kind: 'review' })).saving_per_day).toBe(6 * 158);
});

test('corrections and deletes leave the tours as the records now are', async ({ world }) => {
  const ask = await study(world, PAIRS, { tour: 'cart' });
  for (const row of ask.rows) Object.assign(row, row.sku_id === 'BULB' ? { gone: true } : { cart: `alone-${row.id}` });
  await world.poll();
  expect((await ask({ slots })).cost_per_day).toBe(6 * (10 + 16 + 10));
});

test('with no tours, the answer says what it assumes, and a route is refused', async ({ world }) => {
  const ask = await study(world, PAIRS);
  expect(await ask({ slots })).toMatchObject({
    route: 'per-pick',
    warnings: [expect.stringMatching(/assumes one walk/)],
  });
  expect(await ask({ slots, linesPerTour: 3 })).toMatchObject({
    route: 's-shape',
    warnings: expect.arrayContaining([expect.stringMatching(/tours of 3 lines/)]),
  });
  await expect(ask({ slots, route: 'return' })).rejects.toThrow(/A route needs tours/);
});

test('a swap names its busier SKU first', async ({ world }) => {
  const random = seededRandom(3);
  const picks = times(3000, (line) => [Math.floor(60 * random() ** 3), Math.floor(line / 3)]).flatMap(([sku, tour]) =>
    daily(`S${sku}`, `L${(sku * 37) % 60}`, 1, tour % 14, tour % 14, () => ({ cart: tour })),
  );
  const floor = `location_code,x,y\n${times(60, (n) => `L${n - 1},${3 + 3 * (n % 6)},${3 * Math.ceil(n / 6)}`).join('\n')}`;
  const { moves } = await (await study(world, picks, { tour: 'cart' }))({ slots: floor });
  expect(moves.length).toBeGreaterThan(5);
  expect(moves.filter(({ picks, swap_picks }) => picks < swap_picks)).toEqual([]);
});

test('SKUs of equal demand in random tours are hardly moved', async ({ world }) => {
  const random = seededRandom(5);
  const picks = times(6000, (line) => [Math.floor(150 * random()), Math.floor(line / 6)]).flatMap(([sku, tour]) =>
    daily(`S${sku}`, `L${sku}`, 1, tour % 14, tour % 14, () => ({ cart: tour })),
  );
  const floor = `location_code,x,y\n${times(150, (n) => `L${n - 1},${3 + 3 * (n % 15)},${Math.ceil(n / 15)}`).join('\n')}`;
  expect((await (await study(world, picks, { tour: 'cart' }))({ slots: floor })).moves.length).toBeLessThanOrEqual(3);
});

test("a day's sample stays within its bound, and holds whole tours", async ({ world }) => {
  await world.configure({ url: 'http://wms.test' });
  const tours = await world.inside(async ({ store }) => {
    const totals = new VelocityStore(store.source('dc1'));
    // Each batch brings one more line of every tour.
    for (let slot = 0; slot < 10; slot++) {
      const change = new TourChange();
      for (let tour = 0; tour < 4500; tour++) change.add(7, `${tour} ${slot}`, { tour: String(tour), slot, picks: 1 });
      await store.source('dc1').atomically(await change.writes(totals));
    }
    return readTours(totals, [7], Infinity);
  });
  expect(new Set(tours.map(({ slots }) => slots.length))).toEqual(new Set([10]));
  expect(tours.length * 10).toBeLessThanOrEqual(MAX_LINES_A_DAY);
  expect(sum(tours.map(({ weight }) => weight)) / 4500).toBeCloseTo(1, 0.5);
});
