import { JobClient } from '../../../src/app/runtime/job-client.ts';
import { HOUR } from '../../../src/base/support/units.ts';
import { replayDead } from '../../../src/polling/repair/replay.ts';
import { changes, endpoint, expect, iso, pageOf, pick, picks, reply, sleep, test, until } from '../../helpers/world.ts';

const replay = (world) =>
  world.inside(({ store, source, services, signal }) => {
    const jobs = new JobClient(store, source, services, signal);
    return replayDead(jobs, { source }, {}, signal).finally(() => jobs.close());
  });
const clock = (fromNow) => iso(Date.now() + fromNow).slice(11, 16);

/** One healthy poll of 10 picks, and three that fail validation while the watermark moves on to pick 70. */
async function damage(world, source) {
  const state = { count: 10, hollow: false };
  const wms = await world.serve((request) =>
    pageOf(
      picks(state.count, (id) => (state.hollow && id > 10 ? { sku_id: null } : {})),
      request,
    ),
  );
  await world.configure(wms, changes({}, 80), source);
  await world.poll();
  for (const count of [30, 50, 70]) {
    Object.assign(state, { count, hollow: true });
    await world.poll();
  }
  state.hollow = false;
  wms.requests.length = 0;
  return wms;
}

test('after three bad polls a job rereads from the last healthy watermark, in smaller pages', async ({ world }) => {
  const wms = await damage(world);
  expect((await world.json('status')).sources[0].endpoints[0].state).toBe('reconciling');
  await world.poll();
  expect(wms.requests[0].query.limit).toBe('20');
  expect(await world.ids()).toHaveLength(70);
  expect(await world.dead()).toEqual([]);
  expect(await world.checkpoint()).toMatchObject({
    failedValidations: 0,
    reconciliation: { cause: 'failed_validation', missing: 60 },
  });
});

test('outside its maintenance window the job waits, a healthy trial resumes polling, and run --once heals the gap', async ({
  world,
}) => {
  const pacing = { policy: 'fixed', min_interval: '50ms', max_interval: '200ms' };
  await damage(world, { pacing, schedule: { maintenance: [{ from: clock(2 * HOUR), to: clock(3 * HOUR) }] } });
  const daemon = await world.start();
  await until(async () => (await daemon.status()).state === 'polling');
  await daemon.stop('SIGTERM');
  expect(await world.ids()).toHaveLength(11);
  await world.poll();
  expect(await world.ids()).toHaveLength(70);
});

test('a few invalid records, or old ones, do not fail validation', async ({ world }) => {
  let rows = picks(19, () => ({ sku_id: '' }));
  await world.configure(await world.serve(() => ({ rows })));
  const verdicts = [];
  for (rows of [
    rows,
    [...rows, pick(20, { sku_id: '' })],
    [...rows, pick(21)],
    picks(200, (id) => (id > 185 ? { pick_count: -1 } : {})),
  ]) {
    await world.poll();
    verdicts.push((await world.checkpoint()).verdict);
  }
  expect(verdicts).toEqual(['healthy', 'invalid', 'healthy', 'healthy']);
});

test('a scheduled job finds late rows, and replays with defaults up to its limit', async ({ world }) => {
  const rows = [pick(5), pick(6, { location_code: null }), pick(7, { pick_count: -1 })];
  const reconcile = { every: '1ms', defaults: { location_code: 'UNKNOWN' }, max_retries: 2 };
  const wms = await world.serve((request) => pageOf(rows, request));
  await world.configure(wms, changes());
  await world.poll();
  rows.push(pick(1));
  await world.configure(wms, { ...changes(), reconcile });
  await world.poll();
  expect((await world.checkpoint()).reconciliation).toMatchObject({ cause: 'schedule', missing: 1, replayed: 1 });
  for (let round = 0; round < 3; round++) await sleep(2).then(() => world.poll());
  expect((await world.records()).map(({ id, location_code }) => `${id} ${location_code}`)).toEqual([
    '5 A-0',
    '1 A-1',
    '6 UNKNOWN',
  ]);
  expect(await world.dead()).toMatchObject([{ key: '7', retries: '2' }]);
});

test('a replay does not hash twice, and removes what where now drops', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: picks(3, (id) => ({ picker: 'Sam', pick_count: id === 1 ? 1 : -1 })) }));
  const configure = (settings) =>
    world.configure(wms, { redact: { picker: 'hash' }, ...settings }, {}, { redaction_key: 'sixteen characters' });
  await configure();
  await world.poll();
  await configure({ schema: { type: 'object' }, where: 'id != `3`' });
  expect(await replay(world)).toMatchObject({ passed: 2, published: 1, filtered: 1, still_dead: 0, skipped: 0 });
  const [first, second] = await world.records();
  expect(second).toMatchObject({ id: 2, picker: first.picker });
  expect(first.picker).not.toContain('Sam');
  expect(await world.dead()).toEqual([]);
});

test('quarantine dead-letters a whole bad poll, and lets a good one through', async ({ world }) => {
  let rows = picks(30, (id) => (id > 20 ? { pick_count: -1 } : {}));
  await world.configure(await world.serve((request) => pageOf(rows, request)), {
    ...changes({ lookback: '1d' }),
    quarantine: true,
  });
  expect(await world.poll()).toMatchObject({ published: 0, dead: 30 });
  expect((await world.dead())[0].errors[0].validator).toBe('quarantine');
  rows = picks(30, (id) => (id === 30 ? { pick_count: -1 } : {}));
  expect(await world.poll()).toMatchObject({ published: 29 });
  expect(await world.dead()).toHaveLength(1);
  expect(await world.redis.client.exists('pickpace:{dc1}:staged:picks')).toBe(0);
});

