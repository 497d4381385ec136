import type { Layout, Point } from '../layout.ts';
import type { Route } from './route.ts';
import { detour, lengthInOrder } from './sequence.ts';

/** Stretches of more stops than this are not turned round, which keeps a very long tour quick. */
const LONGEST_TURN = 60;

/** Aisle by aisle, and then with stretches turned round for as long as that shortens the way (2-opt). */
function nearShortest(layout: Layout, stops: Point[]): Point[] {
  const way = [layout.depot, ...stops.sort((a, b) => a.x - b.x || a.y - b.y), layout.depot];
  const at = (index: number): Point => way[index] as Point;
  const legs = way.slice(1).map((stop, index) => layout.between(at(index), stop));
  for (let improved = true; improved; ) {
    improved = false;
    for (let first = 1; first < way.length - 2; first++) {
      for (let last = first + 1; last < Math.min(way.length - 1, first + LONGEST_TURN); last++) {
        const before = (legs[first - 1] ?? 0) + (legs[last] ?? 0) - 1e-9;
        const leastAfter = Math.abs(at(first - 1).x - at(last).x) + Math.abs(at(first).x - at(last + 1).x);
        if (leastAfter >= before) continue;
        if (layout.between(at(first - 1), at(last)) + layout.between(at(first), at(last + 1)) >= before) continue;
        for (let i = first, j = last; i < j; i++, j--) [way[i], way[j]] = [at(j), at(i)];
        for (let leg = first - 1; leg <= last; leg++) legs[leg] = layout.between(at(leg), at(leg + 1));
        improved = true;
      }
    }
  }
  return way;
}

/** The stops in a near-shortest order, as a WMS with path optimisation gives them. */
export function shortest(layout: Layout): Route {
  return {
    length: (stops) => lengthInOrder(layout, nearShortest(layout, stops)),
    addedTo(stops) {
      const way = nearShortest(layout, stops);
      return (stop) =>
        way.reduce((least, to, at) => Math.min(least, detour(layout, way[at - 1] ?? to, stop, to)), Infinity);
    },
  };
}
