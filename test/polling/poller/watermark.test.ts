import { DAY, HOUR, MINUTE } from '../../../src/base/support/units.ts';
import {
  BASE,
  changes,
  expect,
  iso,
  ORDERS,
  pageOf,
  pick,
  picks,
  reply,
  since,
  test,
  times,
} from '../../helpers/world.ts';

const upTo = (count) => times(count, (id) => id);
const watermark = async (world) => Date.parse((await world.checkpoint()).watermark);

test('the next poll starts at the watermark less the lookback', async ({ world }) => {
  const rows = picks(25);
  const wms = await world.serve((request) => pageOf(rows, request));
  await world.configure(wms, changes({ lookback: '7m' }));
  await world.poll();
  await world.poll();
  expect(wms.requests[0].query.since).toBe(iso(BASE - DAY).replace('.000', ''));
  expect(Date.parse(wms.requests.at(-1).query.since)).toBe(Date.parse(rows[24].last_updated_ts) - 7 * MINUTE);
});

test("the watermark follows the WMS's clock, not ours or a row's", async ({ world }) => {
  const theirTime = BASE + HOUR;
  const rows = [pick(1), pick(2, { last_updated_ts: iso(BASE + 3 * HOUR) })];
  await world.configure(
    await world.serve((request) => reply(200, pageOf(rows, request), { date: new Date(theirTime).toUTCString() })),
    changes(),
  );
  await world.poll();
  expect(await watermark(world)).toBeLessThanOrEqual(theirTime);
  expect(await watermark(world)).toBeGreaterThan(theirTime - MINUTE);
});

test('a row that where drops still moves the watermark, and an older answer does not move it back', async ({
  world,
}) => {
  let rows = picks(3);
  await world.configure(await world.serve(({ query }) => ({ rows: query.offset > 0 ? [] : rows })), {
    ...changes(),
    where: 'id == `1`',
  });
  await world.poll();
  rows = picks(1);
  await world.poll();
  expect(await watermark(world)).toBe(Date.parse(pick(3).last_updated_ts));
});

test.for([
  ['oldestFirst', true],
  ['oldestFirst', false],
  ['newestFirst', false],
])(
  'a poll that fails halfway (%s, sorted: %s) keeps only the progress that is certain',
  async ([order, sorted], { world }) => {
    const rows = picks(50);
    let failFrom = 3;
    const wms = await world.serve((request) =>
      request.n >= failFrom ? reply(500) : pageOf(rows, request, ORDERS[order]),
    );
    await world.configure(wms, changes({ sorted }));
    expect((await world.tryPoll()).result).toBe('failed');
    const stored = Date.parse((await world.records()).at(-1).last_updated_ts);
    expect(await watermark(world)).toBe(Number.NaN);
    failFrom = Infinity;
    const asked = wms.requests.length;
    await world.poll();
    expect(Date.parse(wms.requests[asked].query.since)).toBe(sorted ? stored - 1 : BASE - DAY);
    expect(await world.ids()).toEqual(upTo(50));
  },
);

const MOVES = {
  'is changed': (rows) => Object.assign(rows[2], { last_updated_ts: iso(Date.now()) }),
  'is deleted': (rows) => rows.splice(2, 1),
};
const cases = Object.keys(MOVES).flatMap((move) =>
  [true, false].flatMap((sorted) =>
    [undefined, 'count'].flatMap((total) => [false, true].map((tied) => [move, sorted, total, tied])),
  ),
);

test.for(cases)(
  'a row that %s during paging hides no other (sorted: %s, total: %s, ties: %s)',
  async ([move, sorted, total, tied], { world }) => {
    const rows = picks(45, (id) => (tied && id < 40 ? { last_updated_ts: iso(BASE) } : {}));
    const wms = await world.serve((request) => {
      if (request.n === (sorted && tied ? 3 : 2)) MOVES[move](rows);
      return pageOf(rows, request);
    });
    await world.configure(wms, { ...changes({ sorted }), response: { total } });
    await world.poll();
    await world.poll();
    expect([...new Set(await world.ids())]).toEqual(upTo(45));
  },
);

test.for([
  ['newest first', ORDERS.newestFirst, picks(35)],
  [
    'by id, with an old row late in the list',
    ORDERS.byId,
    picks(35, (id) => (id === 25 ? { last_updated_ts: iso(BASE) } : {})),
  ],
])('a server that sorts %s, whatever it is asked, loses nothing', async ([, order, rows], { world }) => {
  for (const total of [undefined, 'count']) {
    await world.configure(await world.serve((request) => pageOf(rows, request, order)), {
      ...changes({ sorted: true }),
      response: { total },
    });
    await world.poll();
    expect(await world.ids()).toEqual(upTo(35));
    await world.redis.client.flushall();
  }
});

test.for([
  [
    'the rows of one query',
    (request, rows) => ({ ...pageOf(rows, request), ...(request.query.offset >= 20 && { rows: [] }) }),
  ],
  ['the page', (request, rows) => pageOf(rows, { query: { ...request.query, limit: 4 } })],
  [
    'nothing, but reads since as after',
    (request, rows) => pageOf(rows, { query: { ...request.query, since: iso(Date.parse(request.query.since) + 1) } }),
  ],
])('a sorted read gets past a server that caps %s', async ([, handler], { world }) => {
  const rows = picks(75, (id) => ({ last_updated_ts: iso(BASE + Math.floor(id / 3) * HOUR) }));
  await world.configure(await world.serve((request) => handler(request, rows)), {
    ...changes({ sorted: true }),
    response: { total: 'count' },
  });
  await world.poll();
  expect(await world.ids()).toEqual(upTo(75));
});

