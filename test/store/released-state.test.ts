import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { FORMAT } from '../../src/store/keys.ts';
import { endpoint, expect, reply, test, times } from '../helpers/world.ts';

// Each fixture holds every Redis key that a release left after the polls below, as DUMP gives them.
// A new format adds one (WRITE_FIXTURE=1), and the old ones stay as they are, as does this story.
const FOLDER = 'test/fixtures';
const row = (id, changes) => ({
  id,
  sku_id: `SKÜ-${id % 7}`,
  location_code: 'A-1',
  pick_count: 1,
  tags: [{ n: id / 2 }, null],
  last_updated_ts: `2026-03-0${1 + (id % 3)}T10:00:00Z`,
  ...changes,
});
const HISTORY = [
  ...times(60, row),
  row(61, { pick_count: -1 }),
  row(62, { pick_count: 2 }),
  row(62, { pick_count: 3 }),
];

async function stage(world, state) {
  const wms = await world.serve(({ path }) => {
    if (path === '/waves') return { rows: state.waves.map((id) => ({ id, site: 'north' })) };
    if (path.startsWith('/waves/')) return state.childrenWork ? { rows: [{ id: path }] } : reply(404);
    return { rows: state.picks };
  });
  const endpoints = {
    picks: endpoint({
      request: { path: '/picks', query: { since: '{{since}}' } },
      incremental: { field: 'last_updated_ts', start: '2026-01-01' },
      velocity: 'picks',
    }),
    waves: endpoint({ request: { path: '/waves' }, key: ['site', 'id'], schema: {}, deletes: true }),
    lines: endpoint({ request: { path: '/waves/{{parent.id}}' }, parent: 'waves', schema: {} }),
    stock: endpoint(),
  };
  const source = { endpoints, pacing: {}, stream: { retention: '36500d' }, dedup: { retention: '36500d' } };
  await world.configure(wms, {}, source, { sinks: { archive: { type: 'file', path: 'events' } } });
  return wms;
}

test('this format has its fixture', async ({ world }) => {
  const path = `${FOLDER}/format-${FORMAT}.json`;
  if (process.env.WRITE_FIXTURE && !existsSync(path)) {
    const state = { picks: HISTORY, waves: [1, 2] };
    await stage(world, state);
    await world.ok(['pause', 'dc1.stock']);
    await world.tryPoll();
    state.waves = [1];
    await world.tryPoll();
    const { client } = world.redis;
    const dumps = await Promise.all(
      (await client.keys('*')).sort().map(async (key) => [key, (await client.dumpBuffer(key)).toString('base64')]),
    );
    writeFileSync(path, `${JSON.stringify(Object.fromEntries(dumps), null, 1)}\n`);
  }
  expect(existsSync(path)).toBe(true);
});

test.for(readdirSync(FOLDER))('the state in %s carries on, with nothing published again', async (name, { world }) => {
  const state = { picks: HISTORY, waves: [1], childrenWork: true };
  const wms = await stage(world, state);
  for (const [key, dump] of Object.entries(JSON.parse(readFileSync(`${FOLDER}/${name}`, 'utf8'))))
    await world.redis.client.restore(key, 0, Buffer.from(dump, 'base64'));
  const before = (await world.entries()).length;
  expect((await world.poll()).detail).toBe('paused');
  expect(wms.requests.find(({ path }) => path === '/picks').query.since).toBe('2026-03-03T09:55:00Z');
  expect([(await world.dead()).length, await world.redis.client.exists('pickpace:{dc1}:velocity:ledger')]).toEqual([
    1, 0,
  ]);
  state.picks = [row(1, { pick_count: 10 }), row(61)];
  await world.poll();
  const news = ['["north","2"] delete', '/waves/1 upsert', '/waves/2 upsert', '1 upsert', '61 upsert'];
  expect((await world.entries()).slice(before).map(({ key, op }) => `${key} ${op}`)).toEqual(news);
  expect([world.read('events').trim().split('\n').length, await world.dead()]).toEqual([news.length, []]);
  const velocity = await world.json('velocity', 'dc1', '--as-of', '2026-03-03');
  expect(velocity.reduce((total, { picks }) => total + picks, 0)).toBe(59 + 10 + 1 + 3);
});
