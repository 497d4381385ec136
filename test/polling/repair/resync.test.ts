import { historyOf, play } from '../../../bench/histories/run.ts';
import { HISTORY_BUGS, withBug } from '../../../bench/planted.ts';
import { changes, expect, pageOf, picks, test, times } from '../../helpers/world.ts';

test.for(times(8, (seed) => seed))('history %i ends as a fresh install would', async (seed, { world }) => {
  await world.startRedis();
  expect(await play(world, historyOf(seed))).toEqual([]);
});

test('each bug that can be planted in the histories still fits the code', () => {
  for (const bug of Object.values(HISTORY_BUGS)) expect(withBug(bug)).toContain(bug.to);
});

test('after a wrong filter, the status asks for a resync, which needs --force to delete much', async ({ world }) => {
  const rows = picks(30);
  const wms = await world.serve((request) => pageOf(rows, request));
  await world.configure(wms, { ...changes(), velocity: 'picks', where: 'id <= `20`' });
  await world.poll();
  await world.configure(wms, { ...changes(), velocity: 'picks', where: 'id > `10`' });
  await world.poll();
  const advice = async () => (await world.json('status')).sources[0].endpoints[0].needs_resync;
  const picksCounted = async () => (await world.json('velocity', 'dc1')).reduce((total, row) => total + row.picks, 0);
  expect(await advice()).toMatch(/pickpace resync/);
  const entries = (await world.entries()).length;
  expect((await world.cli(['resync', 'dc1', '--dry-run'])).output).toMatch(/10 surplus/);
  expect(await world.entries()).toHaveLength(entries);
  expect(await world.cli(['resync', 'dc1'])).toMatchObject({ code: 1, output: expect.stringContaining('--force') });
  await world.ok(['resync', 'dc1', '--force']);
  expect([await advice(), await picksCounted()]).toEqual([null, 20]);
  expect((await world.cli(['audit', 'dc1.picks'])).code).toBe(0);
});
