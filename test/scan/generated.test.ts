import { expect, test } from 'vitest';
import { pollerInMemory } from '../../bench/lists/in-memory.ts';
import { runList } from '../../bench/lists/run.ts';
import { runnerWith } from '../../bench/lists/with-bug.ts';
import { READING_BUGS } from '../../bench/planted.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/support/units.ts';
import { sourceWith } from '../support/settings.ts';
import { changes, iso, pageOf, pick, picks, since, times } from '../support/wms.ts';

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

test.for(Object.entries(READING_BUGS))('the planted bug %s is caught by a seed that passes without it', async ([name, { caughtBy }]) => {
  const runWithBug = await runnerWith(name);
  expect((await runWithBug(caughtBy)).breaches).not.toEqual([]);
  expect((await runList(caughtBy)).breaches).toEqual([]);
});

function stage(settings, answer, source, interval) {
  const state = { time: Math.floor(Date.now() / DAY) * DAY, queries: [], served: 0 };
  const send = (query) => {
    const body = answer(query);
    state.queries.push(query);
    state.served += body.rows.length;
    return { status: 200, body: JSON.stringify(body), headers: {} };
  };
  return Object.assign(state, pollerInMemory(sourceWith(settings, source), { now: () => state.time }, send, { interval }));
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
  ['a steady poll of one page', changes({}, 50), 2],
  ['the same with a total', { ...changes({}, 50), response: { total: 'count' } }, 1],
])('%s costs nothing extra', async ([, settings, requests]) => {
  const rows = picks(10);
  const wms = stage(settings, (query) => pageOf(rows, { query }));
  await wms.poll();
  rows.push(pick(11));
  wms.queries.length = 0;
  await wms.poll();
  expect([wms.queries.length, wms.checkpoint.current.evidence]).toEqual([requests, 'one_page']);
});

test('a list that is read in full each time, with no deletes, is walked once', async () => {
  const wms = stage({ ...changes(), incremental: undefined, request: { query: { offset: '{{offset}}', limit: '{{size}}' } } }, (query) =>
    pageOf(picks(95), { query }),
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

test('a cursor that starts at its last row, and not after it, is whole', async () => {
  const rows = picks(35);
  const answer = ({ since: from, at = 0 }) => {
    const page = since(rows, from)
      .filter(({ id }) => id >= at)
      .slice(0, 10);
    return { rows: page, next: page.length === 10 ? page.at(-1).id : null };
  };
  const wms = stage(
    { ...changes(), request: { query: { since: '{{since}}', at: '{{cursor}}' } }, paging: { type: 'cursor', next: 'next' } },
    answer,
  );
  expect([await wms.poll(), wms.store.published.size]).toEqual([undefined, 35]);
});
