import { fileURLToPath } from 'node:url';
import { sparePort } from '../../helpers/process.ts';
import { expect, test, until } from '../../helpers/world.ts';

const FILL = fileURLToPath(new URL('tryton-fill.py', import.meta.url));
const PASSWORD = 'for-this-test-only';

/** Starts a Tryton with an empty warehouse. `book` makes the picks with these numbers, and returns them. */
async function startTryton(world) {
  const address = `127.0.0.1:${await sparePort()}`;
  const config = world.file(
    'tryton.conf',
    `[database]\nuri = sqlite://\npath = ${world.dir}\n[web]\nlisten = ${address}\n`,
  );
  const env = { TZ: 'UTC', TRYTONPASSFILE: world.file('password', PASSWORD) };
  const run = async (...argv) => {
    const { code, stdout, output } = await world.spawn(argv, { env }).ended;
    expect(code, output).toBe(0);
    return stdout;
  };
  world.file('wh.sqlite', '');
  await run(
    'trytond-admin',
    '-c',
    config,
    '-d',
    'wh',
    '-u',
    'stock',
    '--activate-dependencies',
    '--email',
    'admin@example.com',
  );
  const server = world.spawn(['trytond', '-c', config], { env });
  await until(
    () => fetch(`http://${address}`).then((answer) => answer.text().then(() => true)),
    () => `Tryton to listen: ${server.output}`,
  );
  return {
    variables: { WMS_URL: `http://${address}`, WMS_DATABASE: 'wh', WMS_USER: 'admin', WMS_PASSWORD: PASSWORD },
    book: async (first, last) => JSON.parse(await run('/usr/bin/python3', FILL, config, first, last)),
  };
}

function change(text, from, to) {
  expect(text).toContain(from);
  return text.replace(from, to);
}

test('the tryton preset publishes each pick of a real Tryton once, over several pages and two polls', async ({
  world,
}) => {
  const began = Date.now();
  const tryton = await startTryton(world);
  await world.ok(['init', 'tryton']);
  // Were the API's times taken for this zone's, they would be hours off.
  const zoned = change(world.read('pickpace.yaml'), ' timezone: UTC', ' timezone: America/Chicago');
  world.file('pickpace.yaml', change(zoned, 'size: 500', 'size: 10') + (await world.redisYaml()));

  const booked = [];
  // The picks of one booking share their write_date, and fill more than a page.
  for (const [first, last] of [
    [1, 25],
    [26, 40],
  ]) {
    booked.push(...(await tryton.book(first, last)));
    await world.ok(['run', '--once'], tryton.variables);

    const records = (await world.records())
      .filter((record) => record.pick_count)
      .sort((a, b) => a.quantity - b.quantity);
    expect(records).toMatchObject(booked.map((pick) => ({ ...pick, pick_count: 1 })));
    for (const record of records) {
      expect(Date.parse(record.last_updated_ts)).toBeGreaterThanOrEqual(began);
      expect(Date.parse(record.last_updated_ts)).toBeLessThanOrEqual(Date.now());
    }
    const [backdated, ...others] = records;
    expect(backdated.picked_at).toBe('2020-03-04T12:00:00Z');
    // Midnight could fall between a move's write_date and its day.
    if (new Date(began).getUTCDate() === new Date().getUTCDate()) {
      for (const record of others) expect(record.picked_at).toBe(record.last_updated_ts);
    }
    expect(await world.dead()).toEqual([]);
  }

  await world.ok(['resync', 'dc1.stock'], tryton.variables);
  const onHand = { 'BOLT A-01': 2 * (9001 - 9002), 'BOLT B-01': 2 * 9002 };
  for (const { sku_id, location_code, quantity } of booked)
    onHand[`${sku_id} ${location_code}`] = (onHand[`${sku_id} ${location_code}`] ?? 0) - quantity;
  const stock = (await world.records()).filter((record) => 'on_hand_qty' in record);
  expect(Object.fromEntries(stock.map((row) => [`${row.sku_id} ${row.location_code}`, row.on_hand_qty]))).toEqual(
    onHand,
  );
});
