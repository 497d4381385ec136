import { request } from 'node:http';
import { HOUR } from '../../../src/base/support/units.ts';
import { DURABLE } from '../../helpers/redis.ts';
import {
  changes,
  endpoint,
  expect,
  iso,
  pageOf,
  pick,
  picks,
  reply,
  sleep,
  test,
  times,
  until,
} from '../../helpers/world.ts';

const ready = async (daemon) => (await fetch(`${daemon.origin}/readyz`)).status;
const hits = (wms, path) => wms.requests.filter((each) => each.path === path).length;

test('it follows a live WMS, reports on itself, and drains on SIGTERM', async ({ world }) => {
  const rows = [...picks(3), pick(4, { pick_count: -1 }), pick(5)];
  await world.configure(await world.serve(() => ({ rows })), { where: 'id != `5`' }, {}, { log: { level: 'debug' } });
  const daemon = await world.start();
  await world.published(3);
  rows.push(pick(6));
  await until(async () => (await daemon.metric('pickpace_records_total', 'published')) === 4);
  await until(async () => (await daemon.metric('pickpace_dead_letters')) === 1);
  await until(
    async () =>
      (await daemon.metric('pickpace_records_total')) === (await daemon.metric('pickpace_records_received_total')),
  );
  expect(await daemon.metric('pickpace_validation_errors_total', 'keyword="minimum"')).toBe(1);
  expect([await daemon.metric('validation_failure_rate'), await daemon.metric('poll_interval_seconds')]).toEqual([
    0.2, 0.05,
  ]);
  expect(await daemon.status()).toMatchObject({
    state: 'polling',
    last_error: null,
    reason: expect.stringMatching(/fixed policy/),
    records: { published: 4 },
  });
  expect((await daemon.stop('SIGTERM')).code).toBe(0);
  expect(await world.redis.client.exists('pickpace:{dc1}:lease')).toBe(0);
  const lines = daemon.stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines).toContainEqual(
    expect.objectContaining({
      source: 'dc1',
      endpoint: 'picks',
      poll: (await world.entries())[0].poll,
      request_id: expect.any(String),
    }),
  );
  expect(daemon.stderr).toMatch(/does not persist/);
});

test('replicas share the sources evenly, and take over from one that is killed', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: [] }));
  const sources = Object.fromEntries(
    times(5, (n) => [`dc${n}`, { base_url: wms.url, endpoints: { picks: endpoint() } }]),
  );
  await world.configure(wms, {}, {}, { sources });
  const replicas = [await world.start(), await world.start(), await world.start()];
  const shares = async () =>
    (await Promise.all(replicas.map((replica) => replica.metric('pickpace_source_owned')))).sort().join();
  await until(async () => (await shares()) === '1,2,2');
  await replicas.shift().stop();
  await until(async () => (await shares()) === '2,3');
});

test('a lease is handed over on SIGTERM, long before it would end', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(1) })), {}, {}, { redis: { lease: '10m' } });
  const first = await world.start();
  await world.published(1);
  const second = await world.start();
  await first.stop('SIGTERM');
  await until(async () => (await second.metric('pickpace_source_owned')) === 1);
  expect(await world.ids()).toEqual([1]);
});

test.for([
  ['down', (redis) => redis.kill(), (redis) => redis.launch()],
  [
    'full',
    (redis) => redis.client.config('SET', 'maxmemory', 1),
    (redis) => redis.client.config('SET', 'maxmemory', 0),
  ],
])('while Redis is %s the daemon stays up and leaves the WMS alone', async ([, breakIt, fix], { world }) => {
  const rows = picks(3);
  const wms = await world.serve((call) => pageOf(rows, call));
  await world.startRedis(...DURABLE);
  await world.configure(wms, changes());
  const daemon = await world.start();
  await world.published(3);
  await breakIt(world.redis);
  await daemon.says(/Polling stops|out of memory/);
  await sleep(300);
  const seen = wms.requests.length;
  rows.push(pick(4));
  await sleep(1200);
  expect([await ready(daemon), wms.requests.length, await daemon.get('/healthz')]).toEqual([
    503,
    seen,
    { status: 'ok' },
  ]);
  await fix(world.redis);
  await world.published(4);
  expect([await ready(daemon), await world.ids()]).toEqual([200, [1, 2, 3, 4]]);
});

test('a Retry-After outlasts a crash, and resume clears it', async ({ world }) => {
  const wms = await world.serve(({ n }) => (n === 1 ? reply(429, '', { 'retry-after': '3600' }) : { rows: picks(1) }));
  await world.configure(wms);
  const first = await world.start();
  await until(() => world.redis.client.hget('pickpace:{dc1}:meta', 'hold'));
  await first.stop();
  const second = await world.start();
  await second.says(/now polls/);
  await sleep(300);
  expect([wms.requests.length, await second.status()]).toMatchObject([
    1,
    { state: 'backoff', reason: expect.stringMatching(/left alone for \d+ min/) },
  ]);
  await world.ok(['resume', 'dc1']);
  await world.published(1);
});

