import { readFileSync, writeFileSync } from 'node:fs';
import { changes, expect, pageOf, picks, reply, test } from '../helpers/world.ts';

// Stored JSON is read with a cast, so the compiler cannot see a renamed field. A name may be added to this list. One
// that leaves it needs code that still reads what earlier releases stored.
const STORED_NAMES = 'test/store/stored-names.txt';

function namesIn(value, path) {
  if (typeof value !== 'object' || value === null) return [path];
  if (Array.isArray(value)) return [path, ...value.flatMap((item) => namesIn(item, path))];
  // These are keyed by data.
  return Object.entries(value).flatMap(([name, item]) =>
    namesIn(item, `${path}.${path.endsWith('shape') ? '*' : name}`),
  );
}

test('the names in stored JSON stay as they are', async ({ world }) => {
  let failFrom = Infinity;
  const rows = picks(60, (id) => (id > 30 ? { pick_count: -1 } : {}));
  let count = 5;
  const wms = await world.serve((request) =>
    request.n >= failFrom ? reply(403) : reply(200, pageOf(rows.slice(0, count), request), { etag: '"1"' }),
  );
  const settings = {
    ...changes({ sorted: true }),
    response: { total: 'count' },
    reconcile: { every: '1ms' },
    velocity: 'picks',
  };
  const names = new Set();
  const { client } = await world.startRedis();
  const collect = async () => {
    const key = (name) => `pickpace:{dc1}:${name}`;
    const stored = {
      checkpoint: await client.hvals(key('checkpoints')),
      pace: [await client.hget(key('meta'), 'pace')],
      status: [await client.hget(key('meta'), 'status')],
      sample: await client.lrange(key('history'), 0, -1),
    };
    for (const [kind, texts] of Object.entries(stored))
      for (const text of texts) for (const name of namesIn(JSON.parse(text), kind)) names.add(name);
    for (const name of await client.hkeys(key('meta'))) names.add(`meta.${name}`);
    for (const name of await client.keys('*')) names.add(`key ${name.replace(/\d+$|(?<=job:).*/, '*')}`);
  };
  const configure = (picks) =>
    world.configure(
      wms,
      picks,
      { pacing: { min_interval: '10ms' } },
      { sinks: { archive: { type: 'file', path: 'events' } } },
    );
  await configure(settings);
  for (const step of [() => world.poll(), () => world.poll(), () => world.ok(['audit', 'dc1.picks'])])
    await step().then(collect);
  await configure({ ...settings, reconcile: {}, key: ['id', 'sku_id'] });
  await world.poll().then(collect);
  [count, failFrom] = [60, wms.requests.length + 4];
  await world.tryPoll().then(collect);
  const text = `${[...names].sort().join('\n')}\n`;
  if (process.env.WRITE_FIXTURE) writeFileSync(STORED_NAMES, text);
  expect(text).toBe(readFileSync(STORED_NAMES, 'utf8'));
});
