import type { ScanFacts } from '../facts.ts';
import { isOrderConfirmed } from './order.ts';

/**
 * Evidence `one_page` and `keyset`. One answer is a snapshot, so a row can only be missed at a break between two pages
 * of a query. A walk has no break if it has one page, or if each page was asked for by the time or the key of the
 * last row before it. A row that leaves or moves then shifts no other past the walk. A silent cap cannot be seen.
 */
export function hasNoBreaks(facts: ScanFacts): boolean {
  return facts.walk.breaks.length === 0 && !facts.walk.hasEarlierBreaks && isOrderConfirmed(facts);
}
