import { DAY } from '../../../src/base/support/units.ts';
import { expect, iso, picks, test, until } from '../../helpers/world.ts';

test('no command has more arguments than ElastiCache Serverless takes', async ({ world }) => {
  const rows = picks(9000, (id) => ({ id: `${id}-key`, sku_id: `SKU-${id}`, order: id }));
  await world.configure(await world.serve(() => ({ rows })), { velocity: 'picks' }, { velocity: { tour: 'order' } });
  const monitor = await world.redis.client.monitor();
  world.defer(() => monitor.disconnect());
  let [most, ended] = [0, false];
  monitor.on('monitor', (_, words) => {
    most = Math.max(most, words.length);
    ended ||= words[0] === 'echo';
  });
  await world.poll();
  await world.redis.client.echo('end');
  await until(() => ended);
  expect(most).toBeGreaterThan(2000);
  expect(most).toBeLessThan(3999);
});

test('old stock keys and long-empty slots are pruned, but not the last word on a slot that holds stock', async ({
  world,
}) => {
  const reading = (id, location_code, on_hand_qty, days) => ({
    id,
    sku_id: 'S',
    location_code,
    on_hand_qty,
    last_updated_ts: iso(Date.now() - days * DAY),
  });
  const rows = [
    reading('used up', 'A', 0, 40),
    reading('new', 'A', 4, 1),
    reading('emptied', 'B', 0, 40),
    reading('unchanged', 'C', 9, 40),
  ];
  await world.configure(
    await world.serve(() => ({ rows })),
    { velocity: 'stock', schema: {} },
    { velocity: { retention: '30d' } },
  );
  await world.poll();
  const fields = async (hash) => (await world.redis.client.hkeys(`pickpace:{dc1}:velocity:${hash}`)).sort();
  expect(await fields('ledger')).toEqual(['picks\nnew', 'picks\nunchanged']);
  expect(await fields('stock')).toHaveLength(2);
});
