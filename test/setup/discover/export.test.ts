import { expect, test, times } from '../../helpers/world.ts';

test('a config that is written from an export imports it, with its codes and decimals as they are', async ({
  world,
}) => {
  const lines = times(6, (n) => `W${n >> 1};${1 + (n % 2)};000123;A-01;1,5;${12 + n}.03.2026 10:00`);
  world.file('March.csv', `Pick history\n\nOrder No.;Line;Item Number;Bin;Qty Picked;Picked At\n${lines.join('\n')}\n`);
  await world.ok(['init', '--file', 'March.csv']);
  world.file('pickpace.yaml', world.read('pickpace.yaml') + (await world.redisYaml()));
  await world.ok(['import', 'dc1.picks', 'March.csv']);
  expect(await world.json('velocity', 'dc1', '--as-of', 'last')).toMatchObject([
    { sku_id: '000123', location_code: 'A-01', picks: 6, units: 9 },
  ]);
});
