import { scramble } from '../../src/base/support/numbers.ts';
import { DAY, SECOND } from '../../src/base/support/units.ts';
import { iso, reply, times } from '../../test/helpers/wms.ts';
import { inSandbox, show, timed } from './measure.ts';

const [COUNT, PAGE, RUNS] = [300_000, 1000, 5];
const FIRST = Math.floor(Date.now() / DAY - 5) * DAY;
const hex = (number) => (scramble(number) >>> 0).toString(16).padStart(8, '0');

function row(id) {
  const sku = Math.floor(2000 * ((scramble(id) >>> 0) / 2 ** 32) ** 3);
  const uuid = [1, 2, 3, 4].map((part) => hex(4 * id + part)).join('-');
  return {
    uuid,
    sku: `SKU-${sku}`,
    bin: `A-${sku % 40}-${sku % 23}`,
    qty: 1 + (id % 4),
    changed: iso(FIRST + id * SECOND),
  };
}

const query = { offset: '{{offset}}', limit: '{{size}}' };
const PLAIN = {
  request: { path: '/', query },
  paging: { type: 'offset', size: PAGE },
  key: ['uuid'],
  schema: { type: 'object' },
};
const INCREMENTAL = {
  ...PLAIN,
  request: { path: '/', query: { ...query, since: '{{since}}' } },
  incremental: { field: 'changed', start: iso(FIRST), sorted: true },
};
const USUAL = {
  request: INCREMENTAL.request,
  paging: PLAIN.paging,
  incremental: { field: 'last_updated_ts', start: iso(FIRST), sorted: true },
  fields: {
    id: 'uuid',
    sku_id: 'sku',
    location_code: 'bin',
    pick_count: { default: 1 },
    quantity: { from: 'qty', type: 'number' },
    last_updated_ts: { from: 'changed', type: 'time' },
  },
  velocity: 'picks',
};

/** The load that users run, beside a plain read of the same rows. Each run ends with its velocity counted. */
export async function usual() {
  const rows = times(COUNT, row);
  const texts = rows.map((each) => JSON.stringify(each));
  const csv = [Object.keys(rows[0]), ...rows.map(Object.values)].join('\n');
  const answer = ({ query: { since, offset, limit } }) => {
    const from = Math.max(0, Math.ceil((Date.parse(since ?? iso(FIRST)) - FIRST) / SECOND) - 1) + Number(offset);
    return reply(200, `{"rows":[${texts.slice(from, from + Number(limit))}]}`);
  };
  const run = (endpoint, args) => async (world) => {
    const { client } = await world.startRedis('--appendonly', 'yes');
    await world.configure(await world.serve(answer, { record: false }), endpoint, {}, { redis: { lease: '15s' } });
    world.file('picks.csv', csv);
    const { seconds } = await timed(world, [...world.command, ...args]);
    const counted = endpoint.velocity
      ? (await world.json('velocity', 'dc1')).reduce((sum, { picks }) => sum + picks, 0)
      : COUNT;
    if (counted !== COUNT || (await client.xlen('pickpace:{dc1}:records')) !== COUNT)
      throw new Error('Not every record counts once.');
    const bytes = async (name) =>
      ((await client.memory('USAGE', `pickpace:{dc1}:${name}`, 'SAMPLES', 0)) / COUNT).toFixed(0);
    return { rate: COUNT / seconds, bytes: await Promise.all(['records', 'seen:picks', 'velocity:picks'].map(bytes)) };
  };
  const loads = [
    run(PLAIN, ['run', '--once']),
    run(INCREMENTAL, ['run', '--once']),
    run(USUAL, ['run', '--once']),
    run(USUAL, ['import', 'dc1.picks', 'picks.csv']),
  ];
  // In turns, so that a change in the machine's speed meets them all.
  const results = loads.map(() => []);
  for (let turn = 0; turn < RUNS; turn++)
    for (const [at, load] of loads.entries()) results[at].push(await inSandbox(load));
  const [plain, incremental, polled, imported] = results.map(
    (each) => each.sort((a, b) => a.rate - b.rate)[Math.floor(RUNS / 2)],
  );
  const against = ({ rate }) =>
    `${Math.round(rate).toLocaleString('en-US')} records/s, ${(plain.rate / rate).toFixed(2)}x the time of a plain read`;
  show('A plain read, with random ids', `${Math.round(plain.rate).toLocaleString('en-US')} records/s`);
  show('An incremental read', against(incremental), '1.15x', incremental.rate * 1.15 >= plain.rate);
  show('The usual load', against(polled), '1.5x', polled.rate * 1.5 >= plain.rate);
  show('The same rows imported from CSV', against(imported), '1.5x', imported.rate * 1.5 >= plain.rate);
  show('Bytes a pick in the stream, the dedup table and the ledger', polled.bytes.join(', '));
}
