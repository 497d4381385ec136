import type { Position } from '../../base/config/settings.ts';
import { minus, readPositionText } from '../records/position.ts';
import { pagingKindOf } from '../wms/paging/kinds.ts';
import { PageSizeChanged } from '../wms/paging/paged-query.ts';
import { overBudget } from './budget.ts';
import type { Ending, Fault, Look, PageBreak, PageFacts, ScanFacts, WalkFacts } from './facts.ts';
import { walkFactsOf } from './facts.ts';
import type { List, Resume, ScannedPage } from './list.ts';
import { Coverage } from './proof/coverage.ts';
import { isOrderConfirmed } from './proof/order.ts';
import { isSound } from './proof/page-breaks.ts';
import { meetsTotal } from './proof/total.ts';
import { type Bounds, Range } from './range.ts';
import { canLook, lookAround } from './read/look.ts';
import { readWalk, type WalkPlan } from './read/walk.ts';
import { Tally } from './tally.ts';
import { NotWholeError, type Verdict, weigh } from './verdict.ts';

/** The second and third walks ask for these shares of the first one's page length, so that their breaks fall elsewhere. */
const PAGE_SHARES = [Infinity, 6 / 7, 3 / 4];
/** One row leaving and a backdated one arriving can meet the total and still hide a row. This many breaks are checked for that. */
const BREAKS_SAMPLED = 8;
const CAME_BACK_EMPTY: Fault = { kind: 'broken', why: 'the list had rows, and then came back empty', final: false };

export interface ScanOptions extends Bounds {
  /** Whether to believe, until it is checked, that the rows come oldest first. */
  sorted: boolean;
  resume?: Resume | undefined;
}

/** Reads one range of a list, and says on what evidence it is whole. It yields pages for its caller to store, and throws where a request fails. */
export class Scan {
  readonly range: Range;
  verdict: Verdict = { state: 'unknown', why: 'nothing has been read' };
  /** False once the rows have come out of order. */
  sorted: boolean;
  readonly #list: List;
  #resume: Resume | undefined;
  #tally: Tally;
  #coverage = new Coverage();
  readonly #walks: WalkFacts[] = [];
  /** Whether a query has started at a later `{{since}}` than the range's. */
  #restarted = false;
  #pageLength = Infinity;
  #mayWalkAgain = true;

