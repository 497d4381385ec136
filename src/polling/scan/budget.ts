import { plural } from '../../base/support/units.ts';
import type { Fault, RowCounts } from './facts.ts';
import type { List } from './list.ts';

const MAX_ROWS = 12_000_000;
const FREE_REQUESTS = 2000;
const ROWS_PER_REQUEST = 4;

/**
 * The one bound on a walk. Only the rows that the scan owes earn it more requests, so it stops on endless empty pages,
 * on keys that keep coming round and on rows that arrive faster than they are read.
 */
export function overBudget(
  requests: number,
  rows: RowCounts,
  resumedRows: number,
  { endpoint, maxRows = MAX_ROWS }: Pick<List, 'endpoint' | 'maxRows'>,
): Fault | undefined {
  const stop = (why: string): Fault => ({ kind: 'budget', why, final: true });
  if (rows.distinct - resumedRows > maxRows)
    return stop(
      `the list has passed the limit of ${plural(maxRows, 'row')} in one poll; set incremental.sorted or window, or split the endpoint`,
    );
  const owed = rows.distinct - rows.arrivals;
  const allowed = FREE_REQUESTS + owed / Math.min(ROWS_PER_REQUEST, endpoint.paging.size ?? Infinity);
  if (requests <= allowed) return undefined;
  return stop(
    `the list has not ended after ${plural(requests, 'request')} for ${plural(owed, 'row')}, which is the limit; check key and paging`,
  );
}
