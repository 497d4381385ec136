import { createHmac } from 'node:crypto';
import { appendFileSync, mkdirSync } from 'node:fs';
import { expect, picks, reply, test, times, until } from '../helpers/world.ts';

const lines = (world) => world.read('out/events.ndjson').trim().split('\n');
const FILE = { type: 'file', path: 'out/events.ndjson' };

test('a webhook gets signed batches in order, halved where they are too large', async ({ world }) => {
  const events = [];
  const hook = await world.serve(({ json }) => (json.length > 3 ? reply(413) : events.push(...json) && reply(204)));
  await world.configure(
    await world.serve(() => ({ rows: picks(12) })),
    {},
    {},
    { sinks: { hook: { type: 'webhook', url: hook.url, batch: 5, secret: 'signing key' } } },
  );
  await world.poll();
  expect(events).toEqual(
    (await world.entries()).map(({ id, key, data }) => ({
      id,
      source: 'dc1',
      endpoint: 'picks',
      key,
      op: 'upsert',
      data: JSON.parse(data),
    })),
  );
  const [{ headers, text }] = hook.requests;
  const [, time, digest] = /^t=(\d+),sha256=(\w+)$/.exec(headers['x-pickpace-signature']);
  expect(digest).toBe(createHmac('sha256', 'signing key').update(`${time}.${text}`).digest('hex'));
});

test('a sink that fails is reported, delays no other, and gets everything later', async ({ world }) => {
  let status = 500;
  const hook = await world.serve(() => reply(status));
  await world.configure(
    await world.serve(() => ({ rows: picks(4) })),
    {},
    { stream: { retention: '1ms' } },
    { sinks: { hook: { type: 'webhook', url: hook.url }, file: FILE } },
  );
  expect((await world.tryPoll()).problems).toEqual(['dc1: the sink hook failed: 500 Internal Server Error']);
  expect(lines(world)).toHaveLength(4);
  status = 200;
  await world.poll();
  expect(hook.requests.at(-1).json.map(({ data }) => data.id)).toEqual([1, 2, 3, 4]);
  expect(lines(world)).toHaveLength(4);
});

test.for([
  ['half an event is removed', `{"id":"1-1","data":"${'x'.repeat(100_000)}`, 3],
  ['a line of someone else is kept', 'a note', 4],
])('at the end of the file, %s', async ([, tail, count], { world }) => {
  mkdirSync(world.path('out'));
  appendFileSync(world.path('out/events.ndjson'), `{}\n${tail}`);
  await world.configure(await world.serve(() => ({ rows: picks(2) })), {}, {}, { sinks: { file: FILE } });
  await world.poll();
  expect(lines(world)).toHaveLength(count);
  expect(
    lines(world)
      .slice(-2)
      .map((text) => JSON.parse(text).key),
  ).toEqual(['1', '2']);
});

test('a sink that is behind holds polling back, is named, and lets go when it is removed', async ({ world }) => {
  const hook = await world.serve(() => reply(500));
  const wms = await world.serve(({ n }) => ({ rows: picks(10 * n) }));
  const configure = (sinks) => world.configure(wms, {}, { stream: { max_backlog: 25 } }, { sinks });
  await configure({ hook: { type: 'webhook', url: hook.url } });
  const daemon = await world.start();
  await until(async () => (await daemon.status()).reason.includes('pickpace:sink:hook'));
  expect(await daemon.metric('pickpace_sink_lag_entries', 'sink="hook"')).toBe(30);
  expect(await world.ids()).toEqual(times(30, (id) => id));
  await configure({});
  daemon.signal('SIGHUP');
  await world.published(40);
});
