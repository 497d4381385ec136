import { expect, test } from 'vitest';
import { pollerInMemory } from '../../../bench/lists/in-memory.ts';
import { runList } from '../../../bench/lists/run.ts';
import { runnerWith } from '../../../bench/lists/with-bug.ts';
import { PROCESS_BUGS, READING_BUGS, withBug } from '../../../bench/planted.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/base/support/units.ts';
import { sourceWith } from '../../helpers/settings.ts';
import { changes, iso, pageOf, pick, picks, since, times } from '../../helpers/wms.ts';

test('300 generated lists lose nothing in silence, delete nothing falsely, and are read a bounded number of times', async () => {
  const breaches = [];
  for (const seed of times(300, (seed) => seed))
    breaches.push(...(await runList(seed)).breaches.map((breach) => `seed ${seed}: ${breach}`));
  expect(breaches).toEqual([]);
});

test('a seed replays exactly', async () => {
  const traces = [[], []];
  for (const trace of traces) await runList(12, (line) => trace.push(line));
  expect(traces[0].length).toBeGreaterThan(6);
  expect(traces[1]).toEqual(traces[0]);
});

test.for(Object.entries(READING_BUGS))(
  'the planted bug %s is caught by a seed that passes without it',
  async ([name, { caughtBy }]) => {
    const runWithBug = await runnerWith(name);
    expect((await runWithBug(caughtBy)).breaches).not.toEqual([]);
    expect((await runList(caughtBy)).breaches).toEqual([]);
  },
);

function stage(settings, answer, source, interval) {
  const state = { time: Math.floor(Date.now() / DAY) * DAY, queries: [], served: 0 };
  const send = (query) => {
    const body = answer(query);
    state.queries.push(query);
    state.served += body.rows.length;
    return { status: 200, body: JSON.stringify(body), headers: {} };
  };
  return Object.assign(
    state,
    pollerInMemory(sourceWith(settings, source), { now: () => state.time }, send, { interval }),
  );
}

test('with the default lookback and interval, late rows are found at under 4.5 reads a row', async () => {
  const rows = [];
  const wms = stage(changes({ sorted: true }, 500), (query) => pageOf(rows, { query }), {}, 2 * SECOND);
  for (const id of times(900, (id) => id)) {
    if (id <= 750) rows.push(pick(id, { last_updated_ts: iso(wms.time - (id % 10 ? 0 : 290 * SECOND)) }));
    wms.time += 2 * SECOND;
    await wms.poll();
    if (id > 150 && id <= 750) expect(wms.store.published.has(String(id - 150))).toBe(true);
  }
  expect(wms.store.published.size).toBe(750);
  expect(wms.served / 750).toBeLessThan(4.5);
});

test.for([
  ['a steady poll of one page', changes({}, 50), 'not_needed'],
  ['the same with a total', { ...changes({}, 50), response: { total: 'count' } }, 'one_page'],
])('%s costs one request', async ([, settings, evidence]) => {
  const rows = picks(10);
  const wms = stage(settings, (query) => pageOf(rows, { query }));
  await wms.poll();
  rows.push(pick(11));
  wms.queries.length = 0;
  await wms.poll();
  expect([wms.queries.length, wms.checkpoint.current.evidence]).toEqual([1, evidence]);
});

test('a list that is read in full each time, with no deletes, is walked once', async () => {
  const wms = stage(
    { ...changes(), incremental: undefined, request: { query: { offset: '{{offset}}', limit: '{{size}}' } } },
    (query) => pageOf(picks(95), { query }),
  );
  await wms.poll();
  expect([wms.served, wms.checkpoint.current.evidence]).toEqual([95, 'not_needed']);
});

