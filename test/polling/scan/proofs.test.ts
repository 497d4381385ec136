import { describe, expect, test } from 'vitest';
import { overBudget } from '../../../src/polling/scan/budget.ts';
import { walkFactsOf } from '../../../src/polling/scan/facts.ts';
import { Coverage } from '../../../src/polling/scan/proof/coverage.ts';
import { hasNoBreaks } from '../../../src/polling/scan/proof/no-breaks.ts';
import { isOrderConfirmed } from '../../../src/polling/scan/proof/order.ts';
import { breaksAreSound } from '../../../src/polling/scan/proof/page-breaks.ts';
import { walksAgree } from '../../../src/polling/scan/proof/second-walk.ts';
import { shortfall } from '../../../src/polling/scan/proof/shortfall.ts';
import { meetsTotal } from '../../../src/polling/scan/proof/total.ts';
import { weigh } from '../../../src/polling/scan/verdict.ts';

const row = (id, position = id) => ({ key: id, version: id, position });
const BREAK = { since: 0, offset: 50, before: 50, after: 51 };
const OPEN_END = { since: 0, offset: 100, before: 100, after: undefined };
const BROKEN = { kind: 'broken', why: 'a cursor expired', final: false };
const walk = (changes) => ({
  ...walkFactsOf([], []),
  length: 100,
  pages: 2,
  lastRow: row(100),
  breaks: [BREAK],
  ...changes,
});
const totals = (lowest, highest = lowest) => ({ totals: { lowest, highest } });
const look = (left, right, rightIsArrival = false) => ({
  left: left && row(left),
  right: right && row(right),
  rightIsArrival,
});

/** One plain walk of 100 old rows in two pages, with no total. */
const facts = ({ rows, walk: changes, ...rest }) => ({
  walk: walk(changes),
  earlierWalks: [],
  rows: { distinct: 100, original: 100, arrivals: 0, certainArrivals: 0, ...rows },
  covered: false,
  canLook: false,
  looksAtBreaks: [],
  ...rest,
});
const table = (proof, cases) =>
  describe(proof.name, () => test.for(cases)('%s', ([, given, result]) => expect(proof(facts(given))).toEqual(result)));
const KEYSET = { reliedOnOrder: true, breaks: [] };

table(shortfall, [
  ['no total', {}, undefined],
  ['fewer rows than the total', { walk: totals(101) }, { rows: 100, total: 101 }],
  ['a total that fell to the rows', { walk: totals(100, 120) }, undefined],
  ['an offset that ran out', { walk: { endedShort: { rows: 90, total: 95 } } }, { rows: 90, total: 95 }],
  ['shared keys in one walk', { rows: { distinct: 80 }, walk: totals(100) }, { rows: 80, total: 100 }],
  ['shared keys in a second walk', { rows: { distinct: 80 }, walk: totals(100), earlierWalks: [walk()] }, undefined],
  [
    'a second walk that overlaps',
    { rows: { distinct: 80 }, walk: { ...totals(100), repeats: 20 }, earlierWalks: [walk()] },
    { rows: 80, total: 100 },
  ],
]);

table(meetsTotal, [
  ['no total', {}, false],
  ['as many old rows as the total', { firstTotal: 100, walk: totals(100) }, true],
  ['one of them too recent to be sure of', { firstTotal: 100, rows: { original: 99 }, walk: totals(100) }, false],
  ['arrivals beyond the total', { firstTotal: 97, rows: { original: 97, arrivals: 3 }, walk: totals(97, 100) }, true],
  ['a capped total', { firstTotal: 50, rows: { original: 50 }, walk: totals(50) }, false],
  ['a total that grew past the rows', { firstTotal: 100, walk: totals(100, 101) }, false],
]);

table(isOrderConfirmed, [
  ['a plain walk', {}, true],
  ['a plain walk that broke', { walk: { fault: BROKEN } }, false],
  ['a keyset walk alone', { walk: KEYSET }, false],
  ['one after a plain walk', { walk: KEYSET, earlierWalks: [walk()] }, true],
  ['one that meets its total, with recent rows', { walk: KEYSET, firstTotal: 100, rows: { original: 60 } }, true],
  ['one that is short of it', { walk: KEYSET, firstTotal: 101 }, false],
  ['one whose total is capped', { walk: KEYSET, firstTotal: 50 }, false],
  [
    'one that meets it only with arrivals',
    { walk: KEYSET, firstTotal: 100, rows: { arrivals: 2, certainArrivals: 2 } },
    false,
  ],
  ['or with rows of its first second', { walk: KEYSET, firstTotal: 100, rows: { arrivals: 2 } }, true],
  ['the same where a look can tell', { walk: KEYSET, firstTotal: 100, rows: { arrivals: 2 }, canLook: true }, false],
  ['its last row is where the count says', { walk: KEYSET, lookAtEnd: look(100) }, true],
  ['another row is there', { walk: KEYSET, lookAtEnd: look(70, 71) }, false],
  ['an older row follows it', { walk: KEYSET, lookAtEnd: look(100, 3) }, false],
]);

