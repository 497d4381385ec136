import { gzipSync } from 'node:zlib';
import { parse } from 'shell-quote';
import { createProgram } from '../../../src/app/cli/program.ts';
import { VERSION } from '../../../src/base/support/package.ts';
import { DAY } from '../../../src/base/support/units.ts';
import { BASE, changes, expect, iso, pageOf, pick, picks, reply, test, until } from '../../helpers/world.ts';

const NOWHERE = { url: 'http://wms.test' };
const FIELDS = {
  id: { from: 'line', type: 'integer' },
  sku_id: 'sku',
  location_code: 'bin',
  pick_count: { default: 1 },
  quantity: { type: 'number' },
  last_updated_ts: { from: 'date', type: 'time' },
};
const EXPORT = 'Line;SKU;Bin;Quantity;Date\r\n1;007;Kühl;1,5;03/04/2026\r\n2;008;;2;25/04/2026\r\n';

test('every command has an example in its help, which the command line accepts', async ({ world }) => {
  const leaves = (command) => (command.commands.length > 0 ? command.commands.flatMap(leaves) : [command]);
  for (const command of leaves(createProgram())) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    let chosen;
    await createProgram(async (_, called) => (chosen = called.name())).parseAsync(
      parse(/Example:\n +pickpace (.*)/.exec(help)[1]),
      {
        from: 'user',
      },
    );
    expect(chosen).toBe(command.name());
  }
  expect((await world.ok(['--version'])).stdout).toBe(`${VERSION}\n`);
});

test.for([
  [['runn'], 2, /Did you mean run/],
  [['check', '-c', 'none.yaml'], 2, /none.yaml.*pickpace init/],
  [['pause', 'dc1.pick'], 2, /Did you mean "picks"/],
  [['backfill', 'dc1.picks', '--from', '-1d'], 2, /not incremental/],
  [['import', 'dc1.picks', 'none.csv'], 2, /no such file/],
  [['init', 'generic'], 2, /exists, and is left as it is/],
  [['status'], 1, /Cannot reach Redis at 127.0.0.1:\d+: .*ECONNREFUSED/],
])('%j ends with %i, the cause, and no stack', async ([args, code, cause], { world }) => {
  await world.configure(NOWHERE);
  await world.redis.kill();
  const run = await world.cli(args);
  expect(run).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(cause) });
  expect(run.stderr).not.toMatch(/\n\s+at /);
});

test('run --once fails where one endpoint does, and shows no secret', async ({ world }) => {
  const wms = await world.serve(({ url, headers }) => reply(400, { url, headers }));
  await world.configure(
    wms,
    { request: { query: { key: '${KEY}' } } },
    { auth: { type: 'basic', username: 'me', password: '${KEY}' } },
    { log: { level: 'trace' } },
  );
  const run = await world.cli(['run', '--once'], { KEY: 'Zq7/"x &W' });
  expect([run.code, run.stdout]).toEqual([1, expect.stringMatching(/picks +failed.*400/)]);
  expect(run.output).not.toMatch(new RegExp(`Zq7|${wms.requests[0].headers.authorization.slice(6, 18)}`));
});

test('run --once waits one lease for a source that is owned', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(1) })));
  await world.start();
  await world.published(1);
  expect((await world.tryPoll()).detail).toMatch(/another replica .* owns the source/);
});

test('import refuses to guess a date, then reads the export once, and its dead letters can be listed, replayed and purged', async ({
  world,
}) => {
  const file = world.file('picks.csv', Buffer.from(EXPORT, 'latin1'));
  await world.configure(NOWHERE, { fields: FIELDS });
  expect(
    await world.cli(['import', 'dc1.picks', world.file('doubtful.csv', EXPORT.replace('25/04', '05/04'))]),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/day-first or month-first; give its format/),
  });
  await world.configure(NOWHERE, {
    fields: { ...FIELDS, last_updated_ts: { ...FIELDS.last_updated_ts, format: 'dd/MM/yyyy' } },
    velocity: 'picks',
  });
  expect(await world.json('import', 'dc1.picks', file)).toMatchObject({ published: 1, dead: 1 });
  expect((await world.ok(['import', 'dc1.picks', '-'], {}, gzipSync(EXPORT))).stdout).toMatch(
    /0 published, 1 already known, 1 rejected/,
  );
  expect(await world.records()).toEqual([
    {
      id: 1,
      sku_id: '007',
      location_code: 'Kühl',
      pick_count: 1,
      quantity: 1.5,
      last_updated_ts: '2026-04-03T00:00:00Z',
    },
  ]);
  expect((await world.ok(['velocity', 'dc1', '--as-of', '2026-01-01'])).stderr).toMatch(/picks run from 2026-04-03/);
  expect((await world.json('dead', 'list', 'dc1')).causes).toMatchObject([
    { count: 1, field: 'location_code', letters: [{ errors: [{ payload_path: 'bin' }] }] },
  ]);
  expect(await world.json('dead', 'replay', 'dc1')).toMatchObject({ still_dead: 1 });
  expect(await world.json('dead', 'purge', 'dc1.picks')).toEqual({ purged: 1 });
});

