import type { Position } from '../../../base/config/settings.ts';
import type { RowId } from '../../records/batch.ts';
import { minus } from '../../records/position.ts';
import type { Page } from '../../wms/page.ts';
import { doubtsOfEnd, type EndDoubts, type PagingEnd } from '../../wms/paging/end-doubts.ts';
import { isOnlyGrowing, type ServedPage } from '../../wms/paging/growth.ts';
import type { More } from '../../wms/paging/kind.ts';
import { MIN_CAP } from '../../wms/paging/page-size.ts';
import { PagedQuery } from '../../wms/paging/paged-query.ts';
import type { Ending, Fault, PageBreak, PageFacts, Shortfall } from '../facts.ts';
import type { List, ScannedPage } from '../list.ts';
import type { Range } from '../range.ts';
import { Sightings } from './sightings.ts';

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

export type WalkEvent = Readonly<
  | { kind: 'page'; scanned: ScannedPage; facts: PageFacts; ascending: boolean; isLast: boolean }
  | { kind: 'query_end'; ending: Ending }
>;

/** One pass over a range, from its first row to its last. It reports what it sees, and proves nothing. */
export async function* readWalk(list: List, range: Range, plan: WalkPlan): AsyncGenerator<WalkEvent> {
  const walk = { list, range, plan, sightings: new Sightings(), length: 0 };
  for (let { since } = plan; ; ) {
    const ending = yield* new Query(walk, since).read();
    yield { kind: 'query_end', ending };
    if (ending.kind !== 'restart') return;
    since = ending.since;
  }
}

const fault = (kind: Fault['kind'], why: string, final: boolean): Ending => ({
  kind: 'fault',
  fault: { kind, why, final },
});

type Walk = { list: List; range: Range; plan: WalkPlan; sightings: Sightings; length: number };

class Query {
  readonly #walk: Walk;
  readonly #since: Position | undefined;
  readonly #paged: PagedQuery;
  /** The pages that had rows. */
  readonly #pages: (PageFacts & Pick<Page, 'offer'> & ServedPage)[] = [];
  #newRows = 0;

  constructor(walk: Walk, since: Position | undefined) {
    const { list, range, plan } = walk;
    this.#walk = walk;
    this.#since = since;
    this.#paged = new PagedQuery(list, { ...range.queryAt(since), maxSize: plan.maxSize });
  }

  async *read(): AsyncGenerator<WalkEvent, Ending> {
    const { list, range, sightings } = this.#walk;
    sightings.startQuery();
    for (let startsQuery = true; ; startsQuery = false) {
      const { received: offset, via } = this.#paged.pager;
      const { page, step } = await this.#paged.next();
      if (page) range.noteAnswer(page.answer);
      if (step.kind === 'end') range.nextToken ??= this.#paged.syncPoint;
      const scanned = page && { page, batch: await list.parse(page, startsQuery), startsQuery };
      const facts = scanned && this.#note(scanned, via?.afterKey ? undefined : offset);
      if (facts) yield { kind: 'page', scanned, facts, ascending: sightings.ascending, isLast: step.kind !== 'more' };
      if (step.kind === 'broken') return fault('broken', step.why, false);
      if (step.kind === 'end')
        return this.#afterLastPage({ byAnswer: step.by === 'answer', blank: page?.blank ?? !page });
      const ending = scanned && facts?.length ? await this.#earlyEnding(scanned.batch.rows, step) : undefined;
      if (ending) return ending;
    }
  }

