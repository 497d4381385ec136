import pg from 'pg';
import { startPostgres } from '../helpers/postgres.ts';
import { endpoint, expect, pick, picks, test, until } from '../helpers/world.ts';

test('the table ends as the list is, through kills of either side, corrections and deletes', async ({ world }) => {
  const database = await startPostgres(world);
  let rows = picks(3000);
  const sinks = { db: { type: 'postgres', url: database.url, table: 'picks', batch: 20 } };
  await world.configure(await world.serve(() => ({ rows })), { deletes: true }, {}, { sinks });
  const stored = async () =>
    (await database.query("SELECT data FROM picks ORDER BY (data->>'id')::int")).map(({ data }) => data);
  const daemon = await world.start();
  await until(async () => (await stored()).length > 100);
  await daemon.stop('SIGKILL');
  rows = picks(3000, (id) => (id % 3 ? {} : { pick_count: 2, note: "'); DROP TABLE picks; --" })).slice(100);
  await world.start();
  await until(async () => (await stored()).length > 1000);
  await database.crash();
  await database.start();
  await expect.poll(stored, { timeout: 60_000, interval: 300 }).toEqual(rows);
});

test('a row that the table refuses is set aside, and text that jsonb cannot hold is still stored', async ({
  world,
}) => {
  const database = await startPostgres(world);
  const rows = [pick(1)];
  await world.configure(
    await world.serve(() => ({ rows })),
    {},
    {},
    { sinks: { db: { type: 'postgres', url: database.url, table: 'picks' } } },
  );
  await world.ok(['run', '--once']);
  await database.query("ALTER TABLE picks ADD CHECK (key <> '3')");
  rows.push(pick(2, { note: 'a\0b\\u0000' }), pick(3), pick(4));
  await world.cli(['run', '--once']);
  expect(await database.query("SELECT key, data->>'note' AS note FROM picks ORDER BY key")).toEqual([
    { key: '1', note: null },
    { key: '2', note: 'a\ufffdb\\u0000' },
    { key: '4', note: null },
  ]);
  expect((await world.entries('undelivered')).map(({ key }) => key)).toEqual(['3']);
});

async function sinkInto(world, database, rows, settings) {
  const sinks = { db: { type: 'postgres', url: database.url, table: 'picks', ...settings } };
  await world.configure(await world.serve(() => ({ rows })), {}, {}, { sinks });
  return async () => Number((await database.query('SELECT count(*) FROM picks'))[0].count);
}

test('sslmode in the URL keeps the tls block, and all that is logged is JSON', async ({ world }) => {
  const options =
    '-x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1,DNS:localhost -keyout key.pem -out cert.pem';
  await world.spawn(['openssl', 'req', ...options.split(' ')]).ended;
  const database = await startPostgres(
    world,
    'ssl=on',
    `ssl_cert_file=${world.path('cert.pem')}`,
    `ssl_key_file=${world.path('key.pem')}`,
  );
  const url = `${database.url}?sslmode=require`;
  await sinkInto(world, database, picks(3), { url });
  const untrusted = await world.cli(['run', '--once']);
  expect([untrusted.code, untrusted.output]).toEqual([1, expect.not.stringContaining('SECURITY WARNING')]);
  const count = await sinkInto(world, database, picks(3), { url, tls: { ca: 'cert.pem' } });
  await world.ok(['run', '--once']);
  expect(await count()).toBe(3);
});

test('under a lock, statements end on the server and no connections pile up', async ({ world }) => {
  const [database, rows] = [await startPostgres(world), picks(1)];
  const count = await sinkInto(world, database, rows, { timeout: '200ms' });
  await world.ok(['run', '--once']);
  const locker = new pg.Client(database.url);
  await locker.connect();
  await locker.query('BEGIN; LOCK TABLE picks');
  rows.push(pick(2));
  expect(await world.cli(['run', '--once'])).toMatchObject({
    code: 1,
    output: expect.stringContaining('statement timeout'),
  });
  await until(
    async () =>
      (await database.query("SELECT 1 FROM pg_stat_activity WHERE application_name = 'pickpace'")).length === 0,
  );
  await locker.end();
  await world.ok(['run', '--once']);
  expect(await count()).toBe(2);
});

