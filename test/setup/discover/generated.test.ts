import { chooser } from '../../../bench/lists/traits.ts';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { BASE, expect, iso, reply, test, times } from '../../helpers/world.ts';

// More APIs: INIT_SEEDS=100 npx vitest run test/discover/generated
const SEEDS = times(Number(process.env.INIT_SEEDS ?? 6), (n) => n + Number(process.env.INIT_FIRST ?? 0));

function generatedApi(seed) {
  const random = seededRandom(seed);
  const { chance, oneOf } = chooser(random);
  const names = {
    id: oneOf(['id', 'lineId', 'pick_id', 'uuid']),
    sku: oneOf(['sku', 'item_code', 'ProductNumber', 'material']),
    bin: oneOf(['bin', 'location', 'sourceBin', 'slot_code']),
    at: oneOf(['updated_at', 'modifiedAt', 'last_change']),
  };
  const traits = {
    paging: oneOf(['offset', 'page', 'cursor', 'link', 'header']),
    size: oneOf(['limit', 'per_page', 'pageSize', 'take', 'maxResults']),
    since: oneOf([
      'updated_since',
      'modified_after',
      'changedSince',
      `${names.at}__gte`,
      `${names.at}[gte]`,
      'from',
      undefined,
    ]),
    time: oneOf(['iso', 'iso', 'local', 'epoch']),
    firstPage: oneOf([0, 1, 1]),
    cap: oneOf([20, 50, 100, 1000]),
    count: oneOf([7, 130, 420]),
    newestFirst: chance(0.3),
    wrap: oneOf(['results', 'data', 'nested']),
    total: chance(0.6),
  };
  const place =
    {
      offset: oneOf(['offset', 'skip', 'startAt']),
      page: oneOf(['page', 'pageNumber']),
      cursor: oneOf(['cursor', 'after']),
    }[traits.paging] ?? 'at';
  const write = { iso, local: (at) => iso(at).slice(0, 19).replace('T', ' '), epoch: (at) => at / 1000 }[traits.time];
  const read = (text) =>
    /^\d+$/.test(text) ? text * 1000 : Date.parse(/Z$/.test(text) ? text : `${text.replace(' ', 'T')}Z`);
  const lines = times(traits.count, (id) => ({ id, at: BASE + id * 300_000 }));
  const served = [];
  const handler = ({ query, headers }) => {
    if (headers['x-api-key'] !== 'k3y-for-tests') return reply(401);
    const all = lines.filter(({ at }) => !(at < read(query[traits.since] ?? '')));
    if (traits.newestFirst) all.reverse();
    const size = Math.min(traits.cap, query[traits.size] ?? 25);
    const given = query[place];
    const start =
      traits.paging === 'page'
        ? Math.max(0, (given ?? 0) - traits.firstPage) * size
        : Number(given?.replace('c', '') ?? 0);
    const rows = all.slice(start, start + size).map(({ id, at }) => {
      served.push(id);
      return {
        [names.id]: id,
        operator: 'Alex Example',
        [names.sku]: `S${id % 9}`,
        [names.bin]: `B${id % 4}`,
        [names.at]: write(at),
      };
    });
    const more = start + size < all.length;
    const link = `/picks?${new URLSearchParams({ ...query, at: start + size })}`;
    const body = {
      ...(traits.wrap === 'nested' ? { payload: { lines: rows } } : { [traits.wrap]: rows }),
      ...(traits.total && { total: all.length }),
      ...(traits.paging === 'cursor' && { next_cursor: more ? `c${start + size}` : null }),
      ...(traits.paging === 'link' && { links: { next: more ? link : null } }),
    };
    return reply(200, body, traits.paging === 'header' && more ? { link: `<${link}>; rel="next"` } : {});
  };
  return { traits, lines, served, handler };
}

test.concurrent.for(SEEDS)(
  'init writes a config that reads all of generated API %i, and then only the changes',
  async (seed, { world }) => {
    const { traits, lines, served, handler } = generatedApi(seed);
    const wms = await world.serve(handler);
    await world.ok(['init', '--curl', `curl -sH 'X-Api-Key: k3y-for-tests' ${wms.url}/picks | jq .`]);
    const config = world.read('pickpace.yaml');
    const about = `${JSON.stringify(traits)}\n${config}`;
    expect(wms.requests.length).toBeLessThanOrEqual(40);
    expect(config).not.toMatch(/k3y-for|operator/);
    expect(config.includes('incremental:'), about).toBe(traits.since !== undefined);
    world.file('pickpace.yaml', config + (await world.redisYaml()));
    await world.ok(['run', '--once', '--strict'], { WMS_TOKEN: 'k3y-for-tests' });
    lines.push({ id: lines.length + 1, at: Math.floor(Date.now() / 1000) * 1000 });
    served.length = 0;
    expect(await world.poll({ WMS_TOKEN: 'k3y-for-tests' }), about).toMatchObject({ result: 'ok', dead: 0 });
    expect(await world.ids(), about).toEqual(lines.map(({ id }) => id));
    if (traits.since) expect(new Set(served).size, about).toBeLessThan(5);
  },
);
