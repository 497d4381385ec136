import { endpoint, expect, test } from '../../helpers/world.ts';

async function withStock(world, rows, stock) {
  const wms = await world.serve(() => ({ rows }));
  const picks = { key: ['id'], schema: 'pick', velocity: 'picks' };
  await world.configure(
    wms,
    {},
    { endpoints: { picks, stock: endpoint({ schema: 'stock', velocity: 'stock', ...stock }) } },
  );
  const line = {
    id: 1,
    sku_id: 'SOAP',
    location_code: 'A-01',
    pick_count: 1,
    last_updated_ts: new Date().toISOString(),
  };
  await world.ok(['import', 'dc1.picks', world.file('picks.json', JSON.stringify([line]))]);
  await world.poll();
}

const lot = (lot, location_code, on_hand_qty) => ({ sku_id: 'SOAP', lot, location_code, on_hand_qty });

test('a slot holds stock while any of its lots does', async ({ world }) => {
  const rows = [lot('L1', 'B-02', 0.5), lot('L2', 'B-02', 0), lot('L3', 'A-01', 0)];
  await withStock(world, rows, { key: ['lot'] });
  const standsIn = async () => (await world.json('velocity', 'dc1'))[0].current_location;
  expect(await standsIn()).toBe('B-02');
  rows[0].location_code = 'A-01';
  await world.poll();
  expect(await standsIn()).toBe('A-01');
});

test.for([
  ["whose bins are spelled unlike the picks'", { id: 1, ...lot('L1', 'WH/A/01', 5) }, /WH\/A\/01/],
  ['with no quantity', { id: 1, sku_id: 'SOAP', location_code: 'A-01' }, /on_hand_qty/],
])('stock %s is pointed out', async ([, row, warning], { world }) => {
  await withStock(world, [row], { schema: { type: 'object' } });
  expect((await world.ok(['velocity', 'dc1'])).output).toMatch(warning);
});
