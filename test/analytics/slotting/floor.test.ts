import { expect, test } from '../../helpers/world.ts';
import { daily, dayAgo, stock, study } from './study.ts';

const slots = 'location_code,distance\nNEAR,2\nMID,20\nFAR,60\nFARTHER,80\n';
const fromTo = ({ moves }) => moves.map(({ sku_id, from, to }) => `${sku_id} ${from} ${to}`);

test.for([
  ['one stray pick', [daily('A', 'FAR', 20, 9, 1), daily('A', 'MID', 1, 0, 0)], [], ['A FAR NEAR'], []],
  ['a move', [daily('A', 'FAR', 20, 9, 2), daily('A', 'MID', 20, 1, 0)], [], ['A MID NEAR'], [['FAR', 'MID', 1]]],
  [
    'a move and back',
    [daily('A', 'FAR', 20, 9, 7), daily('A', 'MID', 20, 6, 4), daily('A', 'FAR', 20, 3, 0)],
    [],
    ['A FAR NEAR'],
    [['MID', 'FAR', 3]],
  ],
  [
    'a second slot in use all along',
    [daily('A', 'FAR', 20, 9, 0), daily('A', 'FARTHER', 3, 9, 0)],
    [],
    ['A FAR NEAR'],
    [],
  ],
  ['one pick elsewhere after days of none', [daily('A', 'FAR', 20, 9, 4), daily('A', 'MID', 1, 0, 0)], [], [], []],
  [
    'stock that has moved',
    [daily('A', 'FAR', 20, 9, 1)],
    [stock('A', 'FAR', 5, 9), stock('A', 'FAR', 0, 0.1), stock('A', 'MID', 5, 0.1)],
    ['A MID NEAR'],
    [['FAR', 'MID', 0]],
  ],
  ['stock in reserve', [daily('A', 'FAR', 20, 9, 0)], [stock('A', 'BULK', 5, 0.1)], ['A FAR NEAR'], []],
])('where a SKU stands after %s', async ([, picks, levels, moves, moved], { world }) => {
  const ask = await study(world, picks.flat(), {}, levels);
  expect(fromTo(await ask({ slots }))).toEqual(moves);
  const review = await ask({ slots, kind: 'review' });
  expect(review.moved.map(({ from, to, on }) => [from, to, on])).toEqual(
    moved.map(([from, to, ago]) => [from, to, dayAgo(ago)]),
  );
});

test('demand comes with a SKU, and a review counts the days since', async ({ world }) => {
  const ask = await study(world, [...daily('A', 'FAR', 20, 9, 2), ...daily('A', 'MID', 20, 1, 0)]);
  expect((await ask({ slots })).moves[0]).toMatchObject({
    picks: 200,
    saving_per_day: 20 * 2 * 18,
    from_distance: 20,
    to_distance: 2,
  });
  expect(await ask({ slots, kind: 'review' })).toMatchObject({ saving_per_day: 20 * 2 * 40, saving_share: 0.6667 });
});

test('a row says whether its slot is known to be empty, and whether one is shared', async ({ world }) => {
  const picks = [...daily('A', 'FAR', 30, 9, 0), ...daily('B', 'FAR', 20, 9, 0)];
  const { moves } = await (await study(world, picks, {}, [stock('OLD', 'NEAR', 0, 20)]))({ slots });
  expect(moves.map((move) => [move.to, move.to_state, move.from_shared_with])).toEqual([
    ['NEAR', 'empty', 1],
    ['MID', 'no_picks', 1],
  ]);
});

test('limits, pins, effort and cost each have their say, and their reason', async ({ world }) => {
  const ask = await study(world, [...daily('ANVIL', 'FAR', 30, 9, 0), ...daily('TACK', 'NEAR', 1, 9, 0)]);
  const limited = 'Location Code;Distance;Max Weight;Temp zone\nNEAR;2;5,5;a\nFAR;60;;a\n';
  const reasonFor = async (question) => (await ask(question)).stays[0].reason;
  expect(await reasonFor({ slots: limited, items: 'SKU ID,Weight\nanvil,80\n' })).toMatch(
    /NEAR takes a weight of at most 5.5, and its weight is 80/,
  );
  expect(await reasonFor({ slots: limited })).toMatch(/lacks its weight/);
  expect(await reasonFor({ slots, items: 'sku_id,pinned\nANVIL,Y\nTACK,no\n' })).toBe('It is pinned.');
  expect(await reasonFor({ slots, items: 'sku_id,owner,pinned\nANVIL,ACME,no\nANVIL,BETA,yes\n' })).toBe(
    'It is pinned.',
  );
  expect((await ask({ slots, items: 'sku_id,pinned\nANVL,yes\nTACK,yes\n' })).warnings.join()).toContain(
    'pins 1 SKU whose slot is not known, such as ANVL',
  );
  expect(await reasonFor({ slots, moveCost: 40_000 })).toMatch(/would not pay back/);
  const plan = await ask({ slots: limited, items: 'sku_id,weight\nANVIL,5\n', moveCost: 6728 });
  expect(plan.moves).toMatchObject([{ to: 'NEAR', payback_days: 2 }]);
  expect(plan.warnings.join('\n')).toMatch(
    /Temp zone are ignored.*one walk there and back.*No weight is known of 1 SKU, such as TACK/s,
  );
  expect(fromTo(await ask({ slots: 'location_code,distance,effort\nNEAR,2,200\nMID,20,0\nFAR,60,\n' }))).toEqual([
    'ANVIL FAR MID',
  ]);
  await expect(ask({ slots, items: 'sku_id,pinned\nANVIL,nein\n' })).rejects.toThrow(/line 2 has "nein" under pinned/);
});

