import type { ScanFacts } from '../facts.ts';
import { isOrderConfirmed } from './order.ts';

/**
 * Evidence `second_walk`, by either of two arguments. The pages of the walks overlap from start to end: see Coverage.
 * Or two walks each served every known row just once: a missed row makes a walk shorter, or makes it serve another twice.
 */
export function walksAgree(facts: ScanFacts): boolean {
  const { walk, earlierWalks, rows, covered } = facts;
  const bothServedAll = walk.length === rows.distinct && earlierWalks.at(-1)?.length === rows.distinct;
  return (covered && isOrderConfirmed(facts)) || bothServedAll;
}
