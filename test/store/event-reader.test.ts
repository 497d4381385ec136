import { readEvents } from '../../src/store/event-reader.ts';
import { expect, picks, sleep, test, times } from '../helpers/world.ts';

async function setUp(world, count) {
  await world.configure(await world.serve(() => ({ rows: picks(count) })));
  await world.poll();
  return { url: world.redis.url, source: 'dc1', group: 'g' };
}

async function readUpTo(options, last, seen = []) {
  const stop = new AbortController();
  for await (const { data } of readEvents({ ...options, signal: stop.signal }))
    if (seen.push(data.id) && data.id === last) stop.abort();
  return seen;
}

test('an event whose body throws comes again, and one that was finished does not', async ({ world }) => {
  const options = await setUp(world, 250);
  const failing = async () => {
    for await (const { data } of readEvents(options)) if (data.id === 120) throw new Error('in the body');
  };
  await expect(failing()).rejects.toThrow('in the body');
  expect(await readUpTo(options, 121)).toEqual([120, 121]);
  expect(await readUpTo(options, 250)).toEqual(times(129, (n) => 121 + n));
});

test('a second reader waits for the first, and takes up what any consumer left', async ({ world }) => {
  const options = await setUp(world, 5);
  await world.redis.client.xgroup('CREATE', 'pickpace:{dc1}:records', 'g', '0');
  await world.redis.client.xreadgroup('GROUP', 'g', 'crashed', 'COUNT', 2, 'STREAMS', 'pickpace:{dc1}:records', '>');
  const [first, seen] = [readEvents(options), []];
  expect((await first.next()).value).toMatchObject({
    op: 'upsert',
    key: '1',
    endpoint: 'picks',
    publishedAt: expect.any(Date),
  });
  const second = readUpTo(options, 5, seen);
  await sleep(700);
  expect(seen).toEqual([]);
  await first.return();
  expect(await second).toEqual([1, 2, 3, 4, 5]);
});

test('it ends on its signal while Redis is down, and says when Redis cannot be reached', async ({ world }) => {
  const options = await setUp(world, 1);
  const stop = new AbortController();
  const events = readEvents({ ...options, signal: stop.signal });
  await events.next();
  await world.redis.kill();
  const next = events.next();
  stop.abort();
  expect((await next).done).toBe(true);
  await expect(readEvents(options).next()).rejects.toThrow('Cannot reach Redis: connect ECONNREFUSED');
});

test('it ends on its signal while Redis hangs', async ({ world }) => {
  const [options, stop, seen] = [await setUp(world, 2), new AbortController(), []];
  const pid = Number(/process_id:(\d+)/.exec(await world.redis.client.info('server'))[1]);
  world.defer(() => process.kill(pid, 'SIGCONT'));
  for await (const { data } of readEvents({ ...options, signal: stop.signal })) {
    seen.push(data.id);
    process.kill(pid, 'SIGSTOP');
    setTimeout(() => stop.abort(), 50);
  }
  expect(seen).toEqual([1]);
});

test('a database that the server lacks is an error, and no read of database 0', async ({ world }) => {
  const options = await setUp(world, 1);
  const url = options.url.startsWith('/') ? `${options.url}?db=99` : `${options.url.replace(/\/\d*$/, '')}/99`;
  await expect(readEvents({ ...options, url }).next()).rejects.toThrow(/DB index is out of range/);
});
