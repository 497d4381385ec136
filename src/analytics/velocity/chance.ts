// Counts of picks differ even where demand does not. These say by how much.
import { sum } from '../../base/support/numbers.ts';
import type { GroupTotals } from './groups.ts';

export type Counts = Pick<GroupTotals, 'picks' | 'squares' | 'sharedSquares'>;

/** Pearson's statistic of a SKU's daily picks, against a steady share of each day's total. */
const misfit = ({ picks, sharedSquares }: Counts, total: number): number =>
  picks > 0 ? (total * sharedSquares) / picks - picks : 0;

/**
 * A count's variance divided by its mean. That is 1 where picks come one at a time, and more where they come in bursts.
 * It is measured from day to day, over all SKUs.
 */
export function dispersionOf({ groups, daily }: { groups: Counts[]; daily: Map<number, number> }): number {
  const picked = groups.filter(({ picks }) => picks > 0);
  const total = sum([...daily.values()]);
  const freedom = (picked.length - 1) * (daily.size - 1);
  return freedom > 0 ? Math.max(1, sum(picked.map((sku) => misfit(sku, total))) / freedom) : 1;
}

/** Whether a SKU's picks are spread as if over more than three days, or over a third of the days of a short window. */
export function isSteady({ picks, squares }: Counts, days: number): boolean {
  return picks ** 2 > squares * Math.min(3, days / 3);
}

/** By how many standard deviations a SKU's share of picks differs between two windows. */
export function shareShift(
  [before, allBefore]: [number, number],
  [now, allNow]: [number, number],
  dispersion: number,
): number {
  const share = (before + now) / (allBefore + allNow);
  const variance = dispersion * share * (1 - share) * (1 / allBefore + 1 / allNow);
  return variance > 0 ? Math.abs(now / allNow - before / allBefore) / Math.sqrt(variance) : 0;
}
