import type { Place } from './floor.ts';
import type { Period } from './period.ts';
import { freeToSwap, type Swap } from './search.ts';
import type { Walks } from './walks.ts';

/** A gain on a SKU's own tours is believed beyond this many standard deviations. The best of many gets that far by luck. */
const LUCK = 4;
const SKUS_TRIED = 200;
const NEIGHBOURS_TRIED = 6;
/** A companion is on this share of a SKU's tours, and this many times as often as on all tours. */
const LEAST_SHARE = 0.2;
const LEAST_LIFT = 2;

function companionOf(place: Place, walks: Walks): number | undefined {
  const tours = walks.toursOf(place);
  const counts = new Map<number, number>();
  for (const tour of tours)
    for (const index of tour.places) if (index !== place.index) counts.set(index, (counts.get(index) ?? 0) + 1);
  const isCompanion = ([index, count]: [number, number]): boolean =>
    count >= LUCK ** 2 &&
    count / tours.length >= Math.max(LEAST_SHARE, (LEAST_LIFT * walks.toursOf({ index }).length) / walks.tours.length);
  return [...counts].filter(isCompanion).sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** Swaps that bring a SKU beside the one that it is ordered with. They are applied to `walks`, as `others` are already. */
export function companionSwaps(
  places: Place[],
  aisles: Map<number, Place[]>,
  walks: Walks,
  period: Period,
  others: Swap[],
): Swap[] {
  const used = new Set(others.flatMap(({ fast, slow }) => [fast, slow]));
  const allows = freeToSwap(used);
  const steady = places.filter((place) => !place.fixed && period.picksOf(place) > 0 && period.isSteady(place));
  const swaps: Swap[] = [];
  for (const fast of steady.sort((a, b) => period.picksOf(b) - period.picksOf(a)).slice(0, SKUS_TRIED)) {
    const companion = used.has(fast) ? undefined : companionOf(fast, walks);
    const beside = companion === undefined ? undefined : walks.slotOf(companion).point;
    if (!beside) continue;
    const mayMakeRoom = (slow: Place): boolean =>
      !slow.fixed &&
      slow.slot.zone === fast.slot.zone &&
      period.picksOf(slow) < period.picksOf(fast) / 2 &&
      allows(fast, slow);
    const away = ({ slot }: Place): number => Math.abs((slot.point?.y ?? 0) - beside.y);
    const neighbours = (aisles.get(beside.x) ?? []).filter(mayMakeRoom).sort((a, b) => away(a) - away(b));
    const tried = neighbours.slice(0, NEIGHBOURS_TRIED).map((slow) => {
      const effect = walks.apply([{ fast, slow }]);
      walks.undo([{ fast, slow }]);
      return { fast, slow, ...effect };
    });
    const [best] = tried
      .filter(({ saving, deviation }) => saving > LUCK * deviation)
      .sort((a, b) => b.saving - a.saving);
    if (!best) continue;
    walks.apply([best]);
    used.add(best.fast).add(best.slow);
    swaps.push(best);
  }
  return swaps;
}