table(hasNoBreaks, [
  ['one page', { walk: { breaks: [], pages: 1 } }, true],
  ['two pages of one query', {}, false],
  ['a keyset walk in a confirmed order', { walk: KEYSET, firstTotal: 100 }, true],
  ['one in an unconfirmed order', { walk: KEYSET }, false],
  ['one that resumed a scan with breaks', { walk: { ...KEYSET, hasEarlierBreaks: true }, firstTotal: 100 }, false],
]);

table(breaksAreSound, [
  ['no look', {}, false],
  ['the same neighbours', { looksAtBreaks: [[BREAK, look(50, 51)]] }, true],
  ['a row between them', { looksAtBreaks: [[BREAK, look(50, 7)]] }, false],
  ['shifted rows', { looksAtBreaks: [[BREAK, look(51, 52)]] }, false],
  ['one break of two', { walk: { breaks: [BREAK, OPEN_END] }, looksAtBreaks: [[BREAK, look(50, 51)]] }, false],
  ['nothing after the end', { walk: { breaks: [OPEN_END] }, looksAtBreaks: [[OPEN_END, look(100)]] }, true],
  ['an arrival after it', { walk: { breaks: [OPEN_END] }, looksAtBreaks: [[OPEN_END, look(100, 101, true)]] }, true],
  ['an old row after it', { walk: { breaks: [OPEN_END] }, looksAtBreaks: [[OPEN_END, look(100, 101)]] }, false],
]);

table(walksAgree, [
  ['one walk', {}, false],
  ['two that served every row once', { earlierWalks: [walk()] }, true],
  ['two that are as long, but one repeats a row', { earlierWalks: [walk()], walk: { repeats: 1 } }, false],
  ['two that are as long, with different keys', { earlierWalks: [walk({ keySum: 7 })] }, false],
  ['the first missed one', { earlierWalks: [walk({ length: 99 })] }, false],
  ['but their pages overlap', { earlierWalks: [walk({ length: 99 })], covered: true }, true],
]);

test.for([
  [{ walk: { fault: BROKEN, breaks: [] } }, { state: 'refuted', kind: 'broken' }],
  [{ walk: { ...totals(101), breaks: [] } }, { state: 'refuted', kind: 'short' }],
  [{ walk: { breaks: [], pages: 1 } }, { evidence: 'one_page' }],
  [{ walk: totals(100), firstTotal: 100 }, { evidence: 'total' }],
  [{ walk: totals(100), firstTotal: 100, looksAtBreaks: [[BREAK, look(51, 52)]] }, { state: 'unknown' }],
  [{}, { state: 'unknown' }],
])('the verdict on %j', ([given, verdict]) => expect(weigh(facts(given))).toMatchObject(verdict));

const ids = (from, to) =>
  Array.from({ length: Math.abs(to - from) + 1 }, (_, at) => (from < to ? from + at : from - at));

test.for([
  ['one walk of two pages', [[ids(1, 4), ids(5, 8)]], false],
  [
    'a second whose page spans the break',
    [
      [ids(1, 4), ids(5, 8)],
      [ids(1, 3), ids(4, 6), ids(7, 8)],
    ],
    true,
  ],
  [
    'a second with the same break',
    [
      [ids(1, 4), ids(5, 8)],
      [ids(1, 4), ids(5, 8)],
    ],
    true,
  ],
  [
    'two that both leave a gap after row 4',
    [
      [ids(1, 4), ids(6, 8)],
      [ids(2, 4), ids(6, 8)],
    ],
    false,
  ],
  [
    'two that skip row 5 at the same offset, since a row before it left during each',
    [
      [ids(1, 4), ids(6, 8)],
      [[9, ...ids(2, 4)], ids(6, 8)],
    ],
    false,
  ],
  [
    'two in different orders',
    [
      [ids(1, 4), ids(5, 8)],
      [ids(6, 1), ids(7, 8)],
    ],
    false,
  ],
])('coverage by %s', ([, walks, complete]) => {
  const coverage = new Coverage();
  for (const pages of walks) {
    coverage.startWalk(true);
    pages.forEach((page, at) => {
      const before = pages.slice(0, at).flat();
      const breakBefore =
        at > 0 ? { since: 0, offset: before.length, before: before.at(-1), after: page[0] } : undefined;
      coverage.addPage(
        page.map((id) => row(id)),
        { breakBefore, repeated: [] },
        false,
      );
    });
    coverage.endQuery({ kind: 'last' }, true);
  }
  expect(coverage.isComplete).toBe(complete);
});

test.for([
  ['2,000 empty pages', 2000, { distinct: 0 }, undefined],
  ['one more', 2001, { distinct: 0 }, /not ended after 2,001 requests/],
  ['a long list', 100_000, { distinct: 5_000_000 }, undefined],
  ['nothing but arrivals', 2101, { distinct: 50_400, arrivals: 50_000 }, /for 400 rows/],
  ['too many rows', 1, { distinct: 12_000_001 }, /limit of 12,000,000 rows/],
])('the budget for %s', ([, requests, rows, why]) => {
  expect(overBudget(requests, { arrivals: 0, ...rows }, 0, { endpoint: { paging: { size: 50 } } })?.why).toEqual(
    why && expect.stringMatching(why),
  );
});
