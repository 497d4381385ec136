import { VelocityFold } from '../../../src/analytics/velocity/fold.ts';
import { VelocityQuery } from '../../../src/analytics/velocity/query.ts';
import { readWindow } from '../../../src/analytics/velocity/window.ts';
import { formatCsv } from '../../../src/base/support/table.ts';
import { DAY, HOUR } from '../../../src/base/support/units.ts';
import { BASE, endpoint, expect, iso, pick, picks, test } from '../../helpers/world.ts';

const dayOf = (time) => iso(time).slice(0, 10);
const ask = (world, view = 'sku', window = '4d', asOf = dayOf(BASE)) =>
  world.inside(async ({ store, source, signal }) =>
    (await VelocityQuery.open(store.source('dc1'), source, readWindow(source, window, asOf), signal)).table(view),
  );
const line = (id, sku_id, daysAgo, pick_count, more) =>
  pick(id, { sku_id, pick_count, last_updated_ts: iso(BASE - daysAgo * DAY), ...more });
const pairs = (rows, name = 'picks') => rows.map((row) => `${row.sku_id ?? row.location_code} ${row[name]}`);

async function feed(world, lists, settings = {}, source = {}) {
  let rows;
  await world.configure(await world.serve(() => ({ rows })), { velocity: 'picks', ...settings }, source);
  for (rows of lists) await world.poll();
}

test('the worked example of the manual', async ({ world }) => {
  const daily = { BOLT: [20, 20, 20, 20], LAMP: [0, 0, 0, 16], SEAL: [2, 0, 2, 0] };
  const rows = Object.entries(daily).flatMap(([sku, counts], at) =>
    counts.map((count, day) => line(10 * at + day, sku, 3 - day, count, sku === 'LAMP' ? { quantity: 40 } : {})),
  );
  await feed(world, [rows]);
  const common = {
    dwell_days: null,
    last_pick: iso(BASE),
    location_code: expect.stringMatching(/^A-\d$/),
    current_location: expect.stringMatching(/^A-\d$/),
  };
  expect(await ask(world)).toEqual([
    {
      ...common,
      sku_id: 'BOLT',
      picks: 80,
      picks_per_day: 20,
      units: null,
      share: 0.8,
      abc: 'A',
      xyz: 'X',
      velocity_score: 1000,
    },
    {
      ...common,
      sku_id: 'LAMP',
      picks: 16,
      picks_per_day: 4,
      units: 40,
      share: 0.16,
      abc: 'B',
      xyz: 'Z',
      velocity_score: 230.6,
    },
    {
      ...common,
      sku_id: 'SEAL',
      picks: 4,
      picks_per_day: 1,
      units: null,
      share: 0.04,
      abc: 'C',
      xyz: 'Y',
      velocity_score: 47.5,
      last_pick: iso(BASE - DAY),
    },
  ]);
});

test('a correction moves picks between SKUs and days, and a delete takes them back', async ({ world }) => {
  const kept = line(3, 'C', 0, 1, { picked_at: iso(BASE - 9 * DAY) });
  const moved = line(1, 'B', 1, 2);
  await feed(
    world,
    [
      [line(1, 'A', 0, 5), line(2, 'A', 0, 3), kept],
      [moved, kept],
      [moved, kept],
    ],
    { deletes: true },
  );
  expect(pairs(await ask(world))).toEqual(['B 2']);
  expect(await ask(world, 'sku', '1d')).toEqual([]);
  expect(pairs(await ask(world, 'sku', '10d'))).toEqual(['B 2', 'C 1']);
});

test('folds that race count each entry once, and one added later catches up', async ({ world }) => {
  await feed(world, [picks(5000, () => ({ sku_id: 'X', last_updated_ts: iso(BASE) }))], { velocity: undefined });
  await world.configure({ url: 'http://wms.test' }, { velocity: 'picks' });
  await world.inside(({ store, source, signal }) =>
    Promise.all([1, 2, 3].map(() => new VelocityFold(store.source('dc1'), source).catchUp(signal))),
  );
  expect(pairs(await ask(world))).toEqual(['X 5000']);
  expect(await world.redis.client.llen('pickpace:{dc1}:velocity:names')).toBe(5);
});

