import type { ScanFacts } from '../facts.ts';
import { isOrderConfirmed } from './order.ts';

/**
 * Evidence `second_walk`, by either of two arguments. The pages of the walks overlap from start to end: see Coverage.
 * Or two walks served the same keys, each once. A row slips through a break only when a row that was served before it
 * leaves its place. That row then comes again in the same walk, or the next walk lacks it.
 */
export function walksAgree(facts: ScanFacts): boolean {
  const { walk, rows } = facts;
  const before = facts.earlierWalks.at(-1);
  const eachServedOnce = [before, walk].every((each) => each?.length === rows.distinct && each.repeats === 0);
  return (facts.covered && isOrderConfirmed(facts)) || (eachServedOnce && before?.keySum === walk.keySum);
}
