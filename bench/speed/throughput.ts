import { resolve } from 'node:path';
import { quantile, scramble } from '../../src/base/support/numbers.ts';
import { Pipeline } from '../../src/polling/records/pipeline.ts';
import { sourceWith } from '../../test/helpers/settings.ts';
import { BASE, iso, reply, times } from '../../test/helpers/wms.ts';
import { inSandbox, show, timed } from './measure.ts';

const PAGE = 1000;
const PAGED = { request: { path: '/picks', query: { offset: '{{offset}}' } }, paging: { type: 'offset' } };
const FIELDS = {
  id: 'id',
  sku_id: 'item.code',
  location_code: 'bin',
  pick_count: { from: 'qty', type: 'integer' },
  last_updated_ts: { from: 'changed', type: 'time' },
};

const plain = (id) => ({
  id,
  sku_id: `SKU-${id % 997}`,
  location_code: `A-${id % 89}`,
  pick_count: 1 + (id % 3),
  last_updated_ts: iso(BASE + id * 10),
});
const scattered = (id) => ({
  ...plain(id),
  id: `${(scramble(id) >>> 0).toString(16)}-${(scramble(-id) >>> 0).toString(16)}`,
});
const raw = (id) => ({
  id,
  item: { code: `SKU-${id % 997}` },
  bin: `A-${id % 89}`,
  qty: `${1 + (id % 3)}`,
  changed: iso(BASE + id * 10)
    .slice(0, 23)
    .replace('T', ' '),
});

/** The best of some runs of a whole process, against a Redis with its append-only file on. */
async function load(count, rowOf, { fields, baseline, runs = 3 } = {}) {
  const pages = times(count / PAGE, (page) =>
    Buffer.from(JSON.stringify({ rows: times(PAGE, (at) => rowOf((page - 1) * PAGE + at)) })),
  );
  const once = async (world) => {
    const { client, url } = await world.startRedis('--appendonly', 'yes');
    const wms = await world.serve(({ query }) => reply(200, pages[query.offset / PAGE] ?? { rows: [] }), {
      record: false,
    });
    await world.configure(wms, { ...PAGED, fields }, { timezone: 'Europe/Berlin' }, { redis: { lease: '15s' } });
    const run = await timed(
      world,
      baseline
        ? [process.execPath, resolve('bench/speed/baseline.mjs'), wms.url, url]
        : [...world.command, 'run', '--once'],
    );
    if ((await client.xlen('pickpace:{dc1}:records')) !== count)
      throw new Error('The stream does not hold every record once.');
    return {
      ...run,
      rate: count / run.seconds,
      keyBytes: (await client.memory('USAGE', 'pickpace:{dc1}:seen:picks', 'SAMPLES', 0)) / count,
    };
  };
  const results = [];
  while (results.length < runs) results.push(await inSandbox(once));
  return results.sort((a, b) => a.seconds - b.seconds)[0];
}

const perSecond = ({ rate }) => `${Math.round(rate).toLocaleString('en-US')} records/s`;

export async function throughput() {
  const baseline = await load(300_000, plain, { baseline: true });
  const ours = await load(300_000, plain);
  const mapped = await load(300_000, raw, { fields: FIELDS });
  const random = await load(300_000, scattered);
  show('Baseline (bench/speed/baseline.mjs)', perSecond(baseline));
  show(
    'Validated and deduplicated, with counting ids',
    `${perSecond(ours)}, ${(ours.rate / baseline.rate).toFixed(2)}x the baseline`,
  );
  show('The same with random ids', `${perSecond(random)}, ${(random.rate / baseline.rate).toFixed(2)}x the baseline`);
  show(
    'With fields and time conversion',
    `${perSecond(mapped)}, ${Math.round((100 * mapped.rate) / ours.rate)}%`,
    '70%',
    mapped.rate >= 0.7 * ours.rate,
  );
  show(
    'Dedup bytes a key, counting and random ids',
    `${ours.keyBytes.toFixed(0)} and ${random.keyBytes.toFixed(0)}`,
    '64',
    Math.max(ours.keyBytes, random.keyBytes) <= 64,
  );
}

export async function validation() {
  const source = sourceWith({ fields: FIELDS });
  const pipeline = new Pipeline(source.endpoints[0], source.zone);
  const durations = times(200_000, raw).map((row) => {
    const started = performance.now();
    pipeline.process([row], { spelling: { allText: false }, now: BASE });
    return performance.now() - started;
  });
  const p99 = quantile(durations, 0.99);
  show('Mapping and validation of one record, p99', `${(p99 * 1000).toFixed(1)} µs`, 'far under 2 ms', p99 < 0.2);
}

export async function growth() {
  const [small, large] = [await load(300_000, plain, { runs: 1 }), await load(3_000_000, plain, { runs: 1 })];
  show(
    '3,000,000 records against 300,000: time',
    `${(large.seconds / small.seconds).toFixed(1)}x`,
    '11x',
    large.seconds <= 11 * small.seconds,
  );
  show(
    'The same: peak memory',
    `${large.peakMiB.toFixed(0)} MiB against ${small.peakMiB.toFixed(0)}`,
    '250 MiB',
    large.peakMiB < 250,
  );
}
