import type { ScanFacts } from '../facts.ts';

/**
 * Evidence `total`. The first page said how many rows there were. If that many distinct rows came that were certainly
 * there at the time, none is missing. Newer rows do not count, since one could stand in for a row that was missed.
 * Rows with no time all count; a look at a sample of breaks can still revoke this evidence before a key is deleted.
 *
 * The total must be a true count. A capped one falls behind the rows, unless the paging has the same cap. A list that
 * grew by more than its arrivals has gained rows that look old.
 */
export function meetsTotal({ firstTotal, rows, walk }: ScanFacts): boolean {
  const highest = walk.totals?.highest ?? rows.original;
  const arrivalsExplainGrowth = highest <= rows.distinct && highest >= rows.distinct - rows.arrivals;
  return rows.original === firstTotal && arrivalsExplainGrowth;
}
