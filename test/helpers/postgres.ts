import { chmodSync, chownSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import pg from 'pg';
import { sparePort } from './process.ts';

const FOLDER = '/usr/lib/postgresql';

export async function startPostgres(world, ...settings) {
  const program = (name) => `${FOLDER}/${readdirSync(FOLDER).at(-1)}/bin/${name}`;
  // PostgreSQL refuses to run as root.
  const asUser = process.getuid() === 0 ? ['setpriv', '--reuid=postgres', '--regid=postgres', '--clear-groups'] : [];
  mkdirSync(world.path('pg'));
  for (const folder of [world.dir, world.path('pg')]) chmodSync(folder, 0o777);
  await world.spawn([
    ...asUser,
    program('initdb'),
    '-D',
    'pg/data',
    '-U',
    'analyst',
    '-A',
    'trust',
    '-E',
    'UTF8',
    '--no-sync',
  ]).ended;
  const port = await sparePort();
  const url = `postgres://analyst@127.0.0.1:${port}/postgres`;
  let server;
  const crash = () => server.stop('SIGQUIT');
  const start = async () => {
    server = world.spawn([
      ...asUser,
      program('postgres'),
      '-D',
      'pg/data',
      '-p',
      port,
      '-h',
      '127.0.0.1',
      '-k',
      '',
      ...settings.flatMap((each) => ['-c', each]),
    ]);
    world.defer(crash);
    await server.says(/ready to accept connections/);
  };
  const query = async (text) => {
    const client = new pg.Client(url);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  };
  if (settings.includes('ssl=on')) chownSync(world.path('key.pem'), statSync(world.path('pg/data')).uid, -1);
  await start();
  return { url, start, crash, query };
}
