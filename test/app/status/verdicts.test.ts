import {
  changes,
  endpoint,
  expect,
  NO_REPLY,
  pageOf,
  pick,
  picks,
  reply,
  sleep,
  test,
  until,
} from '../../helpers/world.ts';

const sourceOf = async (daemon) => (await daemon.get('/v1/status')).sources[0];
const healthIs = (daemon, health) => until(async () => (await sourceOf(daemon)).health === health, `health ${health}`);
const pollNow = (daemon, name = 'picks') => daemon.get(`/v1/sources/dc1/endpoints/${name}/poll`, { method: 'POST' });
const broken = (count) => picks(count, () => ({ sku_id: undefined }));

test('an endpoint fails for as long as its rows are invalid, though their letters are old', async ({ world }) => {
  let rows = broken(30);
  const wms = await world.serve(() => ({ rows }));
  await world.configure(wms, {}, { pacing: { policy: 'fixed', min_interval: '50ms', max_interval: '100ms' } });
  const daemon = await world.start();
  await until(() => wms.requests.length > 8);
  expect(await sourceOf(daemon)).toMatchObject({
    health: 'failing',
    reason: expect.stringContaining('100% of its 30 rows are invalid, as in: sku_id is missing'),
    endpoints: [{ records: { duplicate: 0 } }],
  });
  rows = picks(30);
  await healthIs(daemon, 'ok');
});

test('few rows leave the verdict as it is, and twenty good ones overturn it', async ({ world }) => {
  const rows = broken(30);
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes({}, 100));
  const errorAfterPoll = async () => {
    await world.poll();
    return (await world.json('status')).sources[0].endpoints[0].last_error;
  };
  expect(await errorAfterPoll()).toMatch(/invalid/);
  expect(await errorAfterPoll()).toMatch(/invalid/);
  for (const first of [31, 41]) {
    rows.push(...picks(10).map(({ id }) => pick(first + id)));
    expect(await errorAfterPoll()).toEqual(first === 31 ? expect.stringMatching(/invalid/) : null);
  }
  expect((await world.cli(['run', '--once', '--strict'])).code).toBe(0);
});

test('a hang counts until an answer comes, through "Poll now" and a restart', async ({ world }) => {
  let answer = { rows: picks(1) };
  const wms = await world.serve(() => answer);
  await world.configure(wms);
  let daemon = await world.start();
  await world.published(1);
  answer = NO_REPLY;
  await healthIs(daemon, 'failing');
  for (const act of [
    () => pollNow(daemon),
    async () => daemon.stop('SIGTERM').then(async () => (daemon = await world.start())),
  ]) {
    const sent = wms.requests.length;
    await act();
    await until(() => wms.requests.length > sent);
    await sleep(2200);
    expect((await sourceOf(daemon)).reason).toMatch(/no answer yet/);
  }
  answer = { rows: picks(1) };
  await pollNow(daemon);
  await healthIs(daemon, 'ok');
});

test('"Poll now" says why it must wait', async ({ world }) => {
  const schedule = { peak: [{ from: '00:00', to: '00:00' }] };
  const endpoints = { picks: endpoint(), slow: endpoint({ priority: 'low' }) };
  await world.configure(await world.serve(() => ({ rows: picks(1) })), {}, { schedule, endpoints });
  const daemon = await world.start();
  await world.published(1);
  expect([(await pollNow(daemon)).waits_because, (await pollNow(daemon, 'slow')).waits_because]).toEqual([
    null,
    expect.stringContaining('peak'),
  ]);
});

test('a frozen owner is no owner, long before its lease ends', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(1) })), {}, {}, { redis: { lease: '60s' } });
  const daemon = await world.start();
  await until(async () => (await daemon.get('/v1/sources/dc1/history')).length > 0);
  daemon.signal('SIGSTOP');
  const status = async () => (await world.json('status')).sources[0];
  await until(async () => (await status()).owner === null);
  expect(await status()).toMatchObject({ health: 'failing', reason: expect.stringContaining('not been heard from') });
  daemon.signal('SIGCONT');
  await healthIs(daemon, 'ok');
});

test('after a single run, a sink that is up to date is shown so', async ({ world }) => {
  const sinks = { archive: { type: 'file', path: world.path('events.ndjson') } };
  await world.configure(await world.serve(() => ({ rows: picks(8) })), {}, {}, { sinks });
  await world.poll();
  expect((await world.json('status')).sources[0].readers).toMatchObject([{ behind: 0 }]);
});

test('a 401 is quoted without its traceback, and its end brings every endpoint back', async ({ world }) => {
  let isRefused = true;
  const traceback =
    'Traceback (most recent call last):\n  File "app.py", line 1\n    login()\nLoginError: no such user';
  const wms = await world.serve(() => (isRefused ? reply(401, traceback) : { rows: picks(1) }));
  const endpoints = { picks: endpoint(), other: endpoint({ request: { path: '/other' } }) };
  await world.configure(wms, {}, { endpoints, pacing: { min_interval: '20ms' } });
  const daemon = await world.start();
  await until(async () => (await daemon.status('other')).interval_seconds > 2);
  expect((await daemon.status()).last_error).toMatch(/401 Unauthorized \(LoginError: no such user\)/);
  const { interval_seconds: before, last_error_at: failedAt } = await daemon.status('other');
  isRefused = false;
  await pollNow(daemon);
  const { last_success: at } = await until(
    async () => (await daemon.status('other')).last_success && daemon.status('other'),
  );
  expect(Date.parse(at) - Date.parse(failedAt)).toBeLessThan(1000 * before);
});

test('between sweeps a short page ends the poll, and the sweep finds what that passed over', async ({ world }) => {
  const now = (ago) => ({ last_updated_ts: new Date(Date.now() - ago).toISOString() });
  const rows = picks(8, () => now(60_000));
  let cap = Infinity;
  const wms = await world.serve((request) => ({
    rows: pageOf(rows, request, (a, b) => b.id - a.id).rows.slice(0, cap),
  }));
  await world.configure(wms, changes({ lookback: '2s' }, 100));
  await world.start();
  await world.published(8);
  rows.push(pick(9, now(50_000)));
  await world.published(9);
  const from = wms.requests.length;
  await until(() => wms.requests.length > from + 12);
  expect(wms.requests.slice(from).filter(({ query }) => query.offset !== '0').length).toBeLessThan(3);
  cap = 1;
  rows.push(pick(10, now(40_000)), pick(11, now(30_000)), pick(12, now(20_000)));
  await world.published(12);
});
