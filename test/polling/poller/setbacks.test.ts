import { HOUR, MINUTE } from '../../../src/base/support/units.ts';
import {
  BASE,
  changes,
  endpoint,
  expect,
  iso,
  pageOf,
  pick,
  picks,
  reply,
  test,
  times,
  until,
} from '../../helpers/world.ts';

const deletes = async (world) => (await world.entries()).filter(({ op }) => op === 'delete').map(({ key }) => key);

test('a clock that is set back loses neither new rows nor edits of the rows that it stamped', async ({ world }) => {
  let skew = HOUR;
  const stamp = () => ({ last_updated_ts: iso(Date.now() + skew - 2000) });
  const rows = [pick(1, stamp())];
  const wms = await world.serve((request) =>
    reply(200, pageOf(rows, request), { date: new Date(Date.now() + skew).toUTCString() }),
  );
  await world.configure(wms, changes());
  await world.poll();
  skew = 0;
  rows.splice(0, 1, pick(1, { ...stamp(), pick_count: 2 }), pick(2, stamp()));
  expect((await world.poll()).published).toBe(2);
  expect(Date.parse((await world.checkpoint()).watermark)).toBeLessThan(Date.now());
});

async function sequenced(world, state, passes = (seq, since) => seq >= since) {
  const wms = await world.serve(({ query }) => ({
    rows: state.rows.filter(({ seq }) => passes(seq, Number(query.since))),
  }));
  await world.configure(wms, {
    request: { path: '/', query: { since: '{{since}}' } },
    incremental: { field: 'seq', format: 'number' },
  });
  await world.poll();
}
const numbered = (count, from = 0, ids = 0) => times(count, (n) => pick(ids + from + n, { seq: from + n }));

test.for([
  ['stays below the watermark', 10, undefined],
  ['has passed it again', 200, undefined],
  ['stays below it, behind a filter that leaves out its bound', 10, (seq, since) => seq > since],
])('a restored sequence that %s fails every poll until the watermark is set', async ([, added, passes], { world }) => {
  const state = { rows: numbered(200) };
  await sequenced(world, state, passes);
  state.rows = [...numbered(100), ...numbered(added, 100, 1000)];
  for (const _ of [1, 2])
    expect(await world.tryPoll()).toMatchObject({
      result: 'failed',
      detail: expect.stringContaining('pickpace watermark dc1.picks'),
    });
  await world.ok(['watermark', 'dc1.picks', '--set', '100']);
  await world.poll();
  expect((await world.ids()).length).toBe(200 + added);
  expect(await world.json('watermark', 'dc1.picks')).toEqual({ watermark: String(100 + added) });
});

test('newest rows that are merely removed raise no alarm, and their numbers may be used again', async ({ world }) => {
  const state = { rows: numbered(50) };
  await sequenced(world, state);
  state.rows = numbered(45);
  await world.poll();
  state.rows.push(pick(900, { seq: 46 }));
  expect((await world.poll()).published).toBe(1);
});

test('a running daemon takes a watermark that is set', async ({ world }) => {
  const rows = picks(20).slice(1);
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes());
  await (await world.start()).says(/First poll done/);
  rows.push(pick(1));
  await world.ok(['watermark', 'dc1.picks', '--set', iso(BASE)]);
  await world.published(20);
});

test('an older version is held back for one lookback, and then published although the watermark has moved on', async ({
  world,
}) => {
  const rows = [pick(1, { last_updated_ts: iso(BASE + 900) })];
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes({ lookback: '3s' }));
  await world.poll();
  rows.splice(
    0,
    1,
    pick(1, { pick_count: 2, last_updated_ts: iso(BASE) }),
    pick(2, { last_updated_ts: iso(BASE + MINUTE) }),
  );
  await until(async () => (await world.poll()) && (await world.records()).length === 3);
  expect((await world.records()).at(-1)).toMatchObject({ id: 1, pick_count: 2 });
});

test('scheduled rereads overlap', async ({ world }) => {
  const rows = picks(10).slice(0, 5);
  await world.configure(await world.serve((request) => pageOf(rows, request)), {
    ...changes(),
    reconcile: { every: '1ms' },
  });
  for (const added of [[], [], [pick(10)], [pick(7)]]) await world.poll(rows.push(...added));
  expect(await world.ids()).toEqual([1, 2, 3, 4, 5, 7, 10]);
});

test('a cancelled row is deleted once, and a stale copy does not bring it back', async ({ world }) => {
  const done = pick(1, { status: 'done' });
  const cancelled = { id: 1, status: 'cancelled', last_updated_ts: iso(BASE + HOUR) };
  let rows = [done, { ...cancelled, id: 2 }];
  await world.configure(await world.serve(() => ({ rows })), {
    ...changes(),
    paging: { type: 'none' },
    request: { path: '/', query: { since: '{{since}}' } },
    where: "status == 'done'",
    deleted: "status == 'cancelled'",
  });
  for (const next of [[cancelled], [cancelled], [done], [{ ...done, last_updated_ts: iso(BASE + 2 * HOUR) }], []]) {
    await world.poll();
    rows = next;
  }
  expect((await world.entries()).map(({ key, op }) => `${op} ${key}`)).toEqual(['upsert 1', 'delete 1', 'upsert 1']);
  expect(await world.dead()).toEqual([]);
});

test('deletes.within removes the lines that an order has lost, and only on a whole, current answer', async ({
  world,
}) => {
  let order;
  await world.configure(await world.serve(() => ({ rows: [order] })), {
    request: { path: '/', query: { since: '{{since}}' } },
    incremental: { field: 'at', start: iso(BASE) },
    explode: 'lines',
    fields: { id: 'id', order: '_parent.no', at: '_parent.at' },
    schema: {},
    deletes: { within: ['order'] },
  });
  const after = async (minute, ids) => {
    order = { no: 'A', at: iso(BASE + minute * MINUTE), lines: ids?.map((id) => ({ id })) };
    await world.poll();
    return (await deletes(world)).join();
  };
  expect(await after(2, [1, 2, 3])).toBe('');
  expect(await after(1, [1])).toBe('');
  expect(await after(3, undefined)).toBe('');
  expect(await after(4, [1, null])).toBe('');
  expect(await after(5, [1, 3])).toBe('2');
  expect((await after(6, [])).split(',').sort()).toEqual(['1', '2', '3']);
});

test.for([502, 503, 504])('an outage of %is dead-letters no parent', async (status, { world }) => {
  let down = true;
  const wms = await world.serve(({ path }) =>
    path === '/picks' ? { rows: picks(5) } : down ? reply(status) : { rows: [{ id: path }] },
  );
  const lines = endpoint({ parent: 'picks', request: { path: '/picks/{{parent.id}}' }, schema: {} });
  await world.configure(
    wms,
    {},
    {
      endpoints: { picks: endpoint(), lines },
      pacing: { policy: 'fixed', min_interval: '1ms' },
      retry: { attempts: 1, base: '1ms', max: '2ms' },
    },
  );
  await world.start();
  await until(() => wms.requests.filter(({ path }) => path === '/picks/1').length > 12);
  down = false;
  await world.published(10);
  expect(await world.dead()).toEqual([]);
});
