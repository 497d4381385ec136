import { createHash } from 'node:crypto';
import { expect, pick, picks, test } from '../../helpers/world.ts';

const rules = [
  { check: 'quantity <= `10`', message: 'too many' },
  { check: 'weight <= `10`', message: 'too heavy' },
];
const tooMany = { quantity: 11, weight: 1 };
const tooHeavy = { quantity: 1, weight: 11 };

test('each rule and each kind of conversion error is a cause, and search finds only what a letter shows', async ({
  world,
}) => {
  const rows = [tooMany, tooHeavy, { ...tooMany, status: 'on_hold' }, { count: 'x' }, { count: 1.5 }].map(
    (more, id) => ({
      id,
      count: 1,
      status: 'open',
      ...more,
    }),
  );
  const fields = {
    id: 'id',
    status: 'status',
    quantity: { from: 'quantity', default: 1 },
    weight: { from: 'weight', default: 1 },
    count: { from: 'count', type: 'integer' },
  };
  await world.configure(await world.serve(() => ({ rows })), {
    fields,
    rules,
    schema: { properties: { status: { enum: ['open', 'cancelled'] } } },
  });
  await world.tryPoll();
  const found = async (search) => (await world.json('dead', 'list', 'dc1', '--search', search)).total;
  expect((await world.json('dead', 'list', 'dc1')).causes).toHaveLength(5);
  expect(await Promise.all(['one of "open"', 'field', 'root too heavy', '"status": "on_hold"'].map(found))).toEqual([
    1, 0, 1, 1,
  ]);
});

test('two replays at once both say that all still fail', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(700, () => tooMany) })), { rules, max_invalid: '100%' });
  await world.tryPoll();
  await world.ok(['pause', 'dc1']);
  const daemon = await world.start();
  const { newest } = await daemon.get('/v1/sources/dc1/dead');
  const results = await Promise.all(
    [1, 2].map(() => daemon.get(`/v1/sources/dc1/dead/replay?up_to=${newest}`, { method: 'POST' })),
  );
  expect(results).toMatchObject([
    { passed: 0, still_dead: 700 },
    { passed: 0, still_dead: 700 },
  ]);
});

test('with no versions, an older letter cannot follow a newer one into the stream', async ({ world }) => {
  let row;
  const wms = await world.serve(() => ({ rows: [row, pick(2, { ...tooMany, skip: true })] }));
  await world.configure(wms, { rules });
  for (row of [pick(1, tooMany), pick(1, tooHeavy)]) await world.tryPoll();
  // This gives the older letter the later id.
  await world.json('dead', 'replay', 'dc1', '--search', 'too many');
  await world.configure(wms, { where: '!skip' });
  expect(await world.json('dead', 'replay', 'dc1')).toMatchObject({
    passed: 2,
    published: 1,
    filtered: 1,
    gone: 1,
    still_dead: 0,
  });
  expect([await world.records(), await world.dead()]).toMatchObject([[tooHeavy], []]);
});

test('a cause has one message and any index, and an id of release 1.1 still chooses its letters', async ({ world }) => {
  const rows = [{ w: 'heavy', kind: 'a' }, { w: 5 }, { lines: ['x'] }, { lines: [1, 'x'] }].map((more, id) => ({
    id,
    ...more,
  }));
  const typed = (type) => ({ properties: { w: { type } } });
  const schema = {
    dependentSchemas: { kind: typed('integer') },
    if: { required: ['kind'] },
    else: typed('string'),
    properties: { lines: { items: { type: 'integer' } } },
  };
  await world.configure(await world.serve(() => ({ rows })), { schema, max_invalid: '100%' });
  await world.tryPoll();
  const list = (...flags) => world.json('dead', 'list', 'dc1', ...flags);
  const headings = (await list()).causes.map(({ count, field, message }) => `${count} ${field} ${message}`);
  expect(headings.sort()).toEqual(['1 w must be integer', '1 w must be string', '2 lines.* must be integer']);
  expect((await list('--search', 'lines.* must be integer')).total).toBe(2);
  const formerId = createHash('sha256').update('["picks","w","type"]').digest('hex').slice(0, 8);
  expect((await list('--cause', formerId)).total).toBe(2);
});

test('with no versions, replaying the newer letter and then the older leaves the newer last', async ({ world }) => {
  let row;
  const wms = await world.serve(() => ({ rows: [row] }));
  await world.configure(wms, { rules });
  for (row of [pick(1, tooMany), pick(1, tooHeavy)]) await world.tryPoll();
  await world.configure(wms);
  for (const search of ['too heavy', 'too many']) await world.json('dead', 'replay', 'dc1', '--search', search);
  expect(await world.records()).toMatchObject([tooHeavy]);
});

test("causes past the 200th can be purged, and a failed replay keeps a letter's time", async ({ world }) => {
  const rows = Array.from({ length: 203 }, (_, id) => ({ id, [`extra${id}`]: 1 }));
  const schema = { type: 'object', properties: { id: {} }, additionalProperties: false };
  await world.configure(await world.serve(() => ({ rows })), { schema });
  await world.poll();
  const daemon = await world.start();
  const act = (path) => daemon.get(`/v1/sources/dc1/dead/${path}`, { method: 'POST' });
  expect(await act('purge?cause=other')).toEqual({ purged: 3 });
  const firstLetter = async () => (await daemon.get('/v1/sources/dc1/dead?search=extra0')).causes[0].letters[0];
  const { at } = await firstLetter();
  await act('replay');
  expect(await firstLetter()).toMatchObject({ at, retries: 1 });
});
