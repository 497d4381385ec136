import { changes, expect, iso, pageOf, picks, reply, test } from '../../helpers/world.ts';

const ROWS = picks(40, () => ({ status: 'done', quantity: 2 }));
const FIELDS = {
  id: 'id',
  sku_id: 'sku_id',
  location_code: 'location_code',
  pick_count: 'pick_count',
  last_updated_ts: 'last_updated_ts',
};
const honest = (request) => pageOf(ROWS, request);
const changing = (change) => (request) => honest({ query: { ...request.query, ...change(request.query) } });
const numbered = {
  request: { path: '/picks', query: { page: '{{page}}', limit: '{{size}}' } },
  paging: { type: 'page', size: 10 },
  incremental: undefined,
};

test.concurrent.for([
  ['a sound config', honest, {}, undefined],
  ['a misspelled field', honest, { fields: { ...FIELDS, units: 'Quantity' } }, /"Quantity".*Did you mean "quantity"/],
  ['the wrong quotes', honest, { where: 'status == "done"' }, /write 'done' in single quotes/],
  ['a key that is not unique', honest, { key: ['sku_id'] }, /not unique/],
  ['an ignored offset', changing(() => ({ offset: 0 })), {}, /ignore the paging/],
  [
    'a refused second page',
    (request) => (request.query.offset > 0 ? reply(400) : honest(request)),
    {},
    /page two fails: .*400.*offset=5/,
  ],
  ['pages that count from 0', changing(({ page, limit }) => ({ offset: page * limit })), numbered, /paging.first to 0/],
  ['an ignored filter', changing(() => ({ since: undefined })), {}, /ignores the since filter/],
  [
    'a filter in another zone',
    changing(({ since }) => ({ since: iso(Date.parse(since) + 6 * 3_600_000) })),
    changes({}, 100),
    /leaves out rows/,
  ],
  ['no rows', () => ({ rows: [] }), {}, /no rows/],
])('probe on %s', async ([, handler, endpoint, slip], { world }) => {
  await world.configure(await world.serve(handler), { ...changes(), ...endpoint });
  const run = await world.cli(['probe', '--requests', '1', '--json']);
  const [{ problems }] = JSON.parse(run.stdout);
  expect(problems).toEqual(slip ? [expect.stringMatching(slip)] : []);
  expect(run.code).toBe(slip ? 1 : 0);
});

test('a run whose records are all invalid says so each time, and fails under --strict', async ({ world }) => {
  await world.configure(await world.serve(() => ({ rows: picks(3, () => ({ sku_id: undefined })) })));
  expect(await world.poll()).toMatchObject({ result: 'invalid', detail: expect.stringContaining('sku_id is missing') });
  expect((await world.poll()).result).toBe('invalid');
  expect((await world.cli(['run', '--once', '--strict'])).code).toBe(1);
});

test('an answer with no paging that counts more rows than it holds is pointed out', async ({ world }) => {
  await world.configure(await world.serve(() => ({ count: 700, rows: picks(10) })));
  const sign = /count is 700, but only 10 rows came/;
  expect(await world.cli(['probe', '--requests', '1'])).toMatchObject({ code: 1, output: expect.stringMatching(sign) });
  await world.poll();
  expect(world.logged.join()).toMatch(sign);
});
