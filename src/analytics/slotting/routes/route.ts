import type { Point } from '../layout.ts';

/** A slot as a route sees it. */
export interface Stop extends Point {
  readonly sequence: number;
}

/** One way in which pickers walk a tour. */
export interface Route {
  /** From the depot and back. It may reorder the stops. */
  length(stops: Stop[]): number;
  /** Where there is a quicker way than to walk it again: what one more stop adds to a tour. */
  addedTo?(stops: Stop[]): (stop: Stop) => number;
}

/** Along a cross aisle to the outermost of these aisles on each side of the depot, and back. */
export function acrossAndBack(depot: Point, stops: Point[]): number {
  let left = depot.x;
  let right = depot.x;
  for (const { x } of stops) {
    left = Math.min(left, x);
    right = Math.max(right, x);
  }
  return 2 * (right - left);
}

/** The aisles with a stop, and for each how far from the cross aisle at `y` its deepest stop lies. */
export function depthsFrom(y: number, stops: Point[]): { aisles: number[]; depths: number[] } {
  // A tour enters few aisles, so lists are quicker than a map.
  const aisles: number[] = [];
  const depths: number[] = [];
  for (const stop of stops) {
    const depth = Math.abs(stop.y - y);
    let at = 0;
    while (at < aisles.length && aisles[at] !== stop.x) at++;
    aisles[at] = stop.x;
    if (at === depths.length || depth > (depths[at] ?? 0)) depths[at] = depth;
  }
  return { aisles, depths };
}
