import { RequestError } from '../../base/http/request-error.ts';
import { plural } from '../../base/support/units.ts';
import type { Fault, ScanFacts } from './facts.ts';
import { hasNoBreaks } from './proof/no-breaks.ts';
import { aBreakHasShifted, breaksAreSound } from './proof/page-breaks.ts';
import { walksAgree } from './proof/second-walk.ts';
import { shortfall } from './proof/shortfall.ts';
import { meetsTotal } from './proof/total.ts';

/**
 * Why a scan is complete: it read every row that was there at its start and did not change meanwhile. Each kind has its
 * argument in proof/. All assume that one answer is a snapshot, and that rows which do not change keep their order.
 */
export type Evidence = 'one_page' | 'keyset' | 'total' | 'page_breaks' | 'second_walk';

export type Verdict =
  | { readonly state: 'proven'; readonly evidence: Evidence }
  | { readonly state: 'refuted'; readonly kind: Fault['kind'] | 'short'; readonly why: string }
  | { readonly state: 'unknown'; readonly why: string };

/**
 * A list that could not be shown complete.
 * Like an unreadable answer, it fails validation, unless a reread could not help.
 */
export class IncompleteError extends RequestError {
  constructor(why: string, outcome: 'unreadable' | 'refused' = 'unreadable') {
    super(`incomplete: ${why}`, outcome);
  }
}

/** Tries the proofs on a scan's facts. That the paging has ended is not enough. */
export function weigh(facts: ScanFacts): Verdict {
  const { walk, earlierWalks } = facts;
  if (walk.fault) return { state: 'refuted', kind: walk.fault.kind, why: walk.fault.why };
  const short = shortfall(facts);
  if (short) {
    const hint = walk.repeats > 0 ? '; pages overlap, so check paging.first and ask for an order with no ties' : '';
    const why = `the pages ended after ${plural(short.rows, 'row')}, short of the total of ${short.total}${hint}`;
    return { state: 'refuted', kind: 'short', why };
  }
  if (hasNoBreaks(facts)) return { state: 'proven', evidence: walk.pages > 1 ? 'keyset' : 'one_page' };
  if (meetsTotal(facts) && !aBreakHasShifted(facts)) return { state: 'proven', evidence: 'total' };
  if (breaksAreSound(facts)) return { state: 'proven', evidence: 'page_breaks' };
  if (walksAgree(facts)) return { state: 'proven', evidence: 'second_walk' };
  const advice = 'ask for them oldest first with a unique tiebreak, and set incremental.sorted';
  const why = `rows kept moving between the pages in ${plural(earlierWalks.length + 1, 'walk')}, so some may have been missed; ${advice}`;
  return { state: 'unknown', why };
}
