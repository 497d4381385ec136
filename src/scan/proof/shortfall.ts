import type { ScanFacts, Shortfall } from '../facts.ts';

/**
 * Refutes a scan. The list never held fewer rows than the lowest total of a walk, so a scan that has met fewer has
 * missed some. A key that is not unique also makes fewer keys than rows, so a second walk that repeats no row counts its rows.
 */
export function shortfall({ walk, earlierWalks, rows }: ScanFacts): Shortfall | undefined {
  const countsRows = earlierWalks.length > 0 && walk.repeats === 0;
  const met = countsRows ? Math.max(rows.distinct, walk.length) : rows.distinct;
  const total = walk.totals?.lowest ?? 0;
  return walk.endedShort ?? (met < total ? { rows: met, total } : undefined);
}