test('import and backfill go through a running owner, and tail shows what they publish', async ({ world }) => {
  const rows = [
    pick(1),
    pick(2, { last_updated_ts: iso(BASE - 5 * DAY) }),
    pick(3, { last_updated_ts: iso(BASE - 2 * DAY) }),
  ];
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes());
  const daemon = await world.start();
  const { watermark } = await until(async () => (await daemon.status()).watermark && daemon.status());
  const tail = world.spawn([...world.command, 'tail', 'dc1', '--json']);
  await tail.says(/"key":"1"/);
  await world.ok(['import', 'dc1.picks', world.file('more.json', JSON.stringify([pick(50)]))]);
  expect(await world.json('backfill', 'dc1.picks', '--from', '-20d', '--to', iso(BASE - 3 * DAY))).toMatchObject({
    published: 1,
    filtered: 2,
  });
  await tail.says(/"key":"50".*\n.*"key":"2"/);
  expect([(await daemon.status()).watermark, await world.ids(), (await tail.stop('SIGINT')).code]).toEqual([
    watermark,
    [1, 2, 50],
    0,
  ]);
});

test.for([
  ['sorted pages', changes({ sorted: true })],
  ['slices of time', { ...changes(), request: { query: { ...changes().request.query, until: '{{until}}' } } }],
])('a backfill in %s goes on from where it failed', async ([, settings], { world }) => {
  const rows = picks(290);
  let broken = true;
  const wms = await world.serve((request) => {
    if (broken && Date.parse(request.query.since) > BASE + DAY / 2) return reply(500);
    return pageOf(
      rows.filter((row) => !(Date.parse(row.last_updated_ts) > Date.parse(request.query.until))),
      request,
    );
  });
  await world.configure(wms, settings);
  const args = ['backfill', 'dc1.picks', '--from', iso(BASE)];
  expect(await world.cli(args)).toMatchObject({ code: 1, stderr: expect.stringMatching(/500.*goes on from there/) });
  [broken, wms.requests.length] = [false, 0];
  await world.ok(args);
  expect(Date.parse(wms.requests[0].query.since)).toBeGreaterThan(BASE + DAY / 4);
  expect(await world.ids()).toHaveLength(290);
});

test('validate names the row, the field and the reason', async ({ world }) => {
  const file = world.file(
    'picks.csv',
    'SKU ID,Location Code,Pick Count,Last Updated TS\nA,B,1,03/04/2026\nA,B,1.5,04/04/2026\n',
  );
  const errorsWith = async (...flags) =>
    JSON.parse((await world.cli(['validate', '--schema', 'pick', file, '--json', ...flags])).stdout).errors;
  const fraction = { row: 3, field: 'pick_count' };
  expect(await errorsWith()).toMatchObject([
    { row: 2, field: 'last_updated_ts', reason: expect.stringMatching(/--format/) },
    fraction,
  ]);
  expect(await errorsWith('--format', 'dd/MM/yyyy')).toMatchObject([fraction]);
  expect((await world.cli(['validate', '--schema', 'pick', file])).code).toBe(1);
});

test('probe finds the signs, the cap, the skew and the validators, with no Redis', async ({ world }) => {
  const wms = await world.serve((request) => {
    if (request.n === 2) return reply(429);
    if (request.headers['if-none-match']) return reply(304);
    const page = pageOf(
      picks(60, () => ({ picker: 'Sam' })),
      { query: { ...request.query, limit: Math.min(25, request.query.limit) } },
    );
    return reply(200, page, { etag: '"1"', date: new Date(Date.now() + 600_000).toUTCString() });
  });
  await world.configure(wms, { ...changes(), redact: { picker: 'mask' } });
  await world.redis.kill();
  const [findings] = await world.json('probe', '--requests', '4');
  expect(findings).toMatchObject({
    requests: wms.requests.length,
    conditional: 'works',
    page: { cap: 25 },
    signs: { 'GET /picks: 429 Too Many Requests': 1 },
    samples: [{ after: { id: 1 } }, {}],
  });
  expect(Math.abs(findings.clock_skew_seconds - 600)).toBeLessThan(5);
  expect(findings.suggestions.map(({ key }) => key)).toEqual(
    expect.arrayContaining(['paging.size', 'pacing.max_rate', 'incremental.sorted', 'incremental.lookback']),
  );
  expect(JSON.stringify(findings)).not.toContain('Sam');
});