test.for([
  ['iso', '1h', 'UTC'],
  ['epoch_s', '1h', 'UTC'],
  ['yyyy-MM-dd', '1d', 'America/Chicago'],
  ['yyyy-MM-dd HH:mm', '30m', 'Europe/Berlin'],
])('windows written as %s leave no gap, through a change of the clocks', async ([format, window, timezone]) => {
  const start = Date.UTC(2025, 9, 24);
  const request = { query: { from: '{{since}}', to: '{{until}}' } };
  const wms = stage(
    { request, incremental: { field: 'last_updated_ts', start: iso(start), format, window, lag: '2m' } },
    () => ({ rows: [] }),
    { timezone },
  );
  wms.time = start + 12 * DAY + 7 * MINUTE;
  expect(await wms.poll()).toBeUndefined();
  // Local times of one pattern sort as text, and so do seconds. ISO times leave out a fraction of zero.
  const order = (time) => (format === 'iso' ? Date.parse(time) : time);
  expect(wms.queries.slice(1).filter(({ from }, at) => order(from) > order(wms.queries[at].to))).toEqual([]);
  expect(wms.queries.length).toBeGreaterThan(10);
  expect(wms.time - Date.parse(wms.checkpoint.current.watermark)).toBeGreaterThanOrEqual(2 * MINUTE);
  expect(wms.time - Date.parse(wms.checkpoint.current.watermark)).toBeLessThan(format === 'yyyy-MM-dd' ? DAY : HOUR);
});

test('a cursor that starts at its last row, and not after it, is complete', async () => {
  const rows = picks(35);
  const answer = ({ since: from, at = 0 }) => {
    const page = since(rows, from)
      .filter(({ id }) => id >= at)
      .slice(0, 10);
    return { rows: page, next: page.length === 10 ? page.at(-1).id : null };
  };
  const wms = stage(
    {
      ...changes(),
      request: { query: { since: '{{since}}', at: '{{cursor}}' } },
      paging: { type: 'cursor', next: 'next' },
    },
    answer,
  );
  expect([await wms.poll(), wms.store.published.size]).toEqual([undefined, 35]);
});

test('an edited row that comes twice does not stand in for a row that two walks missed', async () => {
  const rows = picks(10);
  const changesAt = {
    7: () => rows.push({ ...rows.shift(), last_updated_ts: iso(wms.time) }),
    6: () => rows.push(pick(rows.shift().id + 100, { last_updated_ts: iso(wms.time) })),
  };
  const wms = stage(withSince({ ...FEED, paging: { ...FEED.paging, size: 7 } }, BY_TIME), ({ after = 0, limit }) => {
    wms.time += 3 * SECOND;
    changesAt[after]?.();
    const next = Number(after) + Number(limit);
    return { rows: rows.slice(after, next), next: next < rows.length ? next : null };
  });
  await wms.poll();
  expect(rows.filter(({ id }) => !wms.store.published.has(String(id)))).toEqual([]);
});

const BY_ID = {
  request: { query: { after: '{{cursor}}', limit: '{{size}}' } },
  paging: { type: 'cursor', size: 50, first: 0, next: 'rows[-1].id' },
};
const FEED = {
  request: { query: { after: '{{cursor}}', limit: '{{size}}' } },
  paging: { type: 'cursor', size: 50, next: 'next' },
};
const BY_OFFSET = {
  request: { query: { after: '{{offset}}', limit: '{{size}}' } },
  paging: { type: 'offset', size: 50 },
};
const withSince = (settings, incremental) => ({
  ...settings,
  request: { query: { ...settings.request.query, since: '{{since}}' } },
  incremental,
});
const BY_TIME = changes().incremental;

/** `arriving` rows come with each request, and `length` says how many a page may hold. */
function growing(settings, arriving, length = () => Infinity) {
  const rows = picks(230, () => ({ last_updated_ts: iso(Date.now() - 2 * DAY) }));
  const wms = stage(settings, ({ after = '0', limit }) => {
    wms.time += 200;
    for (let count = 0; count < arriving; count++) rows.push(pick(rows.length + 1, { last_updated_ts: iso(wms.time) }));
    const from = Number(after.replace('c', ''));
    const page = rows.slice(from, from + Math.min(Number(limit), length(wms.queries.length)));
    return { rows: page, next: `c${from + page.length}` };
  });
  return wms;
}

