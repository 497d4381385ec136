import type { ScanFacts } from '../facts.ts';

/**
 * A premise of the other proofs: no row was passed over on a false promise of order. Pages can each be oldest first
 * while the list is not, and a query that starts at the last row's time then leaves older rows out. That did not happen
 * if some walk went through the list without relying on the order, or if the list is no longer than what was read.
 */
export function isOrderConfirmed(facts: ScanFacts): boolean {
  const readUnaided = [...facts.earlierWalks, facts.walk].some(({ reliedOnOrder, fault }) => !reliedOnOrder && !fault);
  return readUnaided || totalFitsCount(facts) || endsWhereCounted(facts);
}

/**
 * The first total must equal the rows read, less the arrivals; a lower one is capped.
 * It may also count rows stamped in the scan's first second.
 * These could stand in for rows that were left out, so they count only where no look is possible.
 */
function totalFitsCount({ firstTotal = -1, rows, canLook }: ScanFacts): boolean {
  const fewest = rows.distinct - rows.arrivals;
  const most = canLook ? fewest : rows.distinct - rows.certainArrivals;
  return firstTotal >= fewest && firstTotal <= most;
}

/** If no row was skipped, a look at the offset of the rows read finds our last row there, and no older row after it. */
function endsWhereCounted({ walk: { lastRow }, lookAtEnd }: ScanFacts): boolean {
  if (!lastRow || lookAtEnd?.left?.version !== lastRow.version) return false;
  return !lookAtEnd.right || (lookAtEnd.right.position ?? -Infinity) >= (lastRow.position ?? Infinity);
}
