// Slot costs hold for a typical tour. Some SKUs' tours are not typical: the SKU is ordered with certain others, or is
// the only reason to enter its aisle. Swaps for those are tried on their own tours.
import { groupBy } from '../../base/support/groups.ts';
import type { Place } from './floor.ts';
import type { Point } from './layout.ts';
import type { Period } from './period.ts';
import { freeToSwap, type Swap } from './search.ts';
import { evenSample, type Walks } from './walks.ts';

/**
 * A gain on a SKU's own tours is believed beyond this many standard deviations. The best of many gets that far by luck.
 */
const LUCK = 4;
const SKUS_TRIED = 100;
const TOURS_LOOKED_AT = 200;
const AISLES_TRIED = 3;
const NEIGHBOURS_TRIED = 3;

/** In each of the aisles that a SKU's tours enter most: the stop that they make most often. */
function usualStops(place: Place, walks: Walks): Point[] {
  const others = evenSample(walks.toursOf(place), TOURS_LOOKED_AT).flatMap(({ places }) =>
    places.flatMap((index) => (index === place.index ? [] : (walks.slotOf(index).point ?? []))),
  );
  const largestFirst = <Key>(points: Point[], keyOf: (point: Point) => Key): Point[][] =>
    [...groupBy(points, keyOf).values()].sort((a, b) => b.length - a.length);
  const aisles = largestFirst(others, ({ x }) => x).slice(0, AISLES_TRIED);
  return aisles.flatMap((stops) => largestFirst(stops, ({ y }) => y)[0]?.[0] ?? []);
}

/** Swaps that the tours bear out beyond luck, best first. They are applied to `walks`, as `others` are already. */
export function swapsOnOwnTours(
  places: Place[],
  aisles: Map<number, Place[]>,
  walks: Walks,
  period: Period,
  others: Swap[],
): Swap[] {
  const used = new Set(others.flatMap(({ fast, slow }) => [fast, slow]));
  const allows = freeToSwap(used);
  const canStandOut = (place: Place): boolean =>
    !place.fixed && walks.toursOf(place).length > LUCK ** 2 && period.isSteady(place);
  const busiest = places.filter(canStandOut).sort((a, b) => period.picksOf(b) - period.picksOf(a));
  const swaps: Swap[] = [];
  for (const fast of busiest.slice(0, SKUS_TRIED)) {
    if (used.has(fast)) continue;
    const mayMakeRoom = (slow: Place): boolean =>
      slow !== fast &&
      !slow.fixed &&
      slow.slot.zone === fast.slot.zone &&
      period.picksOf(slow) <= period.picksOf(fast) &&
      allows(fast, slow);
    const neighbours = usualStops(fast, walks).flatMap(({ x, y }) => {
      const away = ({ slot }: Place): number => Math.abs((slot.point?.y ?? 0) - y);
      const isBusy = (place: Place): number => Number(period.picksOf(place) > period.picksOf(fast) / 4);
      const open = (aisles.get(x) ?? []).filter(mayMakeRoom);
      return open.sort((a, b) => isBusy(a) - isBusy(b) || away(a) - away(b)).slice(0, NEIGHBOURS_TRIED);
    });
    const [best] = neighbours
      .map((slow) => ({ fast, slow, ...walks.effectOf([{ fast, slow }]) }))
      .filter(({ saving, deviation }) => saving > LUCK * deviation)
      .sort((a, b) => b.saving - a.saving);
    if (!best) continue;
    walks.apply([best]);
    used.add(best.fast).add(best.slow);
    swaps.push(best);
  }
  return swaps;
}
