import { finalEnding } from '../../../src/polling/scan/read/list-end.ts';
import { pagingKindOf } from '../../../src/polling/wms/paging/kinds.ts';
import { PageSize } from '../../../src/polling/wms/paging/page-size.ts';
import { sourceWith } from '../../helpers/settings.ts';
import { changes, expect, NO_REPLY, pageOf, pick, picks, reply, test, times } from '../../helpers/world.ts';

const upTo = (count) => times(count, (id) => id);
const OFFSET = {
  request: { path: '/picks', query: { offset: '{{offset}}', limit: '{{size}}' } },
  paging: { type: 'offset', size: 40 },
};
const PAGE = {
  request: { path: '/picks', query: { page: '{{page}}', limit: '{{size}}' } },
  paging: { type: 'page', size: 40 },
};
const CURSOR = {
  request: { path: '/picks', query: { after: '{{cursor}}' } },
  paging: { type: 'cursor', next: 'next', has_more: 'more' },
};
const rows = picks(95);
const from = (start, length) => rows.slice(Number(start), Number(start) + Number(length));

test('a short page is no proof of the end, unless the config says so', async ({ world }) => {
  const wms = await world.serve(({ query }) => ({ rows: from(query.offset, 15) }));
  await world.configure(wms, { ...OFFSET, paging: { ...OFFSET.paging, end: 'short_page' } });
  expect((await world.poll()).published).toBe(15);
  await world.configure(wms, OFFSET);
  await world.poll();
  expect(await world.ids()).toEqual(upTo(95));
});

test('paging stops at the total, and goes on past one that the rows have outrun', async ({ world }) => {
  let count = 95;
  const wms = await world.serve(({ query }) => ({ count, rows: from((query.page - 1) * 40, 40) }));
  await world.configure(wms, { ...PAGE, response: { total: 'count' } });
  await world.poll();
  expect(wms.requests).toHaveLength(3);
  count = 0;
  expect((await world.poll()).received).toBe(95);
});

test.for([
  [
    'short of its total',
    { ...OFFSET, response: { total: 'count' } },
    ({ query }) => ({ count: 200, rows: from(query.offset, 40) }),
    /after 95 rows, short of the total of 200/,
  ],
  ['without its total', { ...OFFSET, response: { total: 'count' } }, () => ({ rows }), /no number at count/],
  ['with more but no cursor', CURSOR, () => ({ rows, more: true }), /no next cursor/],
  ['whose cursors form a ring', CURSOR, ({ n }) => ({ rows: [pick(n)], next: n % 5 }), /repeats/],
  ['that ignores the offset', OFFSET, () => ({ rows: from(0, 40) }), /repeats an earlier page/],
  [
    'that gives its last page for ever',
    PAGE,
    ({ query }) => ({ rows: from((Math.min(3, query.page) - 1) * 40, 40) }),
    /repeats an earlier page/,
  ],
  [
    'that turns empty with a total of none',
    { ...OFFSET, response: { total: 'count' } },
    ({ n }) => (n > 1 ? { count: 0, rows: [] } : { count: 95, rows: from(0, 40) }),
    /short of the total of 95/,
  ],
  [
    'that is blank where more was promised',
    CURSOR,
    ({ n }) => (n > 1 ? reply(200) : { rows, next: 'b', more: true }),
    /page 2 is blank/,
  ],
  [
    'that times out deep in the list at any size',
    PAGE,
    ({ query }) =>
      query.page * query.limit > 2000
        ? reply(504)
        : { rows: times(Number(query.limit), (at) => pick(query.page * query.limit + at)) },
    /504/,
  ],
  ['with no list', {}, () => ({ items: [] }), /has no rows \(it has items\)/],
  [
    'with an error inside',
    { response: { error: 'fault' } },
    () => ({ fault: 'locked', rows }),
    /reports an error: locked/,
  ],
  ['nested too deep', {}, () => reply(200, `${'['.repeat(70)}${']'.repeat(70)}`), /limit of 64 levels/],
  ['of HTML', {}, () => reply(200, '<!DOCTYPE html><title>Maintenance</title>'), /HTML page \("Maintenance"\)/],
])('an answer %s fails the poll', async ([, settings, handler, cause], { world }) => {
  await world.configure(await world.serve(handler), settings);
  expect(await world.tryPoll()).toMatchObject({ result: 'failed', detail: expect.stringMatching(cause) });
});

test('a cursor of zero, and an empty page with a cursor, both go on', async ({ world }) => {
  const pages = {
    start: { rows: [pick(1)], next: 0 },
    0: { rows: [], next: 'x y' },
    'x y': { rows: [pick(2)], next: 'unused', more: 'false' },
  };
  await world.configure(await world.serve(({ query }) => pages[query.after ?? 'start']), CURSOR);
  await world.poll();
  expect(await world.ids()).toEqual([1, 2]);
});

test('a link to another host is followed at home, with the API key added', async ({ world }) => {
  const wms = await world.serve(({ query }) =>
    query.p
      ? { rows: [pick(2)] }
      : reply(
          200,
          { rows: [pick(1)] },
          { link: '<https://inner.invalid//more?p=a%2Cb>; title="x, y"; rel="prev next"' },
        ),
  );
  await world.configure(
    wms,
    { paging: { type: 'link' } },
    { auth: { type: 'api_key', in: 'query', name: 'k', value: 'key 1' } },
  );
  await world.poll();
  expect(wms.requests.map(({ url }) => url)).toEqual(['/picks?k=key%201', '//more?p=a%2Cb&k=key%201']);
});