test.for(['DROP TABLE picks', 'TRUNCATE picks'])(
  'after %s the sink fails until it is rewound',
  async (statement, { world }) => {
    const [database, rows] = [await startPostgres(world), picks(50)];
    const count = await sinkInto(world, database, rows);
    await world.ok(['run', '--once']);
    await database.query(statement);
    rows.push(pick(51));
    expect(await world.cli(['run', '--once'])).toMatchObject({
      code: 1,
      output: expect.stringContaining('pickpace sink rewind dc1 db'),
    });
    const daemon = await world.start();
    const health = async () => (await daemon.get('/v1/status')).sources[0].health;
    await until(async () => (await health()) === 'failing');
    expect([await count(), await world.json('sink', 'rewind', 'dc1', 'db')]).toEqual([1, { events: 51, trimmed: 0 }]);
    await until(async () => (await count()) === 51 && (await health()) === 'ok');
  },
);

test('a table that is emptied while a delivery waits for it is missed too', async ({ world }) => {
  const [database, rows] = [await startPostgres(world), picks(50)];
  await sinkInto(world, database, rows);
  await world.ok(['run', '--once']);
  const locker = new pg.Client(database.url);
  await locker.connect();
  await locker.query('BEGIN; LOCK TABLE picks IN SHARE MODE');
  rows.push(pick(51));
  const run = world.cli(['run', '--once']);
  await until(async () => (await database.query('SELECT 1 FROM pg_locks WHERE NOT granted')).length > 0);
  await locker.query('TRUNCATE picks; COMMIT');
  await locker.end();
  expect(await run).toMatchObject({ code: 1, output: expect.stringContaining('sink rewind') });
});

async function typedSink(world, database, rows, endpoints) {
  const wms = await world.serve(() => ({ rows }));
  const sinks = { db: { type: 'postgres', url: database.url, table: 'wms', typed: true } };
  await world.configure(wms, {}, { endpoints }, { sinks });
  await world.poll();
}

test('typed views give each field its column, and follow an edit', async ({ world }) => {
  const database = await startPostgres(world);
  const rows = [pick(1, { units: '2.5', "it's": [1] })];
  await typedSink(world, database, rows, { picks: endpoint() });
  expect(await database.query('SELECT key, sku_id, pick_count + 1 AS more, last_updated_ts FROM wms_picks')).toEqual([
    { key: '1', sku_id: 'SKU-1', more: '2', last_updated_ts: new Date(pick(1).last_updated_ts) },
  ]);
  const fields = { id: 'id', source: 'sku_id', "it's": `"it's"`, units: { from: 'units', type: 'number' } };
  await typedSink(world, database, rows, { picks: endpoint({ fields, schema: {} }) });
  expect(await database.query(`SELECT pickpace_source, source, "it's", units * 2 AS twice FROM wms_picks`)).toEqual([
    { pickpace_source: 'dc1', source: 'SKU-1', "it's": '[1]', twice: '5.0' },
  ]);
});

test('a renamed endpoint keeps one row for each key, and its deletes arrive', async ({ world }) => {
  const database = await startPostgres(world);
  const rows = picks(4);
  await typedSink(world, database, rows, { picks: endpoint({ deleted: 'gone' }) });
  Object.assign(rows[0], { pick_count: 7 });
  Object.assign(rows[1], { gone: true });
  await typedSink(world, database, rows, { lines: endpoint({ deleted: 'gone', was: 'picks' }) });
  const table = () => database.query("SELECT endpoint || ' ' || key AS row FROM wms ORDER BY key");
  const expected = ['lines 1', 'lines 3', 'lines 4'].map((row) => ({ row }));
  expect(await table()).toEqual(expected);
  await world.ok(['resync', 'dc1']);
  expect(await table()).toEqual(expected);
});
