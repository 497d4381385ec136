import { once } from 'node:events';
import { copyFileSync, mkdirSync, renameSync } from 'node:fs';
import { connect } from 'node:net';
import { Redis } from 'ioredis';
import { expect, pick, picks, test, until } from '../helpers/world.ts';

const socketOf = (world) => world.path('.pickpace/redis/redis.sock');

function listens(path) {
  const socket = connect(path);
  return once(socket, 'connect').then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}

test('the private Redis keeps its data, and ends with the command', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(3) })), {}, {}, { redis: null });
  expect((await world.json('run', '--once')).endpoints[0].published).toBe(3);
  expect(await listens(socketOf(world))).toBe(false);
  expect((await world.json('run', '--once')).endpoints[0].duplicate).toBe(3);
});

test('commands that start together share one server, which outlives all but the last, however that ends', async ({
  world,
}) => {
  const rows = picks(1);
  await world.configure(await world.serve(() => ({ rows })), {}, {}, { redis: null });
  const tail = world.spawn([...world.command, 'tail', 'dc1']);
  const [daemon] = await Promise.all([world.start(), world.ok(['status'])]);
  await tail.says(/"id":1/);
  await daemon.stop();
  expect((await world.json('status')).sources[0].endpoints[0].records.published).toBe(1);
  expect(await listens(socketOf(world))).toBe(true);
  await tail.stop();
  await until(async () => !(await listens(socketOf(world))));
});

test('a private Redis that dies is started again', async ({ world }) => {
  const rows = picks(1);
  await world.configure(await world.serve(() => ({ rows })), {}, {}, { redis: null });
  const daemon = await world.start();
  await until(async () => (await daemon.status()).records.published === 1);
  const client = new Redis({ path: socketOf(world), protocol: 2, retryStrategy: () => null });
  await client.shutdown().catch(() => {});
  rows.push(pick(2));
  await until(async () => (await daemon.status()).records.published === 2);
  expect((await daemon.stop('SIGTERM')).code).toBe(0);
});

test('a data folder too deep for a socket still works', async ({ world }) => {
  await world.configure(
    await world.serve(() => ({ rows: picks(1) })),
    {},
    {},
    { redis: null, data_dir: `${'deep folder/'.repeat(12)}data` },
  );
  expect((await world.json('run', '--once')).endpoints[0].published).toBe(1);
});

test('with no Redis and no apt, the error names the way out', async ({ world }) => {
  await world.configure({ url: 'http://wms.test' }, {}, {}, { redis: null });
  await world.ok(['status']);
  const run = await world.cli(['status'], { PATH: world.dir, XDG_CACHE_HOME: world.dir });
  expect(run).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no redis-server on PATH. Install it .* or set redis.url/),
  });
});

test("a backup is restored by the manual's steps", async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(5) })), {}, {}, { redis: null });
  const daemon = await world.start();
  await daemon.says(/First poll done/);
  const admin = new Redis(world.path('.pickpace/redis/redis.sock'));
  await admin.save().finally(() => admin.disconnect());
  await daemon.stop('SIGTERM');
  renameSync(world.path('.pickpace'), world.path('.pickpace.old'));
  mkdirSync(world.path('.pickpace/redis'), { recursive: true });
  copyFileSync(world.path('.pickpace.old/redis/dump.rdb'), world.path('.pickpace/redis/dump.rdb'));
  expect((await world.json('run', '--once')).endpoints).toMatchObject([{ published: 0, duplicate: 5 }]);
});
