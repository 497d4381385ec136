import { sweepSeen } from '../../src/polling/state/cleanup.ts';
import { trimRecords } from '../../src/store/retention.ts';
import { expect, picks, sleep, test } from '../helpers/world.ts';

const STREAM = 'pickpace:{dc1}:records';

test('trimming spares what is within retention, unread, unacknowledged, or still needed by velocity', async ({
  world,
}) => {
  await world.configure(await world.serve(() => ({ rows: picks(500) })));
  await world.poll();
  const ids = (await world.entries()).map(({ id }) => id);
  const { client } = world.redis;
  const left = async (retention, keepFrom) => {
    await world.inside(({ store, signal }) => trimRecords(store.source('dc1'), retention, keepFrom, [], signal));
    return client.xlen(STREAM);
  };
  await sleep(1100);
  expect(await left(60_000)).toBe(500);
  await client.xgroup('CREATE', STREAM, 'reader', '0');
  expect(await left(1)).toBe(500);
  await client.xreadgroup('GROUP', 'reader', 'c', 'COUNT', 300, 'STREAMS', STREAM, '>');
  await client.xack(STREAM, 'reader', ...ids.slice(0, 300).filter((_, at) => at !== 150));
  expect(await left(1)).toBe(350);
  await client.xack(STREAM, 'reader', ids[150]);
  expect(await left(1)).toBe(200);
  await client.xgroup('DESTROY', STREAM, 'reader');
  expect(await left(1, ids[450])).toBe(50);
  expect(await left(1)).toBe(0);
});

test('a sweep forgets only the keys that have gone unseen', async ({ world }) => {
  let rows = picks(9000);
  await world.configure(await world.serve(() => ({ rows })), {}, { dedup: { retention: '7s' } });
  await world.poll();
  await sleep(1000 - (Date.now() % 1000));
  const cutOff = Date.now() + 500;
  await sleep(100);
  rows = picks(4000);
  await world.poll();
  await world.inside(({ store, signal }) => sweepSeen(store.source('dc1'), 'picks', cutOff, signal));
  expect(await world.redis.client.hget('pickpace:{dc1}:seen:picks', 'count')).toBe('4000');
  rows = picks(9000);
  expect(await world.poll()).toMatchObject({ duplicate: 4000, published: 5000 });
});
