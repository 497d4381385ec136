// The one place that decides where a list ends. A kind of paging says only what its answer claims.

import type { Position } from '../../../base/config/settings.ts';
import { sum } from '../../../base/support/numbers.ts';
import type { RowId } from '../../records/batch.ts';
import { minus } from '../../records/position.ts';
import type { Page, PageRequest } from '../../wms/page.ts';
import type { More } from '../../wms/paging/kind.ts';
import { MIN_CAP } from '../../wms/paging/page-size.ts';
import type { Pager } from '../../wms/paging/pager.ts';
import type { Ending, Fault, PageBreak, PageFacts, Shortfall } from '../facts.ts';
import type { List } from '../list.ts';
import type { ScanRange } from '../range.ts';
import type { Sightings } from './sightings.ts';

export interface WalkPlan {
  readonly since: Position | undefined;
  /** Whether to believe that the rows come oldest first, for as long as they do. */
  readonly sorted: boolean;
  /** Where they do, start a new query after each full page, from its last row. Rows that move then shift no others. */
  readonly keyset: boolean;
  /** A later walk asks for shorter pages, so that they reach across the breaks of the walk before. */
  readonly maxSize: number;
  readonly previousLength: number | undefined;
}

/** A page that had rows. `offer`: the field in which it names a next page. */
export type ServedPage = PageFacts & Pick<Page, 'offer'> & { readonly request: PageRequest };

/** One query so far, and the walk that it belongs to. */
export interface QueryFacts {
  readonly list: List;
  readonly range: ScanRange;
  readonly plan: WalkPlan;
  readonly sightings: Sightings;
  readonly pager: Pager;
  readonly since: Position | undefined;
  readonly pages: readonly ServedPage[];
}

/**
 * How many short pages in a row make it worth asking whether the list is only growing.
 * Pages that the WMS names vary more.
 */
const SHORT_PAGES = { guessed: 5, offered: 10 };
/** One full page may be chance. So a run whose rows overflow a page must be this many times as long. */
const LONG_RUN = 6;

const isSorted = ({ plan, sightings }: QueryFacts): boolean => plan.sorted && sightings.ascending;
const newRowsOf = ({ pages }: QueryFacts): number => sum(pages.map(({ newRows }) => newRows));
export const faultOf = (kind: Fault['kind'], why: string, final: boolean): Ending => ({
  kind: 'fault',
  fault: { kind, why, final },
});

/**
 * Whether to ask for an empty page again. One more request costs far less than the rows that a false end would hide.
 */
export function doubtsEmptyPage({ list, range, pager }: QueryFacts, isBlank: boolean): boolean {
  const { incremental } = list.endpoint;
  // An empty window is passed for good, so one with no body at all is asked for again.
  if (pager.pages === 0) return range.extent.hasRows || (isBlank && incremental?.window !== undefined);
  if (pager.via?.promised && (isBlank || pager.kind.keepsPromises)) return true;
  const { lastLength } = pager;
  const mayGoOn = pager.isFull(lastLength) || list.size.mayBeAtUnknownCap(lastLength, isBlank);
  // With `sorted`, an empty page could hide that the order is wrong.
  return mayGoOn && (isBlank || Boolean(incremental?.sorted));
}

/** Why not to ask for the page that the paging has next. */
export async function earlyEnding(query: QueryFacts, rows: RowId[], step: More): Promise<Ending | undefined> {
  const { range, plan, sightings, pager } = query;
  const pastUpTo = (sightings.newest ?? -Infinity) > (range.bounds.upTo ?? Infinity);
  if (isSorted(query) && (pastUpTo || rows.every((row) => range.timing.isArrival(row)))) return { kind: 'past_range' };
  if (mayAssumeEnd(query, rows.length, step)) return { kind: 'last', isAssumed: true };
  if (bringsOnlyArrivals(query, step)) return { kind: 'last' };
  if (await isOnlyGrowing(query)) return { kind: 'last', short: shortOfTotal(query) };
  const since = plan.keyset && pager.isFull(rows.length) ? restartAt(query) : undefined;
  if (since === undefined) return undefined;
  // A new query serves the rows at the last position again. It must not cost more rows than it brings.
  const from = range.asSent(since);
  const overlap = rows.filter(({ position = from }) => position >= from).length;
  const paysOff = overlap <= rows.length / 2 && newRowsOf(query) >= pager.received / 2;
  return paysOff ? { kind: 'restart', since, skipsPages: true } : undefined;
}

/**
 * What it means that the paging has stopped. `byAnswer`: an answer said that it was the last; if not, an empty page
 * followed. `isBlank`: that page had no body.
 */
