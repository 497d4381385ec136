import { appendFileSync, renameSync, writeFileSync } from 'node:fs';
import { patternFormat } from '../../../src/base/decode/access-log/pattern.ts';
import { Zone } from '../../../src/base/time/zone.ts';
import { AccessLog } from '../../../src/polling/wms/access-log/access-log.ts';
import { Follower, MAX_LINE_LENGTH } from '../../../src/polling/wms/access-log/follower.ts';
import { endpoint, expect, picks, sleep, test, times, until } from '../../helpers/world.ts';

function follow(world, path, hasHeadings = false) {
  const follower = new Follower(path, hasHeadings);
  world.defer(() => follower.close());
  return async () => {
    const all = [];
    for await (const lines of follower.newLines()) all.push(...lines);
    return all;
  };
}

test('a log is followed through half lines, long lines, rotation and truncation', async ({ world }) => {
  const path = world.file('access.log', 'old\nhal');
  const read = follow(world, path);
  expect(await read()).toEqual([]);
  appendFileSync(path, `f\na\r\n${'x'.repeat(MAX_LINE_LENGTH * 40)}\nb`);
  expect(await read()).toEqual(['a']);
  renameSync(path, `${path}.1`);
  writeFileSync(path, '');
  appendFileSync(`${path}.1`, '1\n');
  expect(await read()).toEqual(['b1']);
  appendFileSync(`${path}.1`, 'late\n');
  appendFileSync(path, 'c\n');
  expect(await read()).toEqual(['late', 'c']);
  writeFileSync(path, 'longer than before\n');
  expect(await read()).toEqual(['longer than before']);
});

test('a log that a longer copy replaces is read on from where it was', async ({ world }) => {
  const path = world.file('access.log', 'old\n');
  const read = follow(world, path);
  await read();
  for (const [text, added] of [
    ['old\nprüfen\n', 'prüfen'],
    ['old\nprüfen\nb\n', 'b'],
  ]) {
    renameSync(world.file('copy', text), path);
    expect(await read()).toEqual([added]);
  }
});

test('a name with a star follows the newest file, from its latest heading', async ({ world }) => {
  world.file('u_ex01.log', '#Fields: a\n1\n#Fields: b\n2\n');
  const read = follow(world, world.path('u_ex*.log'), true);
  expect(await read()).toEqual(['#Fields: b']);
  await sleep(20);
  world.file('u_ex02.log', '#Fields: c\n');
  expect(await read()).toEqual(['#Fields: c']);
});

test("the status names a log that is missing, and then shows the scanners' p95 with no text of it", async ({
  world,
}) => {
  const format = { time: 'at', path: 'url', user_agent: 'ua', duration_ms: 'ms' };
  await world.configure(
    await world.serve(() => ({ rows: picks(1) })),
    {},
    { pacing: { access_log: { path: 'access.log', format, scans: '^/rf/' } } },
  );
  const daemon = await world.start();
  const source = async () => (await daemon.get('/v1/status')).sources[0];
  await until(async () => /access_log is not used.*cannot be read/.test((await source()).reason), 'the missing log');
  const path = world.file('access.log', '');
  await until(async () => /no scan yet/.test((await source()).reason), 'the silent log');
  const line = (n, url, ms, ua) =>
    `${JSON.stringify({ at: new Date(Date.now() - 20_000 + n * 20).toISOString(), url, ms, ua })}\n`;
  const mixed = (n) =>
    line(n, '/rf/ann', 10, 'gun') +
    line(n, '/shop', 900, 'browser') +
    (n % 10 ? '' : line(n, '/rf/ann', 500, 'pickpace/1'));
  appendFileSync(path, times(1000, mixed).join(''));
  await until(async () => (await source()).scanners, 'the p95');
  expect((await source()).scanners).toEqual({ p95_ms: expect.closeTo(10, 0), per_second: expect.closeTo(50, -1) });
  expect(await daemon.metric('pickpace_scanner_p95_seconds')).toBeCloseTo(0.01, 3);
  expect(JSON.stringify(await world.redis.client.hgetall('pickpace:{dc1}:meta')) + daemon.output).not.toContain(
    '/rf/ann',
  );
});

