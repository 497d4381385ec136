import { HOUR } from '../../../src/base/support/units.ts';
import { changes, endpoint, expect, iso, pageOf, pick, picks, test, times } from '../../helpers/world.ts';

const COUNTED = { ...changes(), velocity: 'picks' };
const counted = async (world) => (await world.json('velocity', 'dc1')).reduce((total, row) => total + row.picks, 0);
const touch = (row, more) => Object.assign(row, { last_updated_ts: iso(Date.now() - 2000), ...more });

test('a renaming is refused until `was` says what it is, and then all state follows, there and back', async ({
  world,
}) => {
  const rows = picks(12, (id) => (id === 12 ? { pick_count: -1 } : {}));
  const wms = await world.serve((request) => pageOf(rows, request));
  const as = (name, more) => world.configure(wms, {}, { endpoints: { [name]: endpoint({ ...COUNTED, ...more }) } });
  await as('picks');
  await world.poll();
  await as('lines');
  for (const args of [['check'], ['run', '--once'], ['run']])
    expect(await world.cli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining('"was: picks"') });
  await as('lines', { was: 'picks' });
  expect((await world.json('check')).effects).toEqual([
    'dc1.lines: The state of picks is carried over.',
    expect.stringMatching(/pickpace resync dc1.lines$/),
  ]);
  touch(rows[0], { pick_count: 5 });
  expect((await world.poll()).published).toBe(1);
  await as('lines');
  expect((await world.json('import', 'dc1.lines', world.file('old.json', JSON.stringify(rows)))).published).toBe(0);
  expect((await world.json('dead', 'list', 'dc1.lines')).total).toBe(1);
  await as('picks');
  touch(rows[1], { pick_count: 3 });
  expect((await world.poll()).published).toBe(1);
  expect(await counted(world)).toBe(9 + 5 + 3);
  expect((await world.json('status')).sources[0].endpoints[0].records.published).toBe(13);
});

test('a name that was left can be taken by another endpoint', async ({ world }) => {
  const wms = await world.serve((request) => pageOf(picks(5), request));
  const configure = (endpoints) => world.configure(wms, {}, { endpoints });
  for (const endpoints of [
    { picks: endpoint(COUNTED) },
    { old: endpoint({ ...COUNTED, was: 'picks' }) },
    { old: endpoint(COUNTED), picks: endpoint(COUNTED) },
  ]) {
    await configure(endpoints);
    await world.poll();
  }
  expect(await counted(world)).toBe(10);
});

test('through two changes of key, a correction and a delete still take back what the pick added', async ({ world }) => {
  const rows = picks(10, (id) => ({ line: 11 - id }));
  const wms = await world.serve((request) => pageOf(rows, request));
  for (const [at, key] of [['id'], ['id', 'sku_id'], ['line']].entries()) {
    await world.configure(wms, { ...COUNTED, key, deleted: 'gone' });
    if (at > 0) touch(rows[at], { pick_count: 2 });
    if (at === 2) touch(rows[1], { pick_count: 4 });
    await world.poll();
  }
  expect(await counted(world)).toBe(8 + 4 + 2);
  touch(rows[2], { gone: true });
  await world.poll();
  expect(await counted(world)).toBe(8 + 4);
});

test('a mistake in the query that a later edit fixes loses nothing, and check says what each edit will cause', async ({
  world,
}) => {
  const rows = picks(5);
  const wms = await world.serve((request) => pageOf(rows, request));
  await world.configure(wms, changes());
  await world.poll();
  rows.push(...picks(20).slice(5), touch(pick(21)));
  for (const where of ['di', 'ID', 'id']) {
    await world.configure(wms, { ...changes({ start: '-1h' }), where });
    expect((await world.ok(['check'])).stdout).toMatch(/dc1.picks: .*read again from/);
    await world.poll();
  }
  expect(await world.ids()).toEqual(times(21, (id) => id));
  expect((await world.ok(['status'])).stdout).toMatch(/pickpace resync dc1.picks/);
  await world.ok(['resync', 'dc1']);
  expect((await world.json('check')).effects).toEqual([]);
});

test('check passes without Redis, and says that it compared nothing', async ({ world }) => {
  await world.configure({ url: 'http://wms.test' });
  await world.redis.kill();
  expect(await world.cli(['check'])).toMatchObject({ code: 0, stderr: expect.stringContaining('not compared') });
});

test('after a switch from times to sequence numbers, updates go on', async ({ world }) => {
  const rows = picks(3, (id) => ({ seq: id }));
  const wms = await world.serve(() => ({ rows }));
  const by = (incremental) =>
    world.configure(wms, { request: { path: '/', query: { since: '{{since}}' } }, incremental });
  await by({ field: 'last_updated_ts', start: iso(Date.now() - 100 * HOUR) });
  await world.poll();
  Object.assign(rows[0], { seq: 4, pick_count: 9 });
  await by({ field: 'seq', format: 'number' });
  expect((await world.poll()).published).toBe(1);
});

test('a reload reads a secret file again, and logs what its edits cause', async ({ world }) => {
  const wms = await world.serve((request) => pageOf(picks(3), request));
  const configure = (more) =>
    world.configure(wms, { ...changes(), ...more }, { auth: { type: 'bearer', token: '${file:token}' } });
  world.file('token', 'first');
  await configure();
  const daemon = await world.start();
  await daemon.says(/First poll done/);
  world.file('token', 'second');
  await configure({ where: 'id' });
  daemon.signal('SIGHUP');
  await daemon.says(/The reload will do this: dc1.picks: .*read again/);
  await expect.poll(() => wms.requests.at(-1).headers.authorization, { timeout: 30_000 }).toBe('Bearer second');
});

test('a config from before a renaming counts a correction once, and a "was" that names nothing is refused', async ({
  world,
}) => {
  let rows = picks(5);
  const wms = await world.serve(() => ({ rows }));
  const named = (name, more) =>
    world.configure(wms, {}, { endpoints: { [name]: endpoint({ velocity: 'picks', ...more }) } });
  await named('picks');
  await world.poll();
  rows = picks(5, () => ({ pick_count: 2 }));
  await named('lines', { was: 'picks', velocity: undefined });
  await world.poll();
  await named('picks');
  expect((await world.json('velocity', 'dc1')).map((row) => row.picks)).toEqual([2, 2, 2, 2, 2]);
  await named('third', { was: 'second' });
  expect(await world.cli(['run', '--once'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('lines has left the config'),
  });
});
