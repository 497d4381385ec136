import { BASE, changes, endpoint, expect, iso, pageOf, reply, test, times, until } from '../../helpers/world.ts';

const product = (id, more = {}) => ({ id, sku: `SKU-${id}`, per_case: 6, ...more });
const line = (id, product_id) => ({ id, product_id, cases: 2, last_updated_ts: iso(BASE + id * 600_000) });
const FIELDS = {
  id: 'id',
  sku_id: '_lookup.product.sku',
  location_code: { default: 'A-1' },
  pick_count: { default: 1 },
  quantity: 'cases * _lookup.product.per_case',
  last_updated_ts: 'last_updated_ts',
};
const JOINED = {
  ...changes({}, 100),
  lookup: { product: { endpoint: 'products', key: 'product_id' } },
  fields: FIELDS,
};
const SOURCE = { retry: { attempts: 1, base: '10ms', max: '100ms' } };
const PRODUCTS = { request: { path: '/products' }, schema: { type: 'object' } };

async function setUp(world, data, picks = {}, products = {}) {
  const wms = await world.serve((request) =>
    request.path === '/products' ? (data.refusal ?? { rows: data.products }) : pageOf(data.lines, request),
  );
  const configure = (ofPicks, ofProducts) =>
    world.configure(
      wms,
      {},
      {
        ...SOURCE,
        endpoints: { products: endpoint({ ...PRODUCTS, ...ofProducts }), picks: endpoint({ ...JOINED, ...ofPicks }) },
      },
    );
  await configure(picks, products);
  return { wms, configure };
}

const picked = async (world) =>
  (await world.records()).filter((record) => record.sku_id).map(({ id, sku_id, quantity }) => [id, sku_id, quantity]);

test('a number and its text are one key, and a row with no key looks nothing up', async ({ world }) => {
  await setUp(world, { products: [product(7), product('8')], lines: [line(1, '7'), line(2, 8), line(3, false)] });
  await world.poll();
  expect(await picked(world)).toEqual([
    [1, 'SKU-7', 12],
    [2, 'SKU-8', 12],
  ]);
  expect((await world.dead()).map(({ errors }) => errors.some(({ validator }) => validator === 'lookup'))).toEqual([
    false,
  ]);
});

test('rows wait as dead letters without failing the poll, and are published once when their key arrives', async ({
  world,
}) => {
  const data = { products: [product(1)], lines: times(60, (id) => line(id, id <= 50 ? 2 : 1)) };
  const { wms } = await setUp(world, data);
  expect(await world.poll()).toMatchObject({
    result: 'ok',
    published: 10,
    dead: 50,
    detail: expect.stringContaining('key 2 in the endpoint products'),
  });
  expect(wms.requests.filter(({ path }) => path === '/products')).toHaveLength(2);
  await world.poll();
  expect((await world.dead()).map(({ retries }) => retries)).toEqual(times(50, () => '0'));
  data.products.push(product(2));
  await world.poll();
  await world.poll();
  expect((await picked(world)).map(([id]) => id).sort((a, b) => a - b)).toEqual(times(60, (id) => id));
  expect(await world.dead()).toEqual([]);
});

test('the daemon polls the other endpoint again after a miss, long before its interval', async ({ world }) => {
  const data = { products: [product(1)], lines: [line(1, 1)] };
  await setUp(world, data, {}, { pacing: { min_interval: '1h' } });
  const daemon = await world.start();
  await world.published(2);
  data.products.push(product(2));
  data.lines.push(line(2, 2));
  await until(async () => (await picked(world)).length === 2 && (await world.dead()).length === 0, 'the second pick');
  expect(daemon.output).not.toContain('The poll failed');
});

test('a miss is followed up although the other endpoint fails for a while', async ({ world }) => {
  const data = { products: [product(1)], lines: [line(1, 1)] };
  await setUp(world, data, {}, { pacing: { min_interval: '1h' } });
  const daemon = await world.start();
  await world.published(2);
  data.refusal = reply(400);
  data.lines.push(line(2, 2));
  await until(() => daemon.output.includes('The poll failed'), 'the failure');
  Object.assign(data, { refusal: undefined, products: [product(1), product(2)] });
  await until(async () => (await picked(world)).length === 2, 'the second pick');
});

test('a row that failed on an incomplete record is published when that is fixed', async ({ world }) => {
  const data = { products: [product(1), product(2, { sku: null })], lines: [line(1, 2), line(2, 1), line(3, 1)] };
  await setUp(world, data);
  await world.poll();
  await world.poll();
  expect((await world.dead()).map(({ retries }) => retries)).toEqual(['0']);
  data.products[1] = product(2);
  await world.poll();
  expect([(await picked(world)).map(([id]) => id), await world.dead()]).toEqual([[2, 3, 1], []]);
});

test('nothing is read while the other endpoint has never been read completely', async ({ world }) => {
  await setUp(world, { refusal: reply(403), lines: [line(1, 1)] });
  expect(await world.tryPoll()).toMatchObject({
    result: 'failed',
    received: 0,
    detail: expect.stringContaining('complete poll of products'),
  });
});