test.for([
  ['an id cursor, by time', withSince(BY_ID, BY_TIME), 30],
  ['an id cursor, by sequence', withSince(BY_ID, { field: 'id', format: 'number' }), 8],
  ['an id cursor, with no time', BY_ID, 8],
  ['an id cursor, with no time, that gains most of a page with each request', BY_ID, 30],
  ['an offset, by time', withSince(BY_OFFSET, BY_TIME), 30],
  ['an offset, with deletes', { ...BY_OFFSET, deletes: true }, 8],
  ['a feed that always has a next cursor', withSince(FEED, BY_TIME), 3],
  ['a sorted list that grows faster than it is read', withSince(FEED, { ...BY_TIME, sorted: true }), 80],
])('a poll of a growing list ends whole: %s', async ([, settings, arriving]) => {
  const wms = growing(settings, arriving);
  expect(await wms.poll()).toBeUndefined();
  expect(times(230, String).filter((id) => !wms.store.published.has(id))).toEqual([]);
  expect(wms.queries.length).toBeLessThan(80);
});

test.for([7, 3, 49])('pages of up to %d rows are not taken for a list that grows', async (longest) => {
  const wms = growing(BY_OFFSET, 0, (request) => 1 + (request % longest));
  expect([await wms.poll(), wms.store.published.size]).toEqual([undefined, 230]);
});

test('an unsorted list that outgrows its reader stops at the budget, and is not complete', async () => {
  const wms = growing(withSince(FEED, BY_TIME), 50);
  expect(await wms.poll()).toMatch(/incomplete: the list has not ended after 2,0\d\d requests/);
  expect([wms.checkpoint.current.watermark, wms.checkpoint.current.evidence]).toEqual([undefined, 'none']);
});

test('a sorted list past the limit of rows is read in several polls', async () => {
  const rows = picks(250);
  const source = sourceWith({ ...changes({ sorted: true }), response: { total: 'count' } });
  const send = (query) => ({ status: 200, body: JSON.stringify(pageOf(rows, { query })), headers: {} });
  const { poll, store } = pollerInMemory(source, { now: Date.now }, send, { maxRows: 100 });
  expect([await poll(), await poll(), await poll()]).toEqual([
    expect.stringMatching(/limit of 100 rows/),
    expect.any(String),
    undefined,
  ]);
  expect(store.published.size).toBe(250);
});

test.for(['link', 'cursor'])('a recent row does not make a sorted %s list with a total be read twice', async (type) => {
  const request = { query: { since: '{{since}}', ...(type === 'cursor' && { at: '{{cursor}}' }) } };
  const wms = stage(
    { ...changes({ sorted: true }), request, response: { total: 'count' }, paging: { type, next: 'next' } },
    ({ since: from, at = 0 }) => {
      const all = since(rows, from);
      const next = Number(at) + 30;
      const token = type === 'link' ? `/picks?since=${from}&at=${next}` : next;
      return { count: all.length, rows: all.slice(at, next), next: next < all.length ? token : null };
    },
  );
  const rows = picks(280, (id) => (id > 277 ? { last_updated_ts: iso(wms.time - MINUTE) } : {}));
  expect([await wms.poll(), wms.store.published.size, wms.checkpoint.current.evidence]).toEqual([
    undefined,
    280,
    'keyset',
  ]);
  expect(wms.served).toBeLessThan(300);
});

test('a planted bug whose text no longer matches fails loudly', () => {
  for (const bug of Object.values(PROCESS_BUGS)) expect(withBug(bug)).toContain(bug.to);
  expect(() => withBug({ ...PROCESS_BUGS['no-fence'], from: 'gone for good' })).toThrow(/0 times/);
});
