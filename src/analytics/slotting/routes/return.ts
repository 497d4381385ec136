import { sum } from '../../../base/support/numbers.ts';
import type { Layout } from '../layout.ts';
import { acrossAndBack, depthsFrom, type Route } from './route.ts';

/** Along the cross aisle at the depot, and into each aisle as far as its deepest pick, on either side. */
export function returnRoute({ depot, front }: Layout): Route {
  return {
    length(stops) {
      const sides = [stops.filter(({ y }) => y >= front), stops.filter(({ y }) => y < front)];
      const depths = sum(sides.map((side) => sum(depthsFrom(front, side).depths)));
      return 2 * Math.abs(depot.y - front) + acrossAndBack(depot, stops) + 2 * depths;
    },
  };
}