  get #sorted(): boolean {
    return this.#walk.plan.sorted && this.#walk.sightings.ascending;
  }

  /** `offset`: of the break before the page, if there is one. */
  #note({ page, batch: { rows }, startsQuery }: ScannedPage, offset: number | undefined): PageFacts {
    const { list, range, sightings } = this.#walk;
    const { pager, request } = this.#paged;
    const previous = this.#pages.at(-1);
    const { newRows, keySum, repeated } = sightings.meet(rows);
    const servedBefore = new Set(repeated);
    const hasOwedRows = rows.some((row) => !range.mayBeArrival(row) && !servedBefore.has(row.version));
    range.noteRows(rows);
    const rowsWereLeft = hasOwedRows && newRows > 0;
    if (previous && rows.length > 0)
      list.size.served(previous.length, rowsWereLeft && previous.length < (pager.asked ?? Infinity));
    const facts = {
      length: rows.length,
      full: pager.isFull(rows.length),
      // An overloaded server may answer with no rows and a total of none.
      total: this.#since === range.bounds.since && (rows.length > 0 || startsQuery) ? page.total : undefined,
      breakBefore: rows[0] && offset ? this.#breakAt(offset, rows[0]) : undefined,
      lastRow: rows.at(-1),
      newRows,
      keySum,
      repeated,
      hasOwedRows,
    };
    if (rows.length > 0) this.#pages.push({ ...facts, offer: page.offer, request });
    this.#newRows += newRows;
    this.#walk.length += newRows + repeated.length;
    return facts;
  }

  #breakAt(offset: number, after: RowId | undefined): PageBreak | undefined {
    const before = this.#pages.at(-1)?.lastRow;
    return before && { since: this.#since, offset, before: before.version, after: after?.version };
  }

  /** Why not to ask for the page that the paging has next. */
  async #earlyEnding(rows: RowId[], step: More): Promise<Ending | undefined> {
    const { list, range, plan, sightings } = this.#walk;
    const { pager } = this.#paged;
    const pastUpTo = (sightings.newest ?? -Infinity) > (range.bounds.upTo ?? Infinity);
    if (this.#sorted && (pastUpTo || rows.every((row) => range.isArrival(row)))) return { kind: 'past_range' };
    if (this.#bringsOnlyArrivals(step)) return { kind: 'last' };
    if (await isOnlyGrowing(this.#pages, pager, list)) return { kind: 'last', short: this.#shortfall };
    const since = plan.keyset && pager.isFull(rows.length) ? this.#restartAt() : undefined;
    if (since === undefined) return undefined;
    // A new query serves the rows at the last position again. It must not cost more rows than it brings.
    const from = range.asSent(since);
    const overlap = rows.filter(({ position = from }) => position >= from).length;
    return overlap <= rows.length / 2 && this.#newRows >= pager.received / 2
      ? { kind: 'restart', since, skipsPages: true }
      : undefined;
  }

  /** A growing list has no empty page. Its end shows as a short page, followed by a short page of rows that are not owed. */
  #bringsOnlyArrivals({ offered }: More): boolean {
    const last = this.#pages.at(-1);
    const before = this.#pages.at(-2);
    // A server that names its pages may filter each after cutting it, so a short one says nothing.
    const shortMeansEnd = this.#paged.pager.kind.continuesAfterLastRow && (!offered || this.#sorted);
    return shortMeansEnd && before?.full === false && last?.full === false && !last.hasOwedRows;
  }

  /** One step before the last position, since the server may read "since" as "after". Undefined where that is no progress. */
  #restartAt(): Position | undefined {
    const { list, range, sightings } = this.#walk;
    const since = this.#since;
    if (
      !this.#sorted ||
      since === undefined ||
      sightings.newest === undefined ||
      !list.endpoint.placeholders.has('since')
    )
      return undefined;
    const next = minus(sightings.newest, 1);
    return range.asSent(next) > range.asSent(since) ? next : undefined;
  }

  #afterLastPage(end: PagingEnd): Ending {
    const { list, plan, length: walkLength } = this.#walk;
    const { kind, received } = this.#paged.pager;
    const last = this.#pages.at(-1) ?? { length: 0, full: false, offer: undefined };
    const doubts = doubtsOfEnd(end, last, this.#paged.pager, list);
    list.size.served(last.length, false);
    if (doubts.ignoresOffer)
      return fault(
        'unfollowed',
        `the answer offers a next page (${last.offer}) that the config does not follow; check paging`,
        true,
      );
    const since = this.#deservesAnotherQuery(doubts) ? this.#restartAt() : undefined;
    if (since !== undefined) return { kind: 'restart', since, skipsPages: false };
    if (doubts.cutBySize)
      return fault(
        'cut',
        'the answer is as long as paging.size and cannot be continued; add paging, or raise the size',
        !kind.hasPages,
      );
    // A later walk whose answer says "last page", no sooner than the walk before it ended, is believed.
    const believed = !kind.hasPages || (end.byAnswer && walkLength >= (plan.previousLength ?? Infinity));
    // A truncated numbered page is followed by an empty one too.
    const mayBeTruncated = !kind.continuesAfterLastRow && walkLength > last.length;
    const isOpen = !believed && (doubts.mayGoOn || mayBeTruncated);
    return { kind: 'last', openEnd: isOpen ? this.#breakAt(received, undefined) : undefined, short: this.#shortfall };
  }

  /** A server may cap the rows of one query, by `{{size}}` or without saying so. One more query settles that. */
  #deservesAnotherQuery({ cutBySize, asLongAsAsked, mayGoOn, belowTotal }: EndDoubts): boolean {
    const { list, plan } = this.#walk;
    const mayBeCapped = mayGoOn || belowTotal || this.#pages.length > 1;
    // Stop restarting once a query adds under half a page, or a list that keeps growing would be followed for ever.
    const addedLittle = this.#since !== plan.since && this.#newRows < Math.max(MIN_CAP, list.size.lengths.longest / 2);
    return cutBySize || asLongAsAsked || (mayBeCapped && !addedLittle);
  }

  get #shortfall(): Shortfall | undefined {
    const { kind, received, total = 0 } = this.#paged.pager;
    // Rows that leave the list put a cursor's count out of step with a total that is right.
    const countIsExact = kind.seeks || this.#pages.length <= 1;
    return countIsExact && received < total ? { rows: received, total } : undefined;
  }
}
