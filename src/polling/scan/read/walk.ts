import { Pager } from '../../wms/paging/pager.ts';
import type { Ending, PageFacts } from '../facts.ts';
import type { List, ScannedPage } from '../list.ts';
import type { ScanRange } from '../range.ts';
import {
  breakAt,
  earlyEnding,
  faultOf,
  finalEnding,
  type QueryFacts,
  type ServedPage,
  type WalkPlan,
} from './list-end.ts';
import { PagedQuery } from './paged-query.ts';
import { Sightings } from './sightings.ts';

export type WalkEvent = Readonly<
  | { kind: 'page'; scanned: ScannedPage; facts: PageFacts; ascending: boolean; isLast: boolean }
  | { kind: 'query_end'; ending: Ending }
>;

/** One pass over a range, from its first row to its last. It reports what it sees, and proves nothing. */
export async function* readWalk(list: List, range: ScanRange, plan: WalkPlan): AsyncGenerator<WalkEvent> {
  const sightings = new Sightings();
  for (let { since } = plan; ; ) {
    const pager = new Pager(list.endpoint, list.source.baseUrl.origin, list.size);
    pager.maxSize = plan.maxSize;
    const ending = yield* readQuery({ list, range, plan, sightings, pager, since, pages: [] });
    range.endIsAssumed = ending.kind === 'last' && ending.isAssumed === true;
    yield { kind: 'query_end', ending };
    if (ending.kind !== 'restart') return;
    since = ending.since;
  }
}

async function* readQuery(query: QueryFacts & { pages: ServedPage[] }): AsyncGenerator<WalkEvent, Ending> {
  const { list, range, sightings, pager } = query;
  const paged = new PagedQuery(query);
  sightings.startQuery();
  for (let startsQuery = true; ; startsQuery = false) {
    const { received: offset, via } = pager;
    const { page, step } = await paged.next();
    if (page) range.noteAnswer(page.answer);
    if (step.kind === 'end') range.nextToken ??= paged.syncPoint;
    const scanned = page && { page, batch: await list.parse(page, startsQuery), startsQuery };
    if (scanned) {
      const facts = factsOf(scanned, via?.afterKey ? undefined : offset, query);
      if (facts.length > 0) query.pages.push({ ...facts, offer: scanned.page.offer, request: paged.request });
      yield { kind: 'page', scanned, facts, ascending: sightings.ascending, isLast: step.kind !== 'more' };
    }
    if (step.kind === 'broken') return faultOf('broken', step.why, false);
    if (step.kind === 'end') return finalEnding(query, step.by === 'answer', page?.blank ?? !page);
    const rows = scanned?.batch.rows ?? [];
    const ending = rows.length > 0 ? await earlyEnding(query, rows, step) : undefined;
    if (ending) return ending;
  }
}

/** `offset`: of the break before the page, if there is one. */
function factsOf(
  { page, batch: { rows }, startsQuery }: ScannedPage,
  offset: number | undefined,
  query: QueryFacts,
): PageFacts {
  const { list, range, sightings, pager } = query;
  const previous = query.pages.at(-1);
  const { newRows, keySum, repeated } = sightings.meet(rows);
  const servedBefore = new Set(repeated);
  const hasOwedRows = rows.some((row) => !range.timing.mayBeArrival(row) && !servedBefore.has(row.version));
  range.extent.noteRows(rows);
  const rowsWereLeft = hasOwedRows && newRows > 0;
  if (previous && rows.length > 0)
    list.size.served(previous.length, rowsWereLeft && previous.length < (pager.asked ?? Infinity));
  return {
    length: rows.length,
    full: pager.isFull(rows.length),
    // An overloaded server may answer with no rows and a total of none.
    total: query.since === range.bounds.since && (rows.length > 0 || startsQuery) ? page.total : undefined,
    breakBefore: rows[0] && offset ? breakAt(query, offset, rows[0]) : undefined,
    lastRow: rows.at(-1),
    newRows,
    keySum,
    repeated,
    hasOwedRows,
  };
}
