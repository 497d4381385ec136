import { BASE, changes, expect, iso, pageOf, picks, test } from '../../helpers/world.ts';

const deleted = async (world) =>
  (await world.entries()).flatMap(({ op, key }) => (op === 'delete' ? Number(key) : [])).sort((a, b) => a - b);

test('audit names what the WMS no longer lists, and prunes it only on request', async ({ world }) => {
  const rows = picks(40, () => ({ status: 'done' }));
  await world.configure(await world.serve((request) => pageOf(rows, request)), {
    ...changes(),
    where: "status == 'done'",
  });
  await world.poll();
  rows[4].status = 'open';
  const [removed] = rows.splice(19, 1);
  const found = await world.json('audit', 'dc1.picks', '--repair');
  expect(found).toMatchObject({
    surplus: 2,
    surplus_keys: ['20', '5'],
    held: 40,
    pruned: 0,
    surplus_since: expect.any(String),
  });
  expect(await deleted(world)).toEqual([]);
  expect((await world.ok(['audit', 'dc1.picks', '--prune'])).stdout).toMatch(/2 deletes published/);
  expect(await deleted(world)).toEqual([5, 20]);
  rows.push(removed);
  expect(await world.json('audit', 'dc1.picks', '--repair')).toMatchObject({ surplus: 0, changed: 1 });
});

test('a row that was edited out of the range since the last poll is no surplus', async ({ world }) => {
  const rows = picks(40);
  await world.configure(await world.serve((request) => pageOf(rows, request)), changes());
  await world.poll();
  rows[2].last_updated_ts = iso(Date.now() - 5000);
  rows.splice(3, 1);
  rows.pop();
  expect(await world.json('audit', 'dc1.picks', '--to', iso(BASE + 12_300_000))).toMatchObject({
    held: 20,
    surplus_keys: ['4'],
  });
});

test('a large surplus needs --force, and a list that is not complete prunes nothing', async ({ world }) => {
  let answer = { rows: picks(20), count: 20 };
  await world.configure(await world.serve(() => answer), { response: { total: 'count' } });
  await world.poll();
  answer = { rows: picks(10), count: 20 };
  expect(await world.cli(['audit', 'dc1.picks', '--prune', '--force'])).toMatchObject({
    code: 1,
    output: expect.stringMatching(/incomplete/),
  });
  answer.count = 10;
  expect(await world.cli(['audit', 'dc1.picks', '--prune'])).toMatchObject({
    code: 1,
    output: expect.stringMatching(/10 of the range's 20 .*--force/),
  });
  expect(await deleted(world)).toEqual([]);
  expect((await world.json('audit', 'dc1.picks', '--prune', '--force')).pruned).toBe(10);
});