test("owners' equal SKUs stay apart, and one owner's moves leave the other's slots alone", async ({ world }) => {
  const picks = [
    ...daily('100', 'FAR', 30, 9, 0, () => ({ client: 'acme' })),
    ...daily('100', 'NEAR', 1, 9, 0, () => ({ client: 'bolt' })),
  ];
  const ask = await study(world, picks, {}, [stock('100', 'NEAR', 4, 5)]);
  await ask.configure({ owner: 'client' });
  expect((await ask({ kind: 'table', view: 'sku' })).warnings).toEqual([
    expect.stringMatching(/100% of the picks have no owner/),
  ]);
  const rows = await world.json('velocity', 'dc1', '--recount');
  expect(rows.map((row) => [row.owner, row.picks, row.dwell_days !== null])).toEqual([
    ['acme', 300, false],
    ['bolt', 10, true],
  ]);
  expect((await ask({ slots })).moves).toMatchObject([{ to: 'NEAR', owner: 'acme', swap_owner: 'bolt' }]);
  expect(fromTo(await ask({ slots, owner: 'acme' }))).toEqual(['100 FAR MID']);
  await expect(ask({ slots, owner: 'acne' })).rejects.toThrow(/Did you mean "acme"/);
});

test('equal picks get one class, and reversals and lookalike codes get a warning', async ({ world }) => {
  const picks = ['a1', 'A1 ', 'b', 'c', 'd', 'e', 'f'].flatMap((sku) =>
    daily(sku, sku === 'b' ? 'Ku\u0308hl' : 'Kühl', 2, 0, 0, (n) => ({ quantity: n === 1 && sku === 'c' ? -1 : 1 })),
  );
  const ask = await study(world, picks);
  const rows = await ask({ kind: 'table', view: 'sku' });
  expect(new Set(rows.map(({ abc }) => abc))).toEqual(new Set(['A']));
  expect(rows.warnings.join('\n')).toMatch(
    /1 record of 14 .* SKU c\..*\n.*1 SKU, such as "a1" and "A1 ".*\n.*1 location, such as "Kühl" and "Ku\\u0308hl"/,
  );
  ask.rows.find(({ quantity }) => quantity < 0).gone = true;
  await world.poll();
  expect((await ask({ kind: 'table', view: 'sku' })).warnings).toHaveLength(2);
});

test('a SKU whose slot another has taken since its last pick is not swapped, and the review says that it is left out', async ({
  world,
}) => {
  const swapped = [
    ...daily('FAST', 'FAR', 20, 9, 3),
    ...daily('FAST', 'NEAR', 20, 2, 0),
    ...daily('SLOW', 'NEAR', 1, 9, 3),
  ];
  const ask = await study(world, [...swapped, ...daily('NEXT', 'FARTHER', 10, 9, 0)]);
  const plan = await ask({ slots });
  expect(fromTo(plan)).toEqual(['NEXT FARTHER MID']);
  expect(plan.stays.find(({ sku_id }) => sku_id === 'SLOW').reason).toMatch(/FAST has come to its slot/);
  expect((await ask({ slots, kind: 'review' })).warnings.join()).toContain('1 SKU may have moved too, such as SLOW');
});

test('blank zones, and measures that are in doubt, are not passed over', async ({ world }) => {
  const ask = await study(world, daily('ANVIL', 'FAR', 30, 9, 0));
  const zoned = await ask({ slots: 'location_code,distance,zone\nMID,20,cold\nNEAR,2,\nFAR,60,\n' });
  expect(zoned.warnings.join()).toContain('2 slots with no zone, such as NEAR, count as one zone');
  const limited = 'location_code,distance,max_weight\nNEAR,2,5\nFAR,60,\n';
  await expect(ask({ slots: limited, items: 'sku_id,Weight,weight\nANVIL,50,1\n' })).rejects.toThrow(
    /two values for weight/,
  );
  expect(fromTo(await ask({ slots: limited, items: 'sku_id,owner,weight\nANVIL,ACME,1\nANVIL,BETA,\n' }))).toEqual([]);
});

test('an import says what it replaced, what velocity cannot read, and takes reversals out once they are marked', async ({
  world,
}) => {
  const fields = {
    id: 'Line',
    sku_id: 'SKU',
    location_code: 'Bin',
    pick_count: { default: 1 },
    last_updated_ts: 'Date',
    quantity: 'Qty',
  };
  const configure = (more) =>
    world.configure(
      {},
      {},
      { endpoints: { picks: { key: ['id'], schema: 'pick', velocity: 'picks', fields, ...more } } },
    );
  const imported = async (...lines) => {
    const file = world.file('picks.csv', ['Line;SKU;Bin;Date;Qty', ...lines].join('\n'));
    return (await world.ok(['import', 'dc1.picks', file])).stderr;
  };
  await configure();
  expect(await imported(`1;A;B;${dayAgo(2)};2`, `2;A;B;${dayAgo(2)};-1`)).not.toContain('warning');
  const second = await imported(`1;C;D;${dayAgo(1)};1,5`, `3;C;D;${dayAgo(1)};1`);
  expect(second).toMatch(/cannot read every quantity.*1 record replaced an earlier one with the same key \(id\)/s);
  await configure({ deleted: "starts_with(Qty, '-')" });
  await imported(`2;A;B;${dayAgo(2)};-1`);
  expect((await world.json('velocity', 'dc1')).map(({ sku_id }) => sku_id)).toEqual(['C']);
});
