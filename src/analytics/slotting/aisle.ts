import type { Place } from './floor.ts';

/**
 * The movable places of one aisle, with what the search reads of each in columns.
 * It looks at millions, and objects are ten times slower.
 */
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

/** What is known of one SKU and one aisle. The pairs are for the aisle's front and its back. */
export interface Mover {
  readonly picks: number;
  readonly visits: number;
  readonly effort: number;
  /** What its present stop costs a typical tour, and what a stop in this aisle would. */
  readonly usualCostHere: number;
  readonly usualCosts: readonly [number, number];
  /** What its own tours would gain if it stood in this aisle. */
  readonly ownGains: readonly [number, number];
}

/** Fills `gains` with a rough gain for a swap with each place. `ownShare`: how much the two SKUs' own tours count. */
export function roughGains(aisle: Aisle, mover: Mover, ownShare: number, gains: Float64Array): void {
  const { depth, effort, picks, visits, ownCost } = aisle;
  const { picks: ownPicks, visits: ownVisits, effort: ownEffort, usualCostHere } = mover;
  const [atFront, atBack] = mover.ownGains;
  const [usualAtFront, usualAtBack] = mover.usualCosts;
  for (let at = 0; at < depth.length; at++) {
    const deep = depth[at] ?? 0;
    const itsVisits = visits[at] ?? 0;
    const effortSaved = (ownPicks - (picks[at] ?? 0)) * (ownEffort - (effort[at] ?? 0));
    const own = atFront + (atBack - atFront) * deep + (ownCost[at] ?? 0) - itsVisits * usualCostHere;
    const usual = (ownVisits - itsVisits) * (usualCostHere - usualAtFront - (usualAtBack - usualAtFront) * deep);
    gains[at] = ownShare * own + (1 - ownShare) * usual + effortSaved;
  }
}
