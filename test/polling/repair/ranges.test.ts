import { DAY, HOUR } from '../../../src/base/support/units.ts';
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
  since,
  sleep,
  test,
  until,
} from '../../helpers/world.ts';

const FROM = ['--from', iso(BASE - DAY)];
const lastOf = (count) => changes({ start: pick(count).last_updated_ts, lookback: '1s' });

test('audit names what is missing or changed, leaves out what polling has yet to reach, and repairs', async ({
  world,
}) => {
  const rows = picks(40, (id) => (id === 9 ? { pick_count: -1 } : {}));
  const [hidden] = rows.splice(20, 1);
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes());
  await world.poll();
  rows.push(hidden, pick(41));
  rows[0].pick_count = 5;
  const run = await world.cli(['audit', 'dc1.picks', '--json']);
  expect([run.code, JSON.parse(run.stdout)]).toMatchObject([
    1,
    { checked: 40, missing_keys: ['21'], changed_keys: ['1'] },
  ]);
  expect(await world.ids()).toHaveLength(38);
  const daemon = await world.start();
  expect((await world.ok(['audit', 'dc1.picks', '--repair'])).stdout).toMatch(/1 missing, 1 changed/);
  expect((await daemon.status()).last_audit).toMatchObject({ missing: 1, repaired: true });
  expect(await daemon.metric('pickpace_audit_missing_records', 'kind="audit"')).toBe(1);
  expect(await world.json('audit', 'dc1.picks')).toMatchObject({ checked: 41, missing: 0, changed: 0 });
});

test('a list that is not complete is reported everywhere, and fails an audit', async ({ world }) => {
  let count = 5;
  await world.configure(await world.serve((request) => ({ ...pageOf(picks(5), request), count })), {
    ...changes({ lookback: '1d' }),
    response: { total: 'count' },
  });
  await world.poll();
  count = 9;
  expect(await world.tryPoll()).toMatchObject({ result: 'failed', evidence: 'none' });
  expect(await world.cli(['audit', 'dc1.picks'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/short of the total/),
  });
  const daemon = await world.start();
  await until(async () => (await daemon.metric('pickpace_poll_whole')) === 0);
  expect(await daemon.status()).toMatchObject({ evidence: 'none', last_error: expect.stringMatching(/^incomplete/) });
});

test('a backfill in windows resumes where it failed', async ({ world }) => {
  const rows = picks(60);
  let broken = true;
  const wms = await world.serve(({ query: { from, to } }) =>
    broken && Date.parse(from) > BASE + 4 * HOUR
      ? reply(500)
      : { rows: since(rows, from).filter((row) => Date.parse(row.last_updated_ts) < Date.parse(to)) },
  );
  await world.configure(wms, {
    request: { query: { from: '{{since}}', to: '{{until}}' } },
    incremental: { field: 'last_updated_ts', window: '2h' },
  });
  const args = ['backfill', 'dc1.picks', '--from', iso(BASE), '--to', iso(BASE + 11 * HOUR)];
  expect((await world.cli(args)).code).toBe(1);
  [broken, wms.requests.length] = [false, 0];
  await world.ok(args);
  expect(Date.parse(wms.requests[0].query.from)).toBeGreaterThan(BASE + 4 * HOUR);
  expect(await world.ids()).toHaveLength(60);
});

test('a child request that answers 202 is asked again', async ({ world }) => {
  const wms = await world.serve(({ n }) => (n === 2 ? reply(202) : { rows: [pick(n)] }));
  await world.configure(
    wms,
    {},
    { endpoints: { waves: endpoint(), picks: endpoint({ parent: 'waves', request: { path: '/{{parent.id}}' } }) } },
  );
  await world.poll();
  expect(await world.ids()).toEqual([1, 3]);
});

test('with no daemon, a backfill serves the sinks, and so gets past max_backlog', async ({ world }) => {
  const sinks = { archive: { type: 'file', path: 'events' } };
  await world.configure(
    await world.serve((request) => pageOf(picks(80), request)),
    lastOf(80),
    { stream: { max_backlog: 20 } },
    { sinks },
  );
  await world.poll();
  await world.ok(['backfill', 'dc1.picks', ...FROM]);
  expect(world.read('events').trim().split('\n')).toHaveLength(80);
});

test('a command gives the lease to a daemon that starts, which finishes the job', async ({ world }) => {
  let polled = false;
  const wms = await world.serve(async (request) => {
    polled ||= Date.parse(request.query.since) > BASE;
    await sleep(polled ? 0 : 500);
    return pageOf(picks(290), request);
  });
  await world.configure(wms, lastOf(290));
  const job = world.cli(['backfill', 'dc1.picks', ...FROM]);
  await world.published(1);
  expect((await world.json('status')).sources[0]).toMatchObject({
    cause: 'unowned',
    endpoints: [{ state: 'deferred' }],
  });
  await world.start();
  expect([(await job).code, polled, (await world.ids()).length]).toEqual([0, true, 290]);
});
