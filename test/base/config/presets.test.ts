import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { test } from '../../helpers/world.ts';
import { CREDENTIALS, KEY_PEM, STAND_INS, Warehouse } from './stand-ins.ts';

const FOLDER = new URL('../../../config/presets/', import.meta.url);
const PRESETS = readdirSync(FOLDER).map((file) => file.replace(/\.yaml$/, ''));
const WITHOUT_PICK_TIME = ['manhattan-active'];

const minutesAgo = (minutes) => Math.floor(Date.now() / 1000) * 1000 - minutes * 60_000;
const line = (id, minutes, done = true) => ({
  id,
  sku: `SKU-${id}`,
  bin: `A-0${id}`,
  units: id + 1,
  at: minutesAgo(minutes),
  done,
});
const bySku = (a, b) => a.sku.localeCompare(b.sku);

/** Writes the preset's config, and returns a function that polls the warehouse's stand-in once. */
async function setUp(world, preset, warehouse) {
  const wms = await world.serve((request) => STAND_INS[preset](warehouse, request));
  const config = world.path('pickpace.yaml');
  await world.ok(['init', preset, '-c', config]);
  world.file('key.pem', KEY_PEM);
  world.file('pickpace.yaml', world.read('pickpace.yaml') + (await world.redisYaml()));
  return () => world.poll({ ...CREDENTIALS, WMS_URL: wms.url, WMS_TOKEN_URL: `${wms.url}/oauth/token` });
}

const picksOf = async (world) => (await world.records()).filter((record) => 'pick_count' in record);

async function expectPublished(world, preset, lines) {
  const published = (await picksOf(world)).map((record) => ({
    sku: record.sku_id,
    bin: record.location_code.replace('WH/Stock/', ''),
    picks: record.pick_count,
    units: record.quantity,
    pickedAt: record.picked_at && Date.parse(record.picked_at),
    updatedAt: Date.parse(record.last_updated_ts),
  }));
  const expected = lines.map(({ sku, bin, units, at }) => {
    return { sku, bin, picks: 1, units, pickedAt: WITHOUT_PICK_TIME.includes(preset) ? undefined : at, updatedAt: at };
  });
  expect(published.sort(bySku)).toEqual(expected.sort(bySku));
  expect(await world.dead()).toEqual([]);
}

for (const preset of Object.keys(STAND_INS)) {
  test(`${preset} publishes each completed pick once, over several pages and two polls`, async ({ world }) => {
    const picks = [line(1, 300), line(2, 240), line(3, 240), line(4, 120), line(5, 2)];
    const [notAPick, beforeTheStart] = [line(6, 180, false), line(7, 30 * 24 * 60)];
    const warehouse = new Warehouse();
    warehouse.lines.push(...picks, notAPick, beforeTheStart);
    const poll = await setUp(world, preset, warehouse);

    await poll();
    await expectPublished(world, preset, picks);

    const later = line(8, 1);
    warehouse.lines.push(later);
    warehouse.sent = [];
    await poll();
    await expectPublished(world, preset, [...picks, later]);
    // Only what lies within the lookback is read again.
    expect(new Set(warehouse.sent)).toEqual(new Set([5, 8]));
  });
}

for (const preset of ['oracle-wms', 'extensiv', 'netsuite', 'odoo', 'erpnext']) {
  test(`${preset} leaves out other sites, and names the owner where the system has one`, async ({ world }) => {
    const warehouse = new Warehouse();
    warehouse.lines.push(line(1, 60), { ...line(2, 50), elsewhere: true });
    await (await setUp(world, preset, warehouse))();
    expect((await picksOf(world)).map(({ sku_id, owner }) => [sku_id, owner])).toEqual([
      ['SKU-1', preset === 'netsuite' ? undefined : 'Acme'],
    ]);
  });
}

test('erpnext takes back the pick of a cancelled voucher', async ({ world }) => {
  const warehouse = new Warehouse();
  warehouse.lines.push(line(1, 60));
  const poll = await setUp(world, 'erpnext', warehouse);
  await poll();
  warehouse.lines[0].cancelled = minutesAgo(1);
  await poll();
  expect((await world.entries()).flatMap(({ endpoint, op }) => (endpoint === 'picks' ? op : []))).toEqual([
    'upsert',
    'delete',
  ]);
});

test('every preset but tryton has a stand-in', () => {
  expect(PRESETS.toSorted()).toEqual([...Object.keys(STAND_INS), 'tryton'].sort());
});

for (const preset of PRESETS) {
  test(`${preset} passes check, and its header names its variables and how it was tested`, async ({ world }) => {
    const text = readFileSync(new URL(`${preset}.yaml`, FOLDER), 'utf8');
    const [header] = text.split('\nsources:');
    expect(header).toMatch(/^# [^:\n]+: .+\n# Tested: .+\n# Unconfirmed: /);
    const variables = [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => name);
    for (const name of variables) expect(header).toContain(name);
    world.file('pickpace.yaml', text);
    world.file('x', KEY_PEM);
    const env = Object.fromEntries(
      variables.map((name) => [name, name.includes('URL') ? 'https://wms.example.com' : 'x']),
    );
    await world.ok(['check', '-c', world.path('pickpace.yaml')], env);
  });
}

test.for(['odoo', 'erpnext'])('%s reads the stock of its own site', async (preset, { world }) => {
  const warehouse = new Warehouse();
  warehouse.lines.push(line(1, 60), { ...line(2, 50), elsewhere: true });
  await (await setUp(world, preset, warehouse))();
  const stock = (await world.records()).filter((record) => 'on_hand_qty' in record);
  expect(stock).toMatchObject([{ sku_id: 'SKU-1', location_code: (await picksOf(world))[0].location_code }]);
});

test('dynamics-365 keeps sizes apart, and names the unit', async ({ world }) => {
  const warehouse = new Warehouse();
  warehouse.lines.push({ ...line(1, 60), size: 'L' });
  await (await setUp(world, 'dynamics-365', warehouse))();
  expect(await picksOf(world)).toMatchObject([{ sku_id: 'SKU-1/L', unit: 'ea' }]);
});
