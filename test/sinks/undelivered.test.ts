import { expect, pick, picks, reply, test, times, until } from '../helpers/world.ts';

async function stage(world, rows, refuses, sink = {}) {
  const taken = [];
  const hook = await world.serve(({ json }) =>
    json.some(({ data }) => refuses(data))
      ? reply(422, { error: 'unknown SKU' })
      : taken.push(...json.map(({ data }) => data.id)) && reply(204),
  );
  await world.configure(
    await world.serve(() => ({ rows })),
    {},
    {},
    { sinks: { hook: { type: 'webhook', url: hook.url, ...sink } } },
  );
  return taken;
}
const undelivered = async (world) => (await world.entries('undelivered')).map(({ key }) => Number(key));

test.for([
  ['the first', [1], 500],
  ['the last', [20], 500],
  ['several in a row', [5, 6, 7, 8], 500],
  ['some, one event a batch', [3, 11], 1],
])('a sink that refuses %s gets the rest in order', async ([, bad, batch], { world }) => {
  const taken = await stage(world, picks(20), ({ id }) => bad.includes(id), { batch });
  const daemon = await world.start();
  await until(async () => taken.length + (await undelivered(world)).length === 20);
  expect([taken, await undelivered(world)]).toEqual([times(20, (id) => id).filter((id) => !bad.includes(id)), bad]);
  expect(await daemon.metric('pickpace_undelivered_total')).toBe(bad.length);
});

test('a sink that refuses everything is down, and nothing is set aside', async ({ world }) => {
  let down = true;
  const taken = await stage(world, picks(20), () => down);
  expect((await world.tryPoll()).problems).toEqual([expect.stringContaining('the sink hook failed: 422')]);
  down = false;
  await world.poll();
  expect([taken, await undelivered(world)]).toEqual([times(20, (id) => id), []]);
});

test('undelivered events are listed and resent, unless a later version has gone through', async ({ world }) => {
  let fixed = false;
  const rows = picks(9, (id) => ({ odd: id === 2 || id === 5 }));
  const taken = await stage(world, rows, ({ odd }) => odd && !fixed);
  await world.poll();
  expect((await world.ok(['status'])).stdout).toContain('2 undelivered events');
  expect((await world.json('undelivered', 'list', 'dc1')).events[0]).toMatchObject({
    sink: 'hook',
    key: '2',
    error: expect.stringContaining('unknown SKU'),
  });
  expect((await world.cli(['undelivered', 'resend', 'dc1'])).code).toBe(1);
  rows[1] = pick(2, { pick_count: 7 });
  await world.poll();
  fixed = true;
  expect(await world.json('undelivered', 'resend', 'dc1')).toEqual({ delivered: 1, still_undelivered: 0 });
  expect([taken.slice(-2), await undelivered(world)]).toEqual([[2, 5], []]);
});

test('a sink that has left keeps its place, holds nothing back, and is told what it missed', async ({ world }) => {
  const rows = picks(3);
  const wms = await world.serve(() => ({ rows }));
  const sinks = { file: { type: 'file', path: 'events' } };
  const pollWith = async (top, retention = '1d') => {
    rows.push(pick(rows.length + 1));
    await world.configure(wms, {}, { stream: { retention, max_backlog: 1 } }, top);
    return world.tryPoll();
  };
  for (const top of [{ sinks }, {}, {}, { sinks }]) expect((await pollWith(top)).published).toBeGreaterThan(0);
  expect(world.read('events').trim().split('\n')).toHaveLength(7);
  await pollWith({});
  await pollWith({}, '1ms');
  // Trimming goes by whole seconds, so the newest entry outlasts the poll that brought it.
  await until(async () => (await world.tryPoll()) && (await world.entries()).length === 0);
  await pollWith({});
  expect((await pollWith({ sinks })).problems).toEqual([expect.stringMatching(/missed \d+ events/)]);
  expect((await world.cli(['sink', 'drop', 'dc1', 'file'])).code).toBe(2);
  await pollWith({});
  await world.ok(['sink', 'drop', 'dc1', 'file']);
  expect(await world.redis.client.xinfo('GROUPS', 'pickpace:{dc1}:records')).toEqual([]);
});