export function finalEnding(query: QueryFacts, byAnswer: boolean, isBlank: boolean): Ending {
  const { list, plan, pager, pages, sightings } = query;
  const { endpoint, size } = list;
  const { kind, received, asked, total = -1 } = pager;
  const { length = 0, full = false, offer } = pages.at(-1) ?? {};
  const endsForLackOfToken = byAnswer && !kind.seeks && !endpoint.paging.hasMore;
  const mayGoOn = full || (!byAnswer && size.mayBeAtUnknownCap(length, isBlank));
  size.served(length, false);
  if (endsForLackOfToken && offer && (full || received !== total)) {
    const fix = kind.hasPages ? 'check paging.next' : 'add paging';
    return faultOf(
      'unfollowed',
      `the answer offers a next page (${offer}) that the config does not follow; ${fix}`,
      true,
    );
  }

  // `{{size}}` may limit the whole query, as OData's `$top` does.
  const sizeMayLimitQuery = endpoint.placeholders.has('size') && !size.isPerPage;
  const isCutBySize = endsForLackOfToken && sizeMayLimitQuery && received === asked && received !== total;
  // A server may also cap a query without saying so. One more query settles that.
  const mayBeCapped = mayGoOn || received < total || pages.length > 1;
  // Stop restarting once a query adds under half a page, or a list that keeps growing would be followed for ever.
  const addedLittle = query.since !== plan.since && newRowsOf(query) < Math.max(MIN_CAP, size.lengths.longest / 2);
  const since = isCutBySize || length === asked || (mayBeCapped && !addedLittle) ? restartAt(query) : undefined;
  if (since !== undefined) return { kind: 'restart', since, skipsPages: false };
  if (isCutBySize)
    return faultOf(
      'cut',
      'the answer is as long as paging.size and cannot be continued; add paging, or raise the size',
      !kind.hasPages,
    );

  // A later walk whose answer says "last page", no sooner than the walk before it ended, is believed.
  const isBelieved = !kind.hasPages || (byAnswer && sightings.length >= (plan.previousLength ?? Infinity));
  // A truncated numbered page is followed by an empty one too.
  const mayBeTruncated = !kind.continuesAfterLastRow && sightings.length > length;
  const isOpen = !isBelieved && (mayGoOn || mayBeTruncated);
  return {
    kind: 'last',
    openEnd: isOpen ? breakAt(query, received, undefined) : undefined,
    short: shortOfTotal(query),
  };
}

export function breakAt({ pages, since }: QueryFacts, offset: number, after: RowId | undefined): PageBreak | undefined {
  const before = pages.at(-1)?.lastRow;
  return before && { since, offset, before: before.version, after: after?.version };
}

/** Between sweeps, the request that follows up a short page proves nothing that the next sweep will not. */
function mayAssumeEnd({ list, range, pager }: QueryFacts, rows: number, { offered, promised }: More): boolean {
  const isBelowAnyCap = rows < Math.max(MIN_CAP, list.size.lengths.longest) && !pager.isFull(rows);
  return Boolean(range.bounds.isSweptLater) && pager.pages === 1 && isBelowAnyCap && !offered && !promised;
}

/**
 * A growing list has no empty page. Its end shows as a short page, followed by a short page of rows that are not owed.
 */
function bringsOnlyArrivals(query: QueryFacts, { offered }: More): boolean {
  const [before, last] = query.pages.slice(-2);
  // A server that names its pages may filter each after cutting it, so a short one says nothing.
  const shortMeansEnd = query.pager.kind.continuesAfterLastRow && (!offered || isSorted(query));
  return shortMeansEnd && before?.full === false && last?.full === false && !last.hasOwedRows;
}

/**
 * Where rows have no time, this is the only sign of a growing end: a short page is longer when it is asked for again.
 */
async function isOnlyGrowing({ list, pager, pages }: QueryFacts): Promise<boolean> {
  if (list.endpoint.paging.hasMore !== undefined) return false;
  const count = pager.via?.offered ? SHORT_PAGES.offered : SHORT_PAGES.guessed;
  const lengthNow = async ({ request }: ServedPage): Promise<number> => (await list.pages.fetch(request)).rows.length;
  // The last pages, each time that so many more have come, if none of them is full.
  const shortRun = (length: number): ServedPage[] => {
    const run = pages.length % length === 0 ? pages.slice(-length) : [];
    return run.some(({ full }) => full) ? [] : run;
  };
  const run = shortRun(count);
  const rows = sum(run.map(({ length }) => length));
  const fitsOnePage = rows <= (pager.asked ?? Infinity);
  if (run[0] && fitsOnePage && (await lengthNow(run[0])) >= rows) return true;
  const longRun = shortRun(LONG_RUN * count);
  for (const page of longRun.slice(0, count)) if (!pager.isFull(await lengthNow(page))) return false;
  return longRun.length > 0;
}

/**
 * One step before the last position, since the server may read "since" as "after". Undefined where that is no progress.
 */
function restartAt(query: QueryFacts): Position | undefined {
  const { list, range, sightings, since } = query;
  if (!isSorted(query) || since === undefined || sightings.newest === undefined) return undefined;
  const next = minus(sightings.newest, 1);
  return list.endpoint.placeholders.has('since') && range.asSent(next) > range.asSent(since) ? next : undefined;
}

function shortOfTotal({ pager: { kind, received, total = 0 }, pages }: QueryFacts): Shortfall | undefined {
  // Rows that leave the list put a cursor's count out of step with a total that is right.
  const countIsExact = kind.seeks || pages.length <= 1;
  return countIsExact && received < total ? { rows: received, total } : undefined;
}
