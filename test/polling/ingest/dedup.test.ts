import fc from 'fast-check';
import { BASE, changes, endpoint, expect, iso, pick, picks, reply, test, times } from '../../helpers/world.ts';

const count = (id, pick_count, more) => pick(id, { pick_count, ...more });
const at = (seconds) => ({ last_updated_ts: iso(BASE + seconds * 1000) });
const OFFSET = { request: { query: { offset: '{{offset}}' } }, paging: { type: 'offset' } };

/** Polls once for each list of rows, and returns the pick counts that were published. */
async function pollEach(world, lists, settings = {}, pageLength = Infinity) {
  let rows = [];
  const wms = await world.serve(({ query }) => ({ rows: rows.slice(query.offset ?? 0).slice(0, pageLength) }));
  await world.configure(wms, settings);
  for (rows of lists) await world.poll();
  return (await world.records()).map((record) => record.pick_count);
}

test('the stream agrees with a plain model over any run of polls', async ({ world }) => {
  const rowsOfPoll = fc.uniqueArray(fc.tuple(fc.integer({ min: 1, max: 400 }), fc.integer({ min: -1, max: 2 })), {
    selector: ([id]) => id,
    maxLength: 300,
    size: 'max',
  });
  const property = fc.asyncProperty(fc.array(rowsOfPoll, { minLength: 3, maxLength: 6 }), async (polls) => {
    await world.redis?.client.flushall();
    const [latest, bad, expected] = [new Map(), new Set(), []];
    for (const [id, value] of polls.flat()) {
      bad[value < 0 ? 'add' : 'delete'](id);
      if (value >= 0 && latest.get(id) !== value) expected.push(value);
      if (value >= 0) latest.set(id, value);
    }
    expect(
      await pollEach(
        world,
        polls.map((rows) => rows.map(([id, value]) => count(id, value))),
        { max_invalid: '100%' },
      ),
    ).toEqual(expected);
    expect((await world.dead()).map(({ payload }) => payload.id).sort()).toEqual([...bad].sort());
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test('a page larger than one commit is stored whole, and found again after the table has grown', async ({ world }) => {
  expect(await pollEach(world, [picks(50), picks(12_000), picks(12_000).reverse()])).toHaveLength(12_000);
});

test('an older version is not published, whether valid or not', async ({ world }) => {
  const lists = [
    [count(1, 5, at(2))],
    [count(1, 4, at(1))],
    [count(1, -1, at(1))],
    [count(1, 5, at(2))],
    [count(1, 6, at(2))],
  ];
  expect(await pollEach(world, lists, changes())).toEqual([5, 6]);
  expect(await world.dead()).toEqual([]);
});

test.for([
  ['on one page', Infinity],
  ['on different pages', 1],
])('rows that share a key %s are each published once, with a warning', async ([, pageLength], { world }) => {
  const [a, b, c] = [1, 2, 3].map((value) => count(1, value));
  expect(await pollEach(world, [[a], [b, a], [a, b], [b, a, c], [c, b, a]], OFFSET, pageLength)).toEqual([1, 2, 3]);
  expect(world.logged.join()).toMatch(/not unique/);
});

test('a row that changed during a poll, and then changes back, is published again', async ({ world }) => {
  const [a, b] = [count(1, 1), count(1, 2)];
  expect(await pollEach(world, [[a, b], [b], [a], [a], [a]], OFFSET, 1)).toEqual([1, 2, 1]);
});

test('a valid and an invalid row that share a key both stay', async ({ world }) => {
  const [good, bad] = [count(1, 1), count(1, -1)];
  expect(
    await pollEach(world, [
      [good, bad],
      [good, bad],
    ]),
  ).toEqual([1]);
  const [{ id }] = await world.dead();
  await pollEach(world, [
    [bad, good],
    [good, bad],
  ]);
  expect((await world.dead()).map((letter) => letter.id)).toEqual([id]);
});

test('a dead letter outlasts an older valid version, and leaves with a newer one', async ({ world }) => {
  await pollEach(world, [[count(1, -1, at(5))], [count(1, 1, at(4))]], changes());
  expect(await world.dead()).toHaveLength(1);
  await pollEach(world, [[count(1, 2, at(6))]], changes());
  expect(await world.dead()).toEqual([]);
});

test('a row with no key is dead-lettered once, and its request is named without the query', async ({ world }) => {
  await pollEach(
    world,
    times(2, () => [pick(1, { id: null }), 'text']),
    OFFSET,
  );
  expect(await world.dead()).toMatchObject([
    { key: '', request: 'GET /', errors: [{ field: 'id', validator: 'key' }] },
    { payload: 'text', errors: [{ field: 'root' }] },
  ]);
});

test('past max_dead the oldest letters go, with an error in the log', async ({ world }) => {
  await world.configure(
    await world.serve(() => ({ rows: picks(8, () => ({ pick_count: -1 })) })),
    {},
    { stream: { max_dead: 5 } },
  );
  await world.poll();
  expect((await world.dead()).map(({ key }) => key)).toEqual(['4', '5', '6', '7', '8']);
  expect(world.logged.join()).toMatch(/max_dead.*3 letters/);
});

test('a delete needs two complete, non-empty polls, and a key that returns is published again', async ({ world }) => {
  let answer;
  await world.configure(await world.serve(() => answer), { deletes: true });
  const operations = async (...answers) => {
    for (answer of answers) await world.tryPoll();
    return (await world.entries()).slice(3).map(({ op, data }) => `${op} ${JSON.parse(data).id}`);
  };
  const [all, fewer] = [{ rows: picks(3) }, { rows: [pick(1), pick(2, { pick_count: -1 })] }];
  expect(await operations(all, fewer, { rows: [] }, reply(500), all, fewer)).toEqual([]);
  expect(await operations(fewer, fewer, fewer)).toEqual(['delete 3']);
  expect(await operations(all)).toEqual(['delete 3', 'upsert 3']);
});

test('an unchanged list does not keep a delete waiting', async ({ world }) => {
  let rows = picks(3);
  const wms = await world.serve(({ headers }) =>
    headers['if-none-match'] === `"${rows.length}"` ? reply(304) : reply(200, { rows }, { etag: `"${rows.length}"` }),
  );
  await world.configure(wms, { deletes: true });
  for (rows of [picks(3), picks(2), picks(2)]) await world.poll();
  expect((await world.entries()).at(-1)).toMatchObject({ op: 'delete', key: '3', data: '{"id":3}' });
});

test('endpoints keep their keys apart, and share one answer to the same request', async ({ world }) => {
  const wms = await world.serve(() => ({ rows: picks(2) }));
  await world.configure(
    wms,
    {},
    { pacing: { min_interval: '1m', max_concurrency: 2 }, endpoints: { a: endpoint(), b: endpoint() } },
  );
  await world.poll();
  expect(await world.ids()).toEqual([1, 1, 2, 2]);
  expect(wms.requests).toHaveLength(1);
});

test('a row stamped by a clock that runs ahead does not block its next version', async ({ world }) => {
  const dated = (value, fromNow) => [count(1, value, { last_updated_ts: iso(Date.now() + fromNow) })];
  expect(await pollEach(world, [dated(1, 3_600_000), dated(2, -1000)], changes())).toEqual([1, 2]);
});

test.for([
  ['long ago is another row', BASE, [2, 1]],
  ['just now is a stale copy', Date.now(), [2]],
])('an older row on a later page, whose key changed %s', async ([, time, expected], { world }) => {
  const rows = [2, 1].map((value) => count(1, value, { last_updated_ts: iso(time - 3000 + value * 1000) }));
  expect(await pollEach(world, [rows, rows], changes(), 1)).toEqual(expected);
});

test("a file that lists a record's history does not roll it back", async ({ world }) => {
  const history = [1, 2, 3].map((value) => count(1, value, at(value)));
  await pollEach(world, [history.slice(2)], changes());
  await world.ok(['import', 'dc1.picks', world.file('history.json', JSON.stringify(history))]);
  expect(await world.records()).toHaveLength(1);
});

test('a bad row is dead-lettered once, though a field that nobody reads keeps changing, and no token is stored with it', async ({
  world,
}) => {
  const wms = await world.serve(({ n }) => ({ rows: [{ id: 1, served: n }] }));
  await world.configure(
    wms,
    { request: { path: '/{{token}}' }, fields: { id: 'id' } },
    { auth: { type: 'bearer', token: 'sesame' } },
  );
  await world.poll();
  await world.poll();
  expect(await world.dead()).toMatchObject([{ request: 'GET /[secret]' }]);
});

test('rows that have lost their key delete nothing, and a delete takes its dead letters along', async ({ world }) => {
  const keyless = picks(3, () => ({ id: undefined }));
  await pollEach(world, [picks(3), keyless, keyless, keyless], { deletes: true });
  expect(await world.entries()).toHaveLength(3);
  await pollEach(world, [[...picks(2), count(3, -1)], picks(2), picks(2)], { deletes: true });
  expect((await world.dead()).filter(({ key }) => key !== '')).toEqual([]);
});

test("a shared key's dead letter stays while its bad row is listed, and goes when that row has left", async ({
  world,
}) => {
  let rows = [pick(1), pick(1, { pick_count: -1 })];
  await world.configure(await world.serve(() => ({ rows })));
  const lettersAfter = async (polls) => {
    for (let poll = 0; poll < polls; poll++) await world.poll();
    return (await world.dead()).map(({ id }) => id);
  };
  const letters = await lettersAfter(1);
  expect([letters.length, await lettersAfter(3)]).toEqual([1, letters]);
  rows = [pick(1)];
  expect(await lettersAfter(2)).toEqual([]);
});
