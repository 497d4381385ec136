import type { Endpoint } from '../../base/config/settings.ts';
import { minus, readPositionText } from '../records/position.ts';
import { pagingKindOf } from '../wms/paging/kinds.ts';
import type { PageSize } from '../wms/paging/page-size.ts';
import type { ScanFacts, WalkFacts } from './facts.ts';
import type { List, Resume } from './list.ts';
import { Coverage } from './proof/coverage.ts';
import type { ScanRange } from './range.ts';
import type { WalkPlan } from './read/list-end.ts';
import { canLook } from './read/look.ts';
import { Tally } from './tally.ts';
import type { Verdict } from './verdict.ts';

/**
 * The second and third walks ask for these shares of the first one's page length, so that their breaks fall elsewhere.
 */
const PAGE_SHARES = [Infinity, 6 / 7, 3 / 4];

/** All that changes during a scan. */
export interface ScanState {
  readonly stage: 'unread' | 'may_walk_again' | 'walked_out';
  /** `relied_on`: a query has started at a later `{{since}}` than the range's. */
  readonly order: 'believed' | 'relied_on' | 'unsorted';
  readonly verdict: Verdict;
  readonly walks: readonly WalkFacts[];
  /** How long the server's pages are, once a walk has shown it. */
  readonly pageLength: number;
  readonly resume: Resume | undefined;
  readonly tally: Tally;
  readonly coverage: Coverage;
}

export function firstState(range: ScanRange, sorted: boolean, resume: Resume | undefined): ScanState {
  return {
    stage: 'unread',
    order: sorted ? 'believed' : 'unsorted',
    verdict: { state: 'unknown', why: 'nothing has been read' },
    walks: [],
    pageLength: Infinity,
    resume,
    tally: new Tally(range, resume),
    coverage: new Coverage(),
  };
}

export const relyingOnOrder = (state: ScanState): ScanState =>
  state.order === 'believed' ? { ...state, order: 'relied_on' } : state;

/** The next walk starts at the beginning, and counts the rows there for itself. */
export function withoutResume(state: ScanState, range: ScanRange): ScanState {
  return state.resume ? { ...state, resume: undefined, tally: new Tally(range) } : state;
}

/** The walk starts again, so its pages so far do not count as coverage. */
export function afterFalseStart(state: ScanState): ScanState {
  return { ...state, coverage: new Coverage(), order: state.order === 'unsorted' ? 'unsorted' : 'believed' };
}

export function afterWalk(state: ScanState, walk: WalkFacts, verdict: Verdict, size: PageSize): ScanState {
  const before = state.verdict;
  const walks = [...state.walks, walk];
  const refutedTwice = before.state === 'refuted' && verdict.state === 'refuted';
  const sameFaultAgain = refutedTwice && before.kind === verdict.kind && walk.length === state.walks.at(-1)?.length;
  const mayWalkAgain = walks.length < PAGE_SHARES.length && !walk.fault?.final && !sameFaultAgain;
  const showedPageLength = walk.pages > 1 || walk.longestPage === size.current;
  const learnsPageLength = state.pageLength === Infinity && size.adjustable && showedPageLength;
  return {
    ...state,
    walks,
    stage: mayWalkAgain ? 'may_walk_again' : 'walked_out',
    // An empty list says less about the cause than the fault before it did.
    verdict: refutedTwice && walk.length === 0 ? before : verdict,
    pageLength: learnsPageLength
      ? Math.min(size.current ?? Infinity, Math.max(walk.longestPage, size.lengths.longest))
      : state.pageLength,
  };
}

export function planOf(
  { resume, order, walks, pageLength }: ScanState,
  range: ScanRange,
  endpoint: Endpoint,
): WalkPlan {
  const resumeAt = readPositionText(resume?.reached);
  // A keyset walk saves nothing unless a look or a total can confirm the order afterwards.
  const orderCanBeConfirmed = pagingKindOf(endpoint).seeks || endpoint.response.total !== undefined;
  return {
    since: resumeAt === undefined ? range.bounds.since : minus(resumeAt, 1),
    sorted: order !== 'unsorted',
    keyset: walks.length === 0 && orderCanBeConfirmed,
    maxSize: Math.max(1, Math.floor(pageLength * (PAGE_SHARES[walks.length] ?? 1))),
    previousLength: walks.at(-1)?.length,
  };
}

export function factsOfScan(
  { tally, coverage }: ScanState,
  walk: WalkFacts,
  earlierWalks: readonly WalkFacts[],
  list: List,
): ScanFacts {
  const { counts: rows, firstTotal } = tally;
  return {
    walk,
    earlierWalks,
    rows,
    firstTotal,
    covered: coverage.isComplete,
    canLook: canLook(list),
    looksAtBreaks: [],
  };
}
