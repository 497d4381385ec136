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

/** For each aisle with a stop: how far from the cross aisle at `y` its deepest stop lies. */
export function depthsFrom(y: number, stops: Point[]): Map<number, number> {
  const depths = new Map<number, number>();
  for (const stop of stops) depths.set(stop.x, Math.max(depths.get(stop.x) ?? 0, Math.abs(stop.y - y)));
  return depths;
}
