// Guesses at what a pick costs in each slot. On a scattered floor each tour enters most aisles, so no single swap
// gains much, while many together empty whole aisles. Each guess says where the floor should end up.
import { mean } from '../../base/support/numbers.ts';
import type { Place } from './floor.ts';
import type { Layout } from './layout.ts';
import type { Route, Stop } from './routes/route.ts';
import { evenSample, type Walks } from './walks.ts';

/** The way across the aisles counts so many times. A high weight fills aisle by aisle. */
const ACROSS_WEIGHTS = [1, 0.2, 0.5, 2, 5, 20];
const TYPICAL_TOURS = 150;
/** So many slots are measured, and the others of their aisle lie between them. */
const SLOTS_MEASURED = 1200;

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
  const aisles = new Map<number, Place[]>();
  for (const place of places) {
    const x = place.slot.point?.x ?? 0;
    (aisles.get(x) ?? aisles.set(x, []).get(x))?.push(place);
  }
  for (const aisle of aisles.values()) aisle.sort((a, b) => (a.slot.point?.y ?? 0) - (b.slot.point?.y ?? 0));
  return aisles;
}

/** What a stop in each slot adds to a typical tour, on the floor as `walks` has it now. */
export function costsOnTours(places: Place[], aisles: Map<number, Place[]>, walks: Walks, route: Route): Float64Array {
  // Long tours hold more of the picks. One stop is taken off each, to make room for the one that is measured.
  const lines = evenSample(
    walks.tours.flatMap((tour) => tour.places.map((_, at) => ({ tour, at }))),
    TYPICAL_TOURS,
  );
  const adders = lines.map(({ tour, at }) => {
    const stops = walks.stopsOf(tour).toSpliced(at, 1);
    const length = route.length(stops);
    return route.addedTo?.(stops) ?? ((stop: Stop): number => route.length([...stops, stop]) - length);
  });
  const costs = new Float64Array(places.length);
  const measure = ({ slot }: Place): number => mean(adders.map((added) => added(slot.point as Stop)));
  for (const aisle of aisles.values()) {
    const step = Math.ceil(aisle.length / Math.max(2, SLOTS_MEASURED / aisles.size));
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
