import type { Look, PageBreak, ScanFacts } from '../facts.ts';
import { isOrderConfirmed } from './order.ts';

/**
 * Evidence `page_breaks`. A missed row lies between the last row of one page and the first of the next. If one small
 * page now shows those two side by side, nothing lies between them. At the end of the list, only an arrival may follow.
 */
export function breaksAreSound(facts: ScanFacts): boolean {
  const { walk, looksAtBreaks } = facts;
  const lookedAtAll = looksAtBreaks.length === walk.breaks.length && !walk.hasEarlierBreaks;
  return lookedAtAll && !aBreakHasShifted(facts) && isOrderConfirmed(facts);
}

export const aBreakHasShifted = ({ looksAtBreaks }: ScanFacts): boolean =>
  looksAtBreaks.some((pair) => !isSound(...pair));

export function isSound({ before, after }: PageBreak, { left, right, rightIsArrival }: Look): boolean {
  return left?.version === before && (right?.version === after || (after === undefined && rightIsArrival));
}