test('a child request runs once for each new parent, is dead-lettered after ten failures, and can be replayed', async ({
  world,
}) => {
  let broken = true;
  const wms = await world.serve(({ path }) => {
    if (path === '/waves') return { rows: [{ id: 1 }, { id: 2 }] };
    return path === '/waves/2' && broken ? reply(404) : { rows: [pick(10 * path.at(-1))] };
  });
  const waves = endpoint({ request: { path: '/waves' }, schema: {} });
  await world.configure(
    wms,
    {},
    { endpoints: { waves, picks: endpoint({ parent: 'waves', request: { path: '/waves/{{parent.id}}' } }) } },
  );
  for (let round = 0; round < 10; round++) expect((await world.tryPoll()).detail).toMatch(/404/);
  await world.poll();
  expect(await world.dead()).toMatchObject([{ payload: { id: 2 }, errors: [{ validator: 'request' }] }]);
  broken = false;
  await replay(world);
  await world.poll();
  expect(await world.ids()).toEqual([1, 2, 10, 20]);
  expect(wms.requests.filter(({ path }) => path === '/waves/1')).toHaveLength(1);
});

test('drift and warn_schema are logged, and stop nothing', async ({ world }) => {
  let rows = picks(25, () => ({ zone: 'a', weight: 1 }));
  await world.configure(await world.serve(() => ({ rows })), { warn_schema: { required: ['zone'] } });
  for (rows of [rows, ...Array(2).fill(picks(25, () => ({ weight: '1', tote: 4 })))]) await world.poll();
  expect(world.logged.filter((line) => line.includes('drift')).sort()).toEqual([
    'Schema drift: the field "tote" is new.',
    'Schema drift: the field "weight" was number, and is now string.',
    'Schema drift: the field "zone" is no longer sent.',
  ]);
  expect(world.logged.join()).toMatch(/warn_schema, as in: zone is missing/);
  expect(await world.ids()).toHaveLength(50);
});

test('a row that passed on replay is dead-lettered again if it turns good and then bad', async ({ world }) => {
  let row = pick(1, { location_code: null });
  const wms = await world.serve(() => ({ rows: [row] }));
  await world.configure(wms, { reconcile: { every: '1ms', defaults: { location_code: '?' } } });
  for (row of [row, row, row, pick(1), row, row]) await sleep(2).then(() => world.poll());
  expect((await world.records()).map((record) => record.location_code)).toEqual(['?', 'A-1', '?']);
});

test('a replay reads decimal commas as the import did', async ({ world }) => {
  const configure = (schema) =>
    world.configure({ url: 'http://wms.test' }, { fields: { id: 'id', kilos: { type: 'number' } }, schema });
  await configure({ required: ['absent'] });
  await world.ok(['import', 'dc1.picks', world.file('a.csv', 'id;kilos\n1;2,5\n2;1.234\n')]);
  await configure({});
  await replay(world);
  expect((await world.records()).map(({ kilos }) => kilos)).toEqual([2.5, 1234]);
});

test('a parent that is always refused blocks no other, and is dead-lettered again after a replay', async ({
  world,
}) => {
  const wms = await world.serve(({ path }) =>
    path === '/1' ? reply(401) : { rows: path === '/' ? [{ id: 1 }, { id: 2 }] : [pick(20)] },
  );
  const endpoints = {
    waves: endpoint({ request: {}, schema: {} }),
    picks: endpoint({ parent: 'waves', request: { path: '/{{parent.id}}' } }),
  };
  await world.configure(wms, {}, { endpoints });
  for (let round = 0; round < 20; round++)
    await (round === 10 ? replay(world) : Promise.resolve()).then(() => world.tryPoll());
  expect([await world.ids(), await world.dead()]).toMatchObject([[1, 2, 20], [{ payload: { id: 1 } }]]);
});

test('a letter that had no key does not overwrite, on replay, what has arrived since', async ({ world }) => {
  let row = pick(1, { id: undefined, line: 1, pick_count: 1 });
  const wms = await world.serve(() => ({ rows: [row] }));
  await world.configure(wms);
  await world.poll();
  row = { ...row, pick_count: 2 };
  await world.configure(wms, { key: ['line'] });
  await world.poll();
  await replay(world);
  expect([await world.records(), await world.dead()]).toMatchObject([[{ pick_count: 2 }], []]);
});

test('quarantine with deletes reads an unchanged list once', async ({ world }) => {
  const rows = picks(35);
  const wms = await world.serve(({ query }) => ({
    rows: rows.slice(query.at ?? 0, Number(query.at ?? 0) + 10),
    next: query.at === '30' ? null : Number(query.at ?? 0) + 10,
  }));
  const paging = { type: 'cursor', next: 'next' };
  await world.configure(wms, { request: { query: { at: '{{cursor}}' } }, paging, deletes: true, quarantine: true });
  await world.poll();
  await world.poll();
  expect(wms.requests).toHaveLength(8);
});

test('a last page with no sync token is not complete, and sets off no reread', async ({ world }) => {
  const wms = await world.serve(({ n }) => ({ rows: picks(n), sync: n === 1 ? 'first' : undefined }));
  await world.configure(wms, { request: { query: { since: '{{since}}' } }, incremental: { token: 'sync' } });
  await world.poll();
  for (let poll = 0; poll < 5; poll++) expect((await world.tryPoll()).detail).toMatch(/no sync token/);
  expect(wms.requests.map(({ query }) => query.since)).toEqual([undefined, ...Array(5).fill('first')]);
  expect((await world.checkpoint()).evidence).toBe('none');
});
