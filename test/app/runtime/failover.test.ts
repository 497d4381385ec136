import { RedisServer, startCluster } from '../../helpers/redis.ts';
import { changes, expect, pageOf, picks, test, times, until } from '../../helpers/world.ts';

const COUNT = 290;

/** The replica stops following in mid-poll, and then the master dies: the failover loses commits that were acknowledged. */
async function pollThroughFailover(world, redis, master, replica, cutOff) {
  const wms = await world.serve(async (request) => {
    if (request.n === 8) await master.client.wait(1, 0).then(cutOff);
    if (request.n === 16) await master.kill();
    return pageOf(picks(COUNT), request);
  });
  await world.configure(wms, changes({ sorted: true }), {}, { redis });
  const daemon = await world.start();
  await until(async () => (await replica.info('role')) === 'master', 'the failover', 60_000);
  await world.published(COUNT, replica.client);
  await until(async () => (await daemon.status()).last_success);
  expect(await world.ids(replica.client)).toEqual(times(COUNT, (id) => id));
  const starts = wms.requests.map(({ query }) => Date.parse(query.since));
  expect(Math.min(...starts.slice(16, 20))).toBeLessThan(starts[12]);
}

/** A wrong password keeps the replica from connecting again. */
const stopFollowing = (master, replica) => () =>
  replica.client.config('SET', 'masterauth', 'wrong').then(() => master.client.client('KILL', 'TYPE', 'replica'));

test('through a Sentinel failover that rewinds the stream, each record is there once', async ({ world }) => {
  const master = await world.startRedis('--repl-diskless-sync-delay', 0);
  const replica = await RedisServer.start(world, ['--replicaof', '127.0.0.1', master.port]);
  await until(async () => (await replica.info('master_link_status')) === 'up');
  const file = world.file(
    'sentinel.conf',
    `sentinel monitor wms 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds wms 1500\nsentinel failover-timeout wms 5000\n`,
  );
  const sentinel = await RedisServer.start(world, [], (port) => [file, '--sentinel', '--port', port]);
  await sentinel.process.says(/\+slave/);
  await pollThroughFailover(
    world,
    { sentinel: { name: 'wms', nodes: [sentinel.address] } },
    master,
    replica,
    stopFollowing(master, replica),
  );
});

test('through a Cluster failover that rewinds the stream, each record is there once', async ({ world }) => {
  const nodes = await startCluster(world, true);
  const at = Math.floor(((await nodes[0].client.cluster('KEYSLOT', '{dc1}')) * 3) / 16_384);
  const [master, replica] = [nodes[at], nodes[at + 3]];
  await replica.client.readonly();
  await pollThroughFailover(
    world,
    { cluster: { nodes: nodes.slice(0, 3).map((node) => node.address) } },
    master,
    replica,
    stopFollowing(master, replica),
  );
});

test('an ACL user limited to the prefix can do all the work, and a wrong password is named', async ({ world }) => {
  const redis = await world.startRedis();
  await redis.client.acl('SETUSER', 'pickpace', 'on', '>p@ss', '~pickpace:*', '+@all', '-@dangerous', '+info');
  const wms = await world.serve(() => ({ rows: picks(3, (id) => ({ pick_count: id - 2 })) }));
  const configure = (password) =>
    world.configure(
      wms,
      { velocity: 'picks' },
      {},
      {
        redis: { url: `redis://pickpace:${password}@${redis.address}` },
        sinks: { file: { type: 'file', path: 'out' } },
      },
    );
  await configure('p%40ss');
  expect(await world.poll()).toMatchObject({ published: 2, dead: 1 });
  await configure('mistaken');
  await expect(world.poll()).rejects.toThrow(/Cannot reach Redis.*WRONGPASS/);
});
