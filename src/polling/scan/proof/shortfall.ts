import type { ScanFacts, Shortfall } from '../facts.ts';

/**
 * Refutes a scan. The list never held fewer rows than the lowest total of a walk, so a scan that has met fewer has
 * missed some. Keys may not be unique, so from the second walk on, rows are counted and not keys, if none came twice.
 */
export function shortfall({ walk, earlierWalks, rows }: ScanFacts): Shortfall | undefined {
  const countsRows = earlierWalks.length > 0 && walk.repeats === 0;
  const met = countsRows ? Math.max(rows.distinct, walk.length) : rows.distinct;
  const total = walk.totals?.lowest ?? 0;
  return walk.endedShort ?? (met < total ? { rows: met, total } : undefined);
}
