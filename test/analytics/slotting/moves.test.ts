import { seededRandom } from '../../../src/base/support/numbers.ts';
import { DAY } from '../../../src/base/support/units.ts';
import { BASE, expect, iso, pick, test, times } from '../../helpers/world.ts';

async function movesFor(world, lines, slots) {
  const rows = lines.map(([sku_id, location_code, daysAgo], id) =>
    pick(id, { sku_id, location_code, last_updated_ts: iso(BASE - daysAgo * DAY) }),
  );
  await world.configure(await world.serve(() => ({ rows })), { velocity: 'picks' });
  await world.poll();
  return world.cli([
    'moves',
    'dc1',
    '--slots',
    world.file('slots.csv', slots),
    '--as-of',
    iso(BASE).slice(0, 10),
    '--format',
    'json',
  ]);
}

const SHELF = `location_code,distance\n${times(200, (n) => `L${n},${5 + n / 2}`).join('\n')}`;

test.for([11, 12, 13])(
  'SKUs of equal demand stay, also where picks come in bursts (seed %i)',
  async (seed, { world }) => {
    const random = seededRandom(seed);
    const lines = times(1500, (order) => {
      const sku = Math.floor(200 * random());
      return times(1 + Math.floor(5 * random()), () => [`S${sku}`, `L${sku}`, order % 20]);
    });
    expect(JSON.parse((await movesFor(world, lines.flat(), SHELF)).stdout).moves).toEqual([]);
  },
);

test('a steady SKU comes forward within its zone, and one large order moves nothing', async ({ world }) => {
  const lines = [
    ...times(200, (n) => ['ICE', 'C2', n % 10]),
    ...times(10, (n) => ['PEAS', 'C1', n % 10]),
    ...times(300, () => ['ONCE', 'D2', 3]),
  ];
  const run = await movesFor(
    world,
    lines,
    'Location Code;Distance;Zone\nC1;10;cold\nC2;60,5;cold\nD1;1;dry\nD2;90;dry\n',
  );
  expect(JSON.parse(run.stdout).moves).toMatchObject([
    { sku_id: 'ICE', from: 'C2', to: 'C1', swap_with: 'PEAS', saving_per_day: 2 * 19 * 50.5 },
  ]);
});

test("a slots file with none of the picks' locations is an error", async ({ world }) => {
  const run = await movesFor(world, [['ICE', 'C-2', 0]], SHELF);
  expect([run.code, run.stderr]).toEqual([2, expect.stringContaining('They look like "C-2", and its own like "L1"')]);
});