test('an expired cursor starts the range again', async ({ world }) => {
  const wms = await world.serve(({ n, query }) =>
    n === 2 ? reply(410) : { rows: from(query.after ?? 0, 50), next: query.after ? null : 50 },
  );
  await world.configure(wms, CURSOR);
  await world.poll();
  expect(await world.ids()).toEqual(upTo(95));
  expect(wms.requests.map(({ query }) => query.after)).toEqual([undefined, '50', undefined, '50']);
});

test('numbered pages start again when they must shrink', async ({ world }) => {
  const wms = await world.serve(({ query }) =>
    query.page > 1 && query.limit > 20 ? reply(504) : { rows: from((query.page - 1) * query.limit, query.limit) },
  );
  await world.configure(wms, PAGE);
  await world.poll();
  expect(await world.ids()).toEqual(upTo(95));
  expect(wms.requests.slice(0, 4).map(({ query }) => `${query.page}/${query.limit}`)).toEqual([
    '1/40',
    '2/40',
    '1/20',
    '2/20',
  ]);
});

test('a page that times out is asked for smaller, and the size grows back', async ({ world }) => {
  const many = picks(280);
  const wms = await world.serve((request) => (request.n === 1 ? NO_REPLY : pageOf(many, request)));
  await world.configure(wms, changes({ lookback: '30d' }, 40), { timeout: '1s' });
  await world.poll();
  const sizes = wms.requests.map(({ query }) => Number(query.limit));
  expect([sizes[0], sizes[1], Math.max(...sizes.slice(2))]).toEqual([40, 20, 40]);
  expect(await world.ids()).toEqual(upTo(280));
});

test('a conditional request is sent only for the query and the config that its validator came with', async ({
  world,
}) => {
  const wms = await world.serve(({ headers }) =>
    headers['if-none-match'] ? reply(304) : reply(200, { rows }, { etag: '"1"' }),
  );
  await world.configure(wms, { where: 'id == `1`' });
  await world.poll();
  expect((await world.poll()).received).toBe(0);
  await world.configure(wms);
  expect((await world.poll()).published).toBe(94);
});

test('a Last-Modified from this very second is not trusted', async ({ world }) => {
  let age = 0;
  const date = Date.now();
  const wms = await world.serve(() =>
    reply(200, { rows }, { date: new Date(date).toUTCString(), 'last-modified': new Date(date - age).toUTCString() }),
  );
  await world.configure(wms);
  for (age of [0, 5000, 5000]) await world.poll();
  expect(wms.requests.map(({ headers }) => 'if-modified-since' in headers)).toEqual([false, false, true]);
});

test('a 303 after a POST is fetched with a GET, and a link gets the token that the query carries', async ({
  world,
}) => {
  const wms = await world.serve(
    ({ n }) =>
      [{ rows: [pick(1)], next: '/more' }, reply(303, '', { location: '/result' }), { rows: [pick(2)] }][n - 1],
  );
  const request = { method: 'POST', path: '/{{token}}', query: { t: '{{token}}' }, body: { a: 1 } };
  await world.configure(
    wms,
    { request, paging: { type: 'link', next: 'next' } },
    { auth: { type: 'bearer', token: 'sesame' } },
  );
  await world.poll();
  expect(wms.requests.map(({ method, url }) => `${method} ${url}`)).toEqual([
    'POST /sesame?t=sesame',
    'POST /more?t=sesame',
    'GET /result?t=sesame',
  ]);
});

test.for([
  ['a short last page', {}, 'ends'],
  ['one that names a next page', { last: { offer: 'following' } }, 'unfollowed'],
  ['the same at the total', { last: { offer: 'following' }, pager: { total: 3 } }, 'ends'],
  ['as long as the size', { last: { length: 10, full: true }, pager: { received: 10 } }, 'cut'],
  ['the same at the total', { last: { length: 10, full: true }, pager: { received: 10, total: 10 } }, 'may go on'],
  ['a first page of some length, and then an empty one', { byAnswer: false, last: { length: 8 } }, 'may go on'],
  ['short of the total', { pager: { total: 4 } }, 'short'],
])('the end of a query: %s', ([, { byAnswer = true, last, pager }, expected]) => {
  const [endpoint] = sourceWith({
    request: { query: { top: '{{size}}' } },
    paging: { type: 'link', size: 10 },
  }).endpoints;
  const query = {
    list: { endpoint, size: new PageSize(endpoint) },
    pager: { kind: pagingKindOf(endpoint), received: 3, asked: 10, ...pager },
    pages: [{ length: 3, full: false, newRows: 3, lastRow: { version: 1 }, ...last }],
    plan: {},
    sightings: { length: 3 },
  };
  const { fault, openEnd, short } = finalEnding(query, byAnswer, false);
  expect(fault?.kind ?? (openEnd ? 'may go on' : short ? 'short' : 'ends')).toBe(expected);
});
