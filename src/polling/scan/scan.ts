import type { Position } from '../../base/config/settings.ts';
import { readPositionText } from '../records/position.ts';
import { pagingKindOf } from '../wms/paging/kinds.ts';
import { overBudget } from './budget.ts';
import type { Ending, Fault, Look, PageBreak, PageFacts, ScanFacts, WalkFacts } from './facts.ts';
import { walkFactsOf } from './facts.ts';
import type { List, Resume, ScannedPage } from './list.ts';
import { isOrderConfirmed } from './proof/order.ts';
import { isSound } from './proof/page-breaks.ts';
import { meetsTotal } from './proof/total.ts';
import { type Bounds, ScanRange } from './range.ts';
import { canLook, lookAround } from './read/look.ts';
import { PageSizeChanged } from './read/paged-query.ts';
import { readWalk } from './read/walk.ts';
import {
  afterFalseStart,
  afterWalk,
  factsOfScan,
  firstState,
  planOf,
  relyingOnOrder,
  type ScanState,
  withoutResume,
} from './scan-state.ts';
import { IncompleteError, type Verdict, weigh } from './verdict.ts';

/**
 * One row leaving and a backdated one arriving can meet the total and still hide a row.
 * This many breaks are checked for that.
 */
const BREAKS_SAMPLED = 8;
const CAME_BACK_EMPTY: Fault = { kind: 'broken', why: 'the list had rows, and then came back empty', final: false };

export interface ScanOptions extends Bounds {
  /** Whether to believe, until it is checked, that the rows come oldest first. */
  sorted: boolean;
  resume?: Resume | undefined;
}

/**
 * Reads one range of a list, and says on what evidence it is complete.
 * It yields pages for its caller to store, and throws where a request fails.
 */
export class Scan {
  readonly range: ScanRange;
  readonly #list: List;
  #state: ScanState;

  constructor(list: List, { sorted, resume: stored, ...bounds }: ScanOptions) {
    const since = readPositionText(stored?.since);
    const coversRange = since !== undefined && since <= (bounds.since ?? -Infinity);
    const resume = sorted && coversRange ? stored : undefined;
    this.#list = list;
    this.range = new ScanRange(list, resume ? { ...bounds, since, validators: undefined } : bounds);
    this.#state = firstState(this.range, sorted, resume);
  }

  get verdict(): Verdict {
    return this.#state.verdict;
  }

  /** False once the rows have come out of order. */
  get sorted(): boolean {
    return this.#state.order !== 'unsorted';
  }

  /** Walks the range, and again while rows are known to be missing. */
  async *read(): AsyncGenerator<ScannedPage> {
    do {
      const walk = yield* this.#walk();
      const verdict = weigh(factsOfScan(this.#state, walk, this.#state.walks, this.#list));
      this.#state = afterWalk(this.#state, walk, verdict, this.#list.size);
    } while (this.verdict.state === 'refuted' && this.#state.stage === 'may_walk_again');
  }

  get hasChecksLeft(): boolean {
    const { verdict } = this;
    return verdict.state === 'proven'
      ? verdict.evidence === 'total' && canLook(this.#list)
      : verdict.state === 'unknown';
  }

  /** After `read`: takes as many looks and walks as it needs to show that no row was missed. */
  async *prove(): AsyncGenerator<ScannedPage> {
    while (this.hasChecksLeft) {
      const { walks, stage } = this.#state;
      const walk = walks.at(-1);
      if (!walk) return;
      const verdict = weigh(yield* this.#look(factsOfScan(this.#state, walk, walks.slice(0, -1), this.#list)));
      this.#state = { ...this.#state, verdict };
      if (verdict.state === 'proven' || stage === 'walked_out') return;
      yield* this.read();
    }
  }

  /** Throws a IncompleteError after the last page, unless the range is proven complete. */
  async *readComplete(): AsyncGenerator<ScannedPage> {
    yield* this.read();
    yield* this.prove();
    if (this.verdict.state !== 'proven') throw new IncompleteError(this.verdict.why);
  }

  async *#walk(): AsyncGenerator<ScannedPage, WalkFacts> {
    if (this.#state.stage !== 'unread') this.#state = withoutResume(this.#state, this.range);
    for (;;) {
      try {
        const walk = yield* this.#tryWalk();
        if (walk) return walk;
        this.#state = withoutResume(this.#state, this.range);
      } catch (error) {
        if (!(error instanceof PageSizeChanged)) throw error;
      }
      this.#state = afterFalseStart(this.#state);
    }
  }

  /** Undefined where the rows turn out not to be oldest first, after a query has relied on that. */
  async *#tryWalk(): AsyncGenerator<ScannedPage, WalkFacts | undefined> {
    const { range } = this;
    const { resume, tally, coverage, stage } = this.#state;
    const pages: PageFacts[] = [];
    const endings: Ending[] = [];
    let gapless = true;
    if (resume) this.#state = relyingOnOrder(this.#state);
    coverage.startWalk(resume?.gapless ?? true);
    for await (const event of readWalk(this.#list, range, planOf(this.#state, range, this.#list.endpoint))) {
      if (event.kind === 'query_end') {
        endings.push(event.ending);
        if (event.ending.kind === 'restart') this.#state = relyingOnOrder(this.#state);
        coverage.endQuery(event.ending, pagingKindOf(this.#list.endpoint).seeks);
        continue;
      }
      const { scanned, facts, ascending, isLast } = event;
      const { rows } = scanned.batch;
      const findsOwedRows = tally.add(rows, facts.total).some((row) => !range.timing.mayBeArrival(row));
      const reliedInVain = !ascending && this.#state.order === 'relied_on';
      coverage.addPage(rows, facts, findsOwedRows);
      pages.push(facts);
      gapless &&= !facts.breakBefore;
      if (!ascending) this.#state = { ...this.#state, order: 'unsorted' };
      const resumable = this.sorted && stage === 'unread' && !isLast;
      if (facts.length > 0) yield { ...scanned, progress: resumable ? tally.progress(gapless) : undefined };
      if (reliedInVain) return undefined;
      const fault = overBudget(pages.length, tally.counts, resume?.rows ?? 0, this.#list);
      if (fault) return walkFactsOf(pages, [{ kind: 'fault', fault }]);
    }
    const walk = walkFactsOf(pages, endings, resume);
    return walk.length === 0 && range.extent.hasRows ? { ...walk, fault: walk.fault ?? CAME_BACK_EMPTY } : walk;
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
    if (scanned && this.#state.tally.add(scanned.batch.rows).length > 0) yield scanned;
    return look;
  }
}
