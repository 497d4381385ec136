import type { Layout, Point } from '../layout.ts';
import type { Route, Stop } from './route.ts';

export function lengthInOrder(layout: Layout, stops: Point[]): number {
  let length = 0;
  let last = layout.depot;
  for (const stop of stops) {
    length += layout.between(last, stop);
    last = stop;
  }
  return length + layout.between(last, layout.depot);
}

export const detour = (layout: Layout, from: Point, via: Point, to: Point): number =>
  layout.between(from, via) + layout.between(via, to) - layout.between(from, to);

const inSequence = (stops: Stop[]): Stop[] => stops.sort((a, b) => a.sequence - b.sequence);

/** The stops in the order of the slots' `sequence`, each by the shortest way. */
export function sequence(layout: Layout): Route {
  const { depot } = layout;
  return {
    length: (stops) => lengthInOrder(layout, inSequence(stops)),
    addedTo(stops) {
      inSequence(stops);
      return (stop) => {
        const before = stops.findLastIndex((other) => other.sequence <= stop.sequence);
        return detour(layout, stops[before] ?? depot, stop, stops[before + 1] ?? depot);
      };
    },
  };
}