test('one endpoint can be resumed out of a paused source, and paused over HTTP', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: [] }));
  await world.configure(
    wms,
    {},
    { endpoints: { picks: endpoint(), stock: endpoint({ request: { path: '/stock' } }) } },
  );
  await world.ok(['pause', 'dc1']);
  expect((await world.poll()).all.map(({ result, detail }) => `${result} ${detail}`)).toEqual([
    'skipped paused',
    'skipped paused',
  ]);
  await world.ok(['resume', 'dc1.picks']);
  const daemon = await world.start();
  await until(() => hits(wms, '/picks') > 2);
  expect(
    await daemon.get('/v1/sources/dc1/endpoints/picks/pause', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    }),
  ).toEqual({ paused: true });
  await until(async () => (await daemon.metric('pickpace_endpoints', 'paused')) === 2);
  await sleep(200);
  const seen = wms.requests.length;
  await sleep(300);
  expect([wms.requests.length, hits(wms, '/stock')]).toEqual([seen, 0]);
});

test('a blackout sends nothing, and the peak defers low priority', async ({ world }) => {
  const now = [{ from: iso(Date.now() - HOUR).slice(11, 16), to: iso(Date.now() + HOUR).slice(11, 16) }];
  const wms = await world.serve(() => ({ rows: [] }));
  const endpoints = { picks: endpoint(), scan: endpoint({ priority: 'low', request: { path: '/scan' } }) };
  await world.configure(wms, {}, { endpoints, schedule: { blackout: now } });
  const daemon = await world.start();
  await daemon.says(/now polls/);
  await sleep(300);
  expect([wms.requests.length, (await daemon.status()).state]).toEqual([0, 'deferred']);
  await world.configure(wms, {}, { endpoints, schedule: { peak: now } });
  daemon.signal('SIGHUP');
  await until(() => hits(wms, '/picks') > 3);
  expect([hits(wms, '/scan'), (await daemon.status('scan')).state]).toEqual([0, 'deferred']);
});

test('a reload leaves an unchanged endpoint in mid-request, and a bad one changes nothing', async ({ world }) => {
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const wms = await world.serve(({ path }) => (path === '/picks' ? held : { rows: [pick(2)] }));
  const pacing = { policy: 'fixed', max_concurrency: 2, min_interval: '1h' };
  await world.configure(wms, {}, { pacing });
  const daemon = await world.start();
  await until(() => wms.requests.length);
  world.file('pickpace.yaml', 'sources: [');
  daemon.signal('SIGHUP');
  await daemon.says(/not reloaded.*pickpace.yaml:1/);
  await world.configure(
    wms,
    {},
    { pacing, endpoints: { picks: endpoint(), more: endpoint({ request: { path: '/more' } }) } },
  );
  daemon.signal('SIGHUP');
  await world.published(1);
  release({ rows: [pick(1)] });
  await world.published(2);
  expect(hits(wms, '/picks')).toBe(1);
});

test('the routes want the token, or else a caller from this machine and this site', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: [] }));
  await world.configure(wms);
  const daemon = await world.start();
  const status = (headers, path = '/v1/status') =>
    new Promise((done) =>
      request(daemon.origin + path, { headers }, (answer) => done(answer.resume().statusCode)).end(),
    );
  const callers = [
    {},
    { origin: daemon.origin },
    { origin: 'https://other.test' },
    { origin: 'null' },
    { 'sec-fetch-site': 'cross-site' },
    { host: 'rebound.test' },
  ];
  expect(await Promise.all(callers.map((headers) => status(headers)))).toEqual([200, 200, 403, 403, 403, 403]);
  expect([await status({}, '/v1/sources/dc9/dead'), await status({}, '/v1/sources/dc1/velocity?by=shelf')]).toEqual([
    404, 400,
  ]);
  await world.configure(wms, {}, {}, { server: { token: 'sesame' } });
  daemon.signal('SIGHUP');
  await daemon.says(/is reloaded/);
  const answers = [
    status({}),
    status({}, '/%761/status'),
    status({ authorization: 'Bearer open' }),
    status({ authorization: 'bearer sesame' }),
    status({}, '/metrics'),
  ];
  expect(await Promise.all(answers)).toEqual([401, 401, 401, 200, 200]);
});

test('endpoints past metrics.max_endpoints share one series', async ({ world }) => {
  const endpoints = Object.fromEntries(times(5, (n) => [`e${n}`, endpoint({ request: { path: `/${n}` } })]));
  await world.configure(
    await world.serve(() => ({ rows: picks(1) })),
    {},
    { endpoints },
    { metrics: { max_endpoints: 2 } },
  );
  const daemon = await world.start();
  await until(async () => (await daemon.metric('pickpace_records_total', '"_other",outcome="published"')) === 3);
  expect(new Set((await daemon.metrics()).match(/endpoint="\w+"/g))).toEqual(
    new Set(['endpoint="e1"', 'endpoint="e2"', 'endpoint="_other"']),
  );
});

test('the metrics say how near Redis is to its limit', async ({ world }) => {
  await world.startRedis('--maxmemory', '50mb');
  await world.configure(await world.serve(() => ({ rows: picks(1) })));
  const daemon = await world.start();
  await world.published(1);
  expect(await daemon.metric('pickpace_redis_memory_limit_bytes')).toBe(50 * 2 ** 20);
  expect(await daemon.metric('pickpace_redis_memory_bytes')).toBeGreaterThan(500_000);
});