test('a counter counts its rises, through a correction and a reset, until it is deleted', async ({ world }) => {
  const reading = (total, hour) => [line(1, 'X', 0, total, { last_updated_ts: iso(BASE + hour * HOUR) })];
  const settings = { velocity: 'counters', deletes: true };
  await feed(world, [reading(50, 0), reading(60, 1), reading(58, 1), reading(4, 2)], settings);
  expect(pairs(await ask(world))).toEqual(['X 12']);
  await feed(world, [[line(2, 'Y', 0, 9)], [line(2, 'Y', 0, 9)]], settings);
  expect(await ask(world)).toEqual([]);
});

test('stock gives dwell and utilisation, and only where there is some', async ({ world }) => {
  const midnight = BASE - 12 * HOUR;
  const stock = (sku_id, bay, daysAgo, on_hand_qty) => ({
    sku_id,
    location_path: ['A', bay],
    on_hand_qty,
    velocity_score: 0,
    update_type: 'delta',
    timestamp: iso(midnight - daysAgo * DAY),
  });
  const levels = [stock('X', '1', 3, 5), stock('X', '1', 2, 0), stock('X', '1', 1, 9), stock('Y', '2', 3, 0)];
  const endpoints = {
    picks: endpoint({ velocity: 'picks' }),
    stock: endpoint({
      request: { path: '/stock' },
      schema: 'inventory-update',
      key: ['sku_id', 'timestamp'],
      velocity: 'stock',
    }),
  };
  await world.configure(
    await world.serve(({ path }) => ({ rows: path === '/stock' ? levels : [line(1, 'X', 0, 2), line(3, 'Z', 0, 1)] })),
    {},
    { endpoints },
  );
  await world.poll();
  expect(pairs(await ask(world), 'dwell_days')).toEqual(['X 1.5', 'Z null']);
  expect(pairs(await ask(world, 'location'), 'utilization')).toEqual(['A-1 0.75', 'A-3 null', 'A-2 0']);
});

test('movers are the SKUs whose class changed', async ({ world }) => {
  await feed(world, [[line(1, 'OLD', 1, 90), line(2, 'SAME', 1, 10), line(3, 'NEW', 0, 85), line(4, 'SAME', 0, 15)]]);
  expect(await ask(world, 'movers', '1d')).toEqual([
    { sku_id: 'OLD', abc_before: 'A', abc: 'C', picks_before: 90, picks: 0 },
    { sku_id: 'NEW', abc_before: 'C', abc: 'A', picks_before: 0, picks: 85 },
  ]);
  expect(await ask(world, 'movers', '2d')).toEqual([]);
});

test('retention counts back from the newest day that is not in the future', async ({ world }) => {
  await feed(
    world,
    [[line(1, 'OLD', 1010, 1), line(2, 'KEPT', 1009, 1), line(3, 'NEWEST', 1000, 1), line(4, 'WRONG', -9000, 1)]],
    {},
    { velocity: { retention: '10d' } },
  );
  expect(pairs(await ask(world, 'sku', '2000d'))).toEqual(['KEPT 1', 'NEWEST 1']);
  expect(await world.redis.client.hstrlen('pickpace:{dc1}:velocity:picks', '0')).toBe(3 * 14);
});

test("days are the warehouse's, even where the API's times are not", async ({ world }) => {
  await feed(
    world,
    [[line(1, 'X', 0, 1, { last_updated_ts: `${dayOf(BASE)}T20:00:00Z` })]],
    {},
    { timezone: 'Asia/Tokyo', api_timezone: 'UTC' },
  );
  expect(pairs(await ask(world, 'sku', '1d', dayOf(BASE + DAY)))).toEqual(['X 1']);
});

test.for([['12h'], ['0d'], ['99999d'], ['30d', '2026-02-30'], ['30d', '3/4/2026']])(
  'the window %s %s is refused',
  async ([window, asOf], { world }) => {
    await feed(world, []);
    await expect(ask(world, 'sku', window, asOf)).rejects.toThrow(/must be/);
  },
);

test('a CSV holds no formula, and keeps its numbers', () => {
  const rows = ['=1+1', ' @cmd', '-A', 'a;b', 'x"y'].map((text) => ({ text, number: -1, none: null }));
  expect(formatCsv(['text', 'number', 'none'], rows).split('\n')).toEqual([
    'text,number,none',
    "'=1+1,-1,",
    "' @cmd,-1,",
    "'-A,-1,",
    '"a;b",-1,',
    '"x""y",-1,',
    '',
  ]);
});
