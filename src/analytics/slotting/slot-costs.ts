// Guesses at what a pick costs in each slot. On a scattered floor each tour enters most aisles, so no single swap
// gains much, while many together empty whole aisles. Each guess says where the floor should end up.
import { groupBy } from '../../base/support/groups.ts';
import { clamp, mean } from '../../base/support/numbers.ts';
import type { Place } from './floor.ts';
import type { Layout } from './layout.ts';
import type { Route, Stop } from './routes/route.ts';
import { evenSample, type Walks } from './walks.ts';

/** The way across the aisles counts so many times. A high weight fills aisle by aisle. */
const ACROSS_WEIGHTS = [1, 0.2, 0.5, 2, 5, 20];
/** Slots times tours. A few slots of each aisle are measured, and the others lie between them. */
const MEASUREMENTS = 100_000;
const MEASURED_IN_A_BLOCK = 3;

export function costsByDistance(places: Place[], { depot }: Layout): Float64Array[] {
  return ACROSS_WEIGHTS.map((weight) =>
    Float64Array.from(places, ({ slot }) => {
      const across = Math.abs((slot.point?.x ?? 0) - depot.x);
      return (4 * (slot.distance - slot.climb + (weight - 1) * across)) / (1 + weight) + 2 * slot.climb + slot.effort;
    }),
  );
}

/** The places of each aisle, from its lowest `y`. */
export function aislesOf(places: Place[]): Map<number, Place[]> {
  const fromLowest = places.toSorted((a, b) => (a.slot.point?.y ?? 0) - (b.slot.point?.y ?? 0));
  return groupBy(fromLowest, ({ slot }) => slot.point?.x ?? 0);
}

/** What a stop in each slot adds to a typical tour, on the floor as `walks` has it now. */
export function costsOnTours(
  places: Place[],
  aisles: Map<number, Place[]>,
  walks: Walks,
  route: Route,
  { crossAisles }: Layout,
): Float64Array {
  const perAisle = MEASURED_IN_A_BLOCK * Math.max(1, crossAisles.length - 1);
  // Long tours hold more of the picks. One stop is taken off each, to make room for the one that is measured.
  const lines = evenSample(
    walks.tours.flatMap((tour) => tour.places.map((_, at) => ({ tour, at }))),
    clamp(MEASUREMENTS / (perAisle + 1) / aisles.size, 50, 1000),
  );
  const adders = lines.map(({ tour, at }) => {
    const stops = walks.stopsOf(tour).toSpliced(at, 1);
    const length = route.length(stops);
    return route.addedTo?.(stops) ?? ((stop: Stop): number => route.length([...stops, stop]) - length);
  });
  const costs = new Float64Array(places.length);
  const measure = ({ slot }: Place): number => mean(adders.map((added) => added(slot.point as Stop)));
  for (const aisle of aisles.values()) {
    const step = Math.ceil(aisle.length / perAisle);
    let fromCost = measure(aisle[0] as Place);
    for (let from = 0; from < aisle.length; from += step) {
      const to = Math.min(from + step, aisle.length - 1);
      const toCost = measure(aisle[to] as Place);
      const [fromY = 0, toY = 0] = [aisle[from]?.slot.point?.y, aisle[to]?.slot.point?.y];
      for (const { index, slot } of aisle.slice(from, to + 1)) {
        const share = ((slot.point?.y ?? 0) - fromY) / (toY - fromY || 1);
        costs[index] = fromCost + share * (toCost - fromCost) + 2 * slot.climb + slot.effort;
      }
      fromCost = toCost;
    }
  }
  return costs;
}
