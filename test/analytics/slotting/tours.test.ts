import { MAX_LINES_A_DAY, readTours, TourChange } from '../../../src/analytics/velocity/tour-sample.ts';
import { VelocityStore } from '../../../src/analytics/velocity/velocity-store.ts';
import { seededRandom, sum } from '../../../src/base/support/numbers.ts';
import { expect, test, times } from '../../helpers/world.ts';
import { daily, study } from './study.ts';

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
