import type { ScanFacts, WalkFacts } from '../facts.ts';
import { isOrderConfirmed } from './order.ts';

/**
 * Evidence `second_walk`, by either of two arguments. The pages of the walks overlap from start to end: see Coverage.
 * Or two walks each served every known row just once. A row slips through a break only where another leaves the list or
 * comes twice, and the two walks would then differ. Only the first walk skips pages, so the second needs no order.
 */
export function walksAgree(facts: ScanFacts): boolean {
  const servedEachOnce = (walk?: WalkFacts): boolean => walk?.length === facts.rows.distinct && walk.repeats === 0;
  return (facts.covered && isOrderConfirmed(facts)) || (servedEachOnce(facts.walk) && servedEachOnce(facts.earlierWalks.at(-1)));
}