test('with no paging, a full answer is continued where it is sorted, and refused where it is not', async ({
  world,
}) => {
  const wms = await world.serve(({ query }) => ({ rows: since(picks(25), query.since).slice(0, query.limit) }));
  const unpaged = (sorted) => ({
    ...changes({ sorted }),
    request: { query: { since: '{{since}}', limit: '{{size}}' } },
    paging: { type: 'none', size: 10 },
  });
  await world.configure(wms, unpaged(false));
  expect((await world.tryPoll()).detail).toMatch(/as long as paging.size/);
  await world.configure(wms, unpaged(true));
  await world.poll();
  expect(await world.ids()).toEqual(upTo(25));
});

test('a sorted poll that ends short of its total takes its progress back', async ({ world }) => {
  await world.configure(await world.serve((request) => ({ ...pageOf(picks(30).slice(25), request), count: 30 })), {
    ...changes({ sorted: true }),
    response: { total: 'count' },
  });
  expect((await world.tryPoll()).detail).toMatch(/short of the total/);
  expect((await world.checkpoint()).watermark).toBeUndefined();
});

test('the hour that the clocks repeat loses nothing', async ({ world }) => {
  const rows = [pick(1, { last_updated_ts: '2025-10-26 02:50:00' })];
  const wms = await world.serve(({ query }) => ({ rows: rows.filter((row) => row.last_updated_ts >= query.since) }));
  const fields = {
    id: 'id',
    sku_id: 'sku_id',
    location_code: 'location_code',
    pick_count: 'pick_count',
    last_updated_ts: { type: 'time' },
  };
  const incremental = { field: 'last_updated_ts', start: '2025-10-25T00:00:00Z', format: 'yyyy-MM-dd HH:mm:ss' };
  await world.configure(
    wms,
    { request: { query: { since: '{{since}}' } }, incremental, fields },
    { timezone: 'Europe/Berlin' },
  );
  await world.poll();
  // Twenty minutes later, by the second round of that hour.
  rows.splice(
    0,
    1,
    pick(1, { pick_count: 2, last_updated_ts: '2025-10-26 02:10:00' }),
    pick(2, { last_updated_ts: '2025-10-26 02:10:00' }),
  );
  await world.poll();
  expect(await world.ids()).toEqual([1, 1, 2]);
});

test('a sequence number past 2^53 keeps its digits', async ({ world }) => {
  const wms = await world.serve(() =>
    reply(200, JSON.stringify({ rows: [pick(1)] }).replace('"id":1', '"id":9007199254740993')),
  );
  await world.configure(wms, {
    request: { method: 'POST', body: { after: '{{since}}' } },
    incremental: { field: 'id', format: 'number' },
  });
  await world.poll();
  await world.poll();
  expect(wms.requests.map(({ text }) => text)).toEqual(['{"after":0}', '{"after":9007199254740993}']);
});

test('a wider selection is read from the start, and a new key republishes nothing', async ({ world }) => {
  const wms = await world.serve((request) => pageOf(picks(20), request));
  await world.configure(wms, { ...changes(), where: 'id > `10`' });
  await world.poll();
  await world.configure(wms, { ...changes(), key: ['id', 'sku_id'] });
  expect(await world.poll()).toMatchObject({ published: 10 });
  expect(await world.ids()).toEqual(upTo(20));
  expect(world.logged.join()).toMatch(/selects other rows.*key has changed/);
});

test('with a constant total, one row that leaves as another arrives hides no third', async ({ world }) => {
  const rows = picks(30);
  const wms = await world.serve((request) => {
    if (request.n === 2) rows.splice(2, 1, pick(31));
    return pageOf(rows, request);
  });
  await world.configure(wms, { ...changes(), response: { total: 'count' } });
  await world.poll();
  expect(await world.ids()).toEqual(upTo(31));
});

test('numbered pages full of ties are read from a server that ignores the size', async ({ world }) => {
  const rows = picks(25, () => ({ last_updated_ts: iso(BASE) }));
  const wms = await world.serve(({ query }) =>
    pageOf(rows, { query: { since: query.since, offset: (query.page - 1) * 10, limit: 10 } }),
  );
  const request = { query: { since: '{{since}}', page: '{{page}}', limit: '{{size}}' } };
  await world.configure(wms, { ...changes({ sorted: true }), request, paging: { type: 'page', size: 10 } });
  await world.poll();
  expect(await world.ids()).toEqual(upTo(25));
});

test('a row dated years ahead does not move the watermark at all', async ({ world }) => {
  const rows = [pick(1), pick(2, { last_updated_ts: '2199-01-01T00:00:00Z' })];
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes());
  await world.poll();
  expect(await watermark(world)).toBe(Date.parse(rows[0].last_updated_ts));
});

test('a sorted read does not move the watermark past a page edge that it has not checked', async ({ world }) => {
  const rows = picks(30, (id) => (id <= 15 ? { last_updated_ts: iso(BASE) } : {}));
  const wms = await world.serve((request) => {
    if (request.n === 3) rows.splice(2, 1);
    return request.n === 4 || request.n === 5 ? reply(500) : pageOf(rows, request);
  });
  await world.configure(wms, changes({ sorted: true }));
  expect((await world.tryPoll()).result).toBe('failed');
  await world.poll();
  expect(await world.ids()).toEqual(upTo(30));
});