test('sources of one group take turns within one budget, over two replicas, and check warns of those with none', async ({
  world,
}) => {
  let [open, most] = [0, 0];
  const wms = await world.serve(async () => {
    most = Math.max(most, ++open);
    await sleep(50);
    open--;
    return { rows: picks(1) };
  });
  const configure = (group) => {
    const source = (n) => [
      `dc${n}`,
      {
        base_url: wms.url,
        headers: { tenant: n },
        pacing: { min_interval: '1ms', group },
        endpoints: { picks: endpoint() },
      },
    ];
    return world.configure(wms, {}, {}, { sources: Object.fromEntries(times(4, source)) });
  };
  await configure(undefined);
  expect((await world.ok(['check'])).stderr).toContain('pacing.group');
  await configure('wms');
  await Promise.all([world.start(), world.start()]);
  await until(() => wms.requests.length >= 60, '60 requests');
  const latest = wms.requests.slice(20, 60);
  expect([most, new Set(wms.requests.map(({ headers }) => headers.tenant)).size]).toEqual([1, 4]);
  // At 64% of the time, a request of 50 ms comes every 78 ms at most.
  expect((latest.at(-1).at - latest[0].at) / 39).toBeGreaterThan(70);
});

test('a member that is always overdue starves no other, whose status gives its real interval', async ({ world }) => {
  const wms = await world.serve(() => sleep(100).then(() => ({ rows: picks(1) })));
  const source = (n) => {
    const pacing = { policy: 'fixed', group: 'wms', min_interval: '1ms', max_interval: n === 1 ? '1h' : '1ms' };
    return [`dc${n}`, { base_url: wms.url, headers: { tenant: n }, pacing, endpoints: { picks: endpoint() } }];
  };
  await world.configure(wms, {}, {}, { sources: Object.fromEntries(times(4, source)) });
  const daemon = await world.start();
  await until(() => wms.requests.length >= 30, '30 requests');
  expect(wms.requests.slice(10, 30).filter(({ headers }) => headers.tenant === '1').length).toBeGreaterThanOrEqual(3);
  expect((await daemon.status()).interval_seconds).toBeGreaterThan(0.1);
});

test('check warns of a group name with a mistake, and of members with other limits', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: [] }));
  const warnings = async (...pacings) => {
    const sources = pacings.map((pacing, at) => [
      `dc${at}`,
      { base_url: wms.url, pacing, endpoints: { picks: endpoint() } },
    ]);
    await world.configure(wms, {}, {}, { sources: Object.fromEntries(sources) });
    return (await world.ok(['check'])).stderr;
  };
  expect(await warnings({ group: 'dc-east' }, { group: 'dc_east' })).toContain('the same pacing.group');
  expect(await warnings({ group: 'a' }, { group: 'a', max_rate: '2/m' })).toContain('hold up the whole group');
});

test('an edited request starts with no baseline, and an unchanged one keeps its own', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: picks(1) }));
  const latenciesAfter = async (path) => {
    await world.configure(wms, { request: { path } });
    await world.poll();
    return (await world.checkpoint()).lane.latencies.length;
  };
  expect([await latenciesAfter('/light'), await latenciesAfter('/light'), await latenciesAfter('/heavy')]).toEqual([
    1, 2, 1,
  ]);
});

test.for([
  ['20000000', /implausible, at 20000000 ms/],
  ['???', /Tomcat 9/],
])('a duration of %s for a scan is named as the cause', async ([duration, cause], { world }) => {
  const path = world.file('units.log', '');
  const log = new AccessLog({ path, format: patternFormat('%{msec}t %{ms}T', Zone.UTC) });
  world.defer(() => log.close());
  await log.read();
  world.file('units.log', `${Date.now()} ${duration}\n`.repeat(60));
  await log.read();
  expect(log.problem).toMatch(cause);
});
