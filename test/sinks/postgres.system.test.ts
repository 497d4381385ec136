import { chmodSync, mkdirSync, readdirSync } from 'node:fs';
import pg from 'pg';
import { sparePort } from '../helpers/process.ts';
import { expect, pick, picks, test, until } from '../helpers/world.ts';

const FOLDER = '/usr/lib/postgresql';

async function postgres(world) {
  const program = (name) => `${FOLDER}/${readdirSync(FOLDER).at(-1)}/bin/${name}`;
  // PostgreSQL refuses to run as root.
  const asUser = process.getuid() === 0 ? ['setpriv', '--reuid=postgres', '--regid=postgres', '--clear-groups'] : [];
  mkdirSync(world.path('pg'));
  for (const folder of [world.dir, world.path('pg')]) chmodSync(folder, 0o777);
  await world.spawn([...asUser, program('initdb'), '-D', 'pg/data', '-U', 'analyst', '-A', 'trust', '-E', 'UTF8', '--no-sync']).ended;
  const port = await sparePort();
  const url = `postgres://analyst@127.0.0.1:${port}/postgres`;
  let server;
  const crash = () => server.stop('SIGQUIT');
  const start = async () => {
    server = world.spawn([...asUser, program('postgres'), '-D', 'pg/data', '-p', port, '-h', '127.0.0.1', '-k', '']);
    world.defer(crash);
    await server.says(/ready to accept connections/);
  };
  const query = async (text) => {
    const client = new pg.Client(url);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  };
  await start();
  return { url, start, crash, query };
}

test('the table ends as the list is, through kills of either side, corrections and deletes', async ({ world }) => {
  const database = await postgres(world);
  let rows = picks(3000);
  const sinks = { db: { type: 'postgres', url: database.url, table: 'picks', batch: 20 } };
  await world.configure(await world.serve(() => ({ rows })), { deletes: true }, {}, { sinks });
  const stored = async () => (await database.query("SELECT data FROM picks ORDER BY (data->>'id')::int")).map(({ data }) => data);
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

test('a row that the table refuses is set aside, and text that jsonb cannot hold is still stored', async ({ world }) => {
  const database = await postgres(world);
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
