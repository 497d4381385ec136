import { sum } from '../../base/support/numbers.ts';
import { type Counts, dispersionOf, isSteady } from '../velocity/chance.ts';
import type { DayPicks } from '../velocity/sums.ts';
import { type Demand, estimateDemand, NO_DEMAND } from './demand.ts';
import type { Place } from './floor.ts';
import type { Tour } from './tours.ts';

/** The demand on each place over some days: the whole window, or a half of it. */
export class Period {
  readonly days: number;
  /** All picks, in slots that are known. */
  readonly total: number;
  /** See dispersionOf. */
  readonly dispersion: number;
  /** Weighted so that they hold as many picks as the period. */
  readonly tours: Tour[];
  readonly #counts: Counts[];
  readonly #workingDays: number;
  readonly #skuPicks: number[];
  #estimate: ((picks: number) => Demand) | undefined;

  constructor(
    floor: { places: readonly Partial<Place>[]; placeOfPart: Int32Array },
    allDays: DayPicks[],
    allTours: Tour[],
    first: number,
    last: number,
  ) {
    const isWithin = ({ day }: { day: number }): boolean => day >= first && day <= last;
    const daily = new Map<number, number>();
    this.days = last - first + 1;
    this.#counts = floor.places.map(() => ({ picks: 0, squares: 0, sharedSquares: 0 }));
    for (const day of allDays.filter(isWithin)) daily.set(day.day, this.#addDay(day, floor.placeOfPart));
    this.#workingDays = daily.size;
    this.total = sum(this.#counts.map(({ picks }) => picks));
    this.dispersion = dispersionOf({ groups: this.#counts, daily });
    this.#skuPicks = floor.places.flatMap(({ sku, fixed }, index) =>
      sku && 'parts' in sku && fixed !== 'second_slot' ? this.picksOf({ index }) : [],
    );
    const tours = allTours.filter(isWithin);
    const scale =
      sum(allDays.filter(isWithin).map(({ picks }) => sum(picks))) /
      sum(tours.map(({ weight, picks }) => weight * picks));
    this.tours = tours.map((tour) => ({ ...tour, weight: tour.weight * scale }));
  }

  picksOf({ index }: Pick<Place, 'index'>): number {
    return this.#counts[index]?.picks ?? 0;
  }

  /** The picks that it would have had but for luck. */
  demandOf(place: Place): Demand {
    this.#estimate ??= estimateDemand(this.#skuPicks, this.dispersion);
    return place.sku ? this.#estimate(this.picksOf(place)) : NO_DEMAND;
  }

  /** Whether its picks are spread over enough days to count on more. */
  isSteady({ index }: Place): boolean {
    const counts = this.#counts[index];
    return counts !== undefined && isSteady(counts, this.#workingDays);
  }

  #addDay({ parts, picks }: DayPicks, placeOfPart: Int32Array): number {
    const today = new Map<Counts, number>();
    parts.forEach((part, at) => {
      const counts = this.#counts[placeOfPart[part] ?? -1];
      if (counts) today.set(counts, (today.get(counts) ?? 0) + (picks[at] ?? 0));
    });
    const all = sum([...today.values()]);
    for (const [counts, count] of today) {
      counts.picks += count;
      counts.squares += count ** 2;
      counts.sharedSquares += all > 0 ? count ** 2 / all : 0;
    }
    return all;
  }
}
