import { sum } from '../../../base/support/numbers.ts';
import type { Layout, Point } from '../layout.ts';
import { acrossAndBack, depthsFrom, type Route } from './route.ts';

/** The aisles between two cross aisles. `near` is on the depot's side, and a dead end has no `far`. */
interface Block {
  near: number;
  far: number | undefined;
}

function lengthOfBlock({ near, far }: Block, stops: Point[], depot: Point): number {
  const { aisles, depths } = depthsFrom(near, stops);
  const across = acrossAndBack(depot, stops);
  if (far === undefined) return across + 2 * sum(depths);
  const length = Math.abs(far - near);
  if (aisles.length % 2 === 0) return across + aisles.length * length;
  const farthest = aisles.reduce((most, x) => (Math.abs(x - depot.x) > Math.abs(most - depot.x) ? x : most));
  return across + (aisles.length - 1) * length + 2 * (depths[aisles.indexOf(farthest)] ?? 0);
}

/**
 * Block by block, through each aisle that has a pick.
 * Where a block has an odd number of those, the farthest is entered only as far as its deepest pick.
 */
export function sShape({ depot, front, crossAisles }: Layout): Route {
  const blocksFrom = (edges: number[]): Block[] => edges.map((near, at) => ({ near, far: edges[at + 1] }));
  const above = blocksFrom(crossAisles.filter((y) => y >= front));
  const below = blocksFrom(crossAisles.filter((y) => y <= front).reverse());
  const blocks = [...above, ...below];
  /** The last block of each side is the dead end beyond its last cross aisle. */
  const blockOf = ({ y }: Point): number => {
    let at = y >= front ? 0 : above.length;
    while (Math.abs(y - front) > Math.abs((blocks[at]?.far ?? Infinity) - front)) at++;
    return at;
  };
  return {
    length(stops) {
      const byBlock: (Point[] | undefined)[] = [];
      for (const stop of stops) {
        const at = blockOf(stop);
        byBlock[at] ??= [];
        byBlock[at].push(stop);
      }
      let length = 0;
      let highest = front;
      let lowest = front;
      for (const [at, block] of blocks.entries()) {
        const inBlock = byBlock[at];
        if (!inBlock) continue;
        length += lengthOfBlock(block, inBlock, depot);
        highest = Math.max(highest, block.near);
        lowest = Math.min(lowest, block.near);
      }
      return length + 2 * (highest - lowest) + 2 * Math.abs(depot.y - front);
    },
  };
}