test('records outlast the stream, and leave with their delete', async ({ world }) => {
  const data = { products: [product(1), product(2)], lines: [] };
  await setUp(world, data, {}, { deleted: 'gone' });
  await world.poll();
  await world.redis.client.xtrim('pickpace:{dc1}:records', 'MAXLEN', 0);
  data.products = [product(2, { gone: true })];
  data.lines = [line(1, 1), line(2, 2)];
  await world.poll();
  expect([await picked(world), (await world.dead()).map(({ key }) => key)]).toEqual([[[1, 'SKU-1', 12]], ['2']]);
});

test('a lookup that is added later finds what was published before', async ({ world }) => {
  const data = { products: [product(1)], lines: [] };
  const { configure } = await setUp(world, data, { lookup: undefined, fields: undefined });
  await world.poll();
  await configure({}, {});
  data.lines.push(line(1, 1));
  await world.poll();
  expect([await picked(world), (await world.records()).length]).toEqual([[[1, 'SKU-1', 12]], 2]);
});

test('where reads a lookup, and keeps a row until it can', async ({ world }) => {
  const data = { products: [product(1), product(2, { service: true })], lines: [line(1, 1), line(2, 2), line(3, 3)] };
  await setUp(world, data, { where: '_lookup.product && !(_lookup.product.service)' });
  expect(await world.poll()).toMatchObject({ published: 1, filtered: 1, dead: 1 });
  data.products.push(product(3, { service: true }));
  await world.poll();
  expect([(await picked(world)).length, await world.dead()]).toEqual([1, []]);
});

test('import, probe, audit and dead replay look up too, in an endpoint that comes from a file', async ({ world }) => {
  await setUp(
    world,
    { lines: [line(1, 1), line(2, 2)] },
    {},
    { request: undefined, fields: { id: 'id', sku: 'sku', per_case: { type: 'integer' } } },
  );
  await world.ok(['import', 'dc1.products', world.file('products.csv', 'id;sku;per_case\n1;SKU-1;6\n')]);
  const [probed] = await world.json('probe', 'dc1.picks', '--requests', '1');
  expect(probed).toMatchObject({
    problems: [],
    invalid: 0,
    warnings: [expect.stringContaining('1 of 2 records could not be checked')],
  });
  expect(probed.samples[0].after.sku_id).toBe('SKU-1');
  await world.poll();
  await world.ok(['import', 'dc1.products', world.file('products.csv', 'id;sku;per_case\n2;SKU-2;1\n')]);
  expect(await world.json('dead', 'replay', 'dc1.picks')).toMatchObject({ published: 1 });
  await world.ok(['import', 'dc1.picks', world.file('picks.json', JSON.stringify([line(0, 2)]))]);
  expect(await picked(world)).toEqual([
    [1, 'SKU-1', 12],
    [2, 'SKU-2', 2],
    [0, 'SKU-2', 2],
  ]);
  expect(await world.json('audit', 'dc1.picks')).toMatchObject({ missing: 0, changed: 0 });
});

test.for([
  [{ lookup: { product: { endpoint: 'product', key: 'id' } } }, {}, 'Did you mean "products"'],
  [{ lookup: { item: { endpoint: 'products', key: 'id' } } }, {}, 'needs an entry "product" under lookup'],
  [{}, { key: ['id', 'site'] }, 'one expression for each field'],
  [{}, { lookup: { pick: { endpoint: 'picks', key: 'id' } } }, 'leads back to this endpoint'],
])('a lookup that cannot work is refused: %#', async ([picks, products, words], { world }) => {
  await setUp(world, {}, picks, products);
  expect((await world.cli(['check', '--offline'])).output).toContain(words);
});

test("beside explode, a child's outermost _parent is the parent's record", async ({ world }) => {
  const wms = await world.serve(({ path }) => ({
    rows: path === '/orders' ? [{ id: 7 }] : [{ box: 'B', lines: [{ no: 1 }] }],
  }));
  const fields = { order: '_parent._parent.id', box: '_parent.box', no: 'no' };
  const child = {
    parent: 'orders',
    request: { path: '/orders/{{parent.id}}' },
    explode: 'lines',
    fields,
    key: ['order', 'no'],
    schema: {},
  };
  await world.configure(
    wms,
    {},
    { endpoints: { orders: endpoint({ request: { path: '/orders' }, schema: {} }), lines: endpoint(child) } },
  );
  await world.poll();
  expect((await world.records()).at(-1)).toEqual({ order: 7, box: 'B', no: 1 });
});

test('check warns where the endpoint that is looked in starts at a recent time', async ({ world }) => {
  const products = {
    request: { path: '/products', query: { since: '{{since}}' } },
    incremental: { field: 'changed' },
    key: ['id'],
    schema: {},
  };
  const picks = {
    request: { path: '/picks' },
    lookup: { product: { endpoint: 'products', key: 'product_id' } },
    key: ['id'],
    schema: {},
  };
  await world.configure({ url: 'http://wms.test' }, {}, { endpoints: { products, picks } });
  expect((await world.cli(['check', '--offline'])).output).toContain('older records are never found');
});