  constructor(list: List, { sorted, resume, ...bounds }: ScanOptions) {
    const since = readPositionText(resume?.since);
    const coversRange = since !== undefined && since <= (bounds.since ?? -Infinity);
    this.#list = list;
    this.sorted = sorted;
    this.#resume = sorted && coversRange ? resume : undefined;
    this.range = new Range(list, this.#resume ? { ...bounds, since, validators: undefined } : bounds);
    this.#tally = new Tally(this.range, this.#resume);
  }

  /** Walks the range, and again while rows are known to be missing. */
  async *read(): AsyncGenerator<ScannedPage> {
    do this.#judge(yield* this.#walk());
    while (this.verdict.state === 'refuted' && this.#mayWalkAgain);
  }

  get hasChecksLeft(): boolean {
    const { verdict } = this;
    return verdict.state === 'proven'
      ? verdict.evidence === 'total' && canLook(this.#list)
      : verdict.state === 'unknown';
  }

  /** After `read`: takes as many looks and walks as it needs to show that no row was missed. */
  async *prove(): AsyncGenerator<ScannedPage> {
    for (let walk = this.#walks.at(-1); walk && this.hasChecksLeft; walk = this.#walks.at(-1)) {
      this.verdict = weigh(yield* this.#look(this.#facts(walk)));
      if (this.verdict.state === 'proven' || !this.#mayWalkAgain) return;
      yield* this.read();
    }
  }

  /** Throws a NotWholeError after the last page, unless the range is proven whole. */
  async *readWhole(): AsyncGenerator<ScannedPage> {
    yield* this.read();
    yield* this.prove();
    if (this.verdict.state !== 'proven') throw new NotWholeError(this.verdict.why);
  }

  #facts(walk: WalkFacts): ScanFacts {
    const { counts: rows, firstTotal } = this.#tally;
    const covered = this.#coverage.isComplete;
    return {
      walk,
      earlierWalks: this.#walks.slice(0, -1),
      rows,
      firstTotal,
      covered,
      canLook: canLook(this.#list),
      looksAtBreaks: [],
    };
  }

  #judge(walk: WalkFacts): void {
    const { size } = this.#list;
    const before = this.verdict;
    const sameLength = walk.length === this.#walks.at(-1)?.length;
    this.#walks.push(walk);
    const verdict = weigh(this.#facts(walk));
    const refutedTwice = before.state === 'refuted' && verdict.state === 'refuted';
    const sameFaultAgain = refutedTwice && before.kind === verdict.kind && sameLength;
    // An empty list says less about the cause than the fault before it did.
    this.verdict = refutedTwice && walk.length === 0 ? before : verdict;
    this.#mayWalkAgain = this.#walks.length < PAGE_SHARES.length && !walk.fault?.final && !sameFaultAgain;
    const showedPageLength = walk.pages > 1 || walk.longestPage === size.current;
    if (this.#pageLength === Infinity && size.adjustable && showedPageLength)
      this.#pageLength = Math.min(size.current ?? Infinity, Math.max(walk.longestPage, size.lengths.longest));
  }

  async *#walk(): AsyncGenerator<ScannedPage, WalkFacts> {
    if (this.#walks.length > 0) this.#forgetResume();
    for (;;) {
      try {
        const walk = yield* this.#tryWalk();
        if (walk) return walk;
        this.#forgetResume();
      } catch (error) {
        if (!(error instanceof PageSizeChanged)) throw error;
      }
      // The walk starts again, so its pages so far do not count as coverage.
      this.#coverage = new Coverage();
      this.#restarted = false;
    }
  }

  #plan(): WalkPlan {
    const { endpoint } = this.#list;
    const resumeAt = readPositionText(this.#resume?.reached);
    // A keyset walk saves nothing unless a look or a total can confirm the order afterwards.
    const orderCanBeConfirmed = pagingKindOf(endpoint).seeks || endpoint.response.total !== undefined;
    return {
      since: resumeAt === undefined ? this.range.bounds.since : minus(resumeAt, 1),
      sorted: this.sorted,
      keyset: this.#walks.length === 0 && orderCanBeConfirmed,
      maxSize: Math.max(1, Math.floor(this.#pageLength * (PAGE_SHARES[this.#walks.length] ?? 1))),
      previousLength: this.#walks.at(-1)?.length,
    };
  }

  /** Undefined where the rows turn out not to be oldest first, after a query has relied on that. */
  async *#tryWalk(): AsyncGenerator<ScannedPage, WalkFacts | undefined> {
    const { range } = this;
    const pages: PageFacts[] = [];
    const endings: Ending[] = [];
    let gapless = true;
    this.#restarted ||= this.#resume !== undefined;
    this.#coverage.startWalk(this.#resume?.gapless ?? true);
    for await (const event of readWalk(this.#list, range, this.#plan())) {
      if (event.kind === 'query_end') {
        endings.push(event.ending);
        this.#restarted ||= event.ending.kind === 'restart';
        this.#coverage.endQuery(event.ending, pagingKindOf(this.#list.endpoint).seeks);
      } else {
        const { scanned, facts, ascending, isLast } = event;
        const { rows } = scanned.batch;
        const findsOwedRows = this.#tally.add(rows, facts.total).some((row) => !range.mayBeArrival(row));
        this.#coverage.addPage(rows, facts, findsOwedRows);
        pages.push(facts);
        gapless &&= !facts.breakBefore;
        this.sorted &&= ascending;
        const resumable = this.sorted && this.#walks.length === 0 && !isLast;
        if (facts.length > 0) yield { ...scanned, progress: resumable ? this.#tally.progress(gapless) : undefined };
        if (!this.sorted && this.#restarted) return undefined;
        const fault = overBudget(pages.length, this.#tally.counts, this.#resume?.rows ?? 0, this.#list);
        if (fault) return walkFactsOf(pages, [{ kind: 'fault', fault }]);
      }
    }
    const walk = walkFactsOf(pages, endings, this.#resume);
    return walk.length === 0 && range.hasRows ? { ...walk, fault: walk.fault ?? CAME_BACK_EMPTY } : walk;
  }

  /** The next walk starts at the beginning, and counts the rows there for itself. */
  #forgetResume(): void {
    if (this.#resume) this.#tally = new Tally(this.range);
    this.#resume = undefined;
  }

  /** Adds the small requests that could spare another walk. */
  async *#look(before: ScanFacts): AsyncGenerator<ScannedPage, ScanFacts> {
    const { walk } = before;
    const totalIsMet = meetsTotal(before);
    if (walk.hasEarlierBreaks) return before;
    const orderInDoubt = !totalIsMet && !isOrderConfirmed(before);
    const facts = {
      ...before,
      lookAtEnd: orderInDoubt ? yield* this.#lookAt(this.range.bounds.since, before.rows.distinct) : undefined,
    };
    // Rows that came twice show that the list moved, and a look at the breaks would only say so again.
    if (walk.repeats > 0 || !(totalIsMet || isOrderConfirmed(facts))) return facts;
    const step = totalIsMet ? Math.ceil(walk.breaks.length / BREAKS_SAMPLED) : 1;
    const looksAtBreaks: [PageBreak, Look][] = [];
    for (const pageBreak of walk.breaks.filter((_, at) => at % step === 0)) {
      const look = yield* this.#lookAt(pageBreak.since, pageBreak.offset);
      if (look) looksAtBreaks.push([pageBreak, look]);
      if (!look || !isSound(pageBreak, look)) break;
    }
    return { ...facts, looksAtBreaks };
  }

  async *#lookAt(since: Position | undefined, offset: number): AsyncGenerator<ScannedPage, Look | undefined> {
    const [look, scanned] = (await lookAround(this.#list, this.range, since, offset)) ?? [];
    if (scanned && this.#tally.add(scanned.batch.rows).length > 0) yield scanned;
    return look;
  }
}
