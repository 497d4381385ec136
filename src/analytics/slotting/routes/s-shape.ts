import { sum } from '../../../base/support/numbers.ts';
import type { Layout, Point } from '../layout.ts';
import { acrossAndBack, depthsFrom, type Route, type Stop } from './route.ts';

/** The aisles between two cross aisles. `near` is on the depot's side, and a dead end has no `far`. */
interface Block {
  near: number;
  far: number | undefined;
  stops: Stop[];
}

function lengthOfBlock({ near, far, stops }: Block, depot: Point): number {
  const depths = depthsFrom(near, stops);
  const across = acrossAndBack(depot, stops);
  if (far === undefined) return across + 2 * sum([...depths.values()]);
  const length = Math.abs(far - near);
  if (depths.size % 2 === 0) return across + depths.size * length;
  let farthest = stops[0]?.x ?? 0;
  for (const { x } of stops) if (Math.abs(x - depot.x) > Math.abs(farthest - depot.x)) farthest = x;
  return across + (depths.size - 1) * length + 2 * (depths.get(farthest) ?? 0);
}

/**
 * Block by block, through each aisle that has a pick.
 * Where a block has an odd number of those, the farthest is entered only as far as its deepest pick.
 */
export function sShape({ depot, front, crossAisles }: Layout): Route {
  const sides = [crossAisles.filter((y) => y >= front), crossAisles.filter((y) => y <= front).reverse()];
  return {
    length(stops) {
      let length = 2 * Math.abs(depot.y - front);
      for (const [side, edges] of sides.entries()) {
        const blocks = edges.map((near, at): Block => ({ near, far: edges[at + 1], stops: [] }));
        for (const stop of stops) {
          const isOnSide = side === 0 ? stop.y >= front : stop.y < front;
          const depth = Math.abs(stop.y - front);
          if (isOnSide) blocks.find(({ far }) => far === undefined || depth <= Math.abs(far - front))?.stops.push(stop);
        }
        const entered = blocks.filter((block) => block.stops.length > 0);
        length += 2 * Math.abs((entered.at(-1)?.near ?? front) - front);
        for (const block of entered) length += lengthOfBlock(block, depot);
      }
      return length;
    },
  };
}
