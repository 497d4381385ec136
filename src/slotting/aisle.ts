import type { Place } from './floor.ts';

/** The movable places of one aisle, with what the search reads of each in columns. It looks at millions, and objects are ten times slower. */
export interface Aisle {
  readonly x: number;
  readonly places: Place[];
  /** From 0 at the front to 1 at the back. */
  readonly depth: Float64Array;
  readonly effort: Float64Array;
  readonly picks: Float64Array;
  /** The weight of a place's tours, and what they would save if it were not on them. */
  readonly visits: Float64Array;
  readonly ownCost: Float64Array;
}

type Measures = Record<'x' | 'depth' | 'picks' | 'visits', (place: Place) => number>;

/** By x, nearest first. `ownCost` is left for the caller to fill in. */
export function aislesOf(members: Place[], of: Measures): Map<number, Aisle> {
  const byX = new Map<number, Place[]>();
  for (const place of members) (byX.get(of.x(place)) ?? byX.set(of.x(place), []).get(of.x(place)))?.push(place);
  const aisleOf = (x: number, places: Place[]): Aisle => ({
    x,
    places,
    depth: Float64Array.from(places, of.depth),
    effort: Float64Array.from(places, ({ slot }) => slot.effort),
    picks: Float64Array.from(places, of.picks),
    visits: Float64Array.from(places, of.visits),
    ownCost: new Float64Array(places.length),
  });
  return new Map([...byX].sort(([a], [b]) => a - b).map(([x, places]) => [x, aisleOf(x, places)]));
}
