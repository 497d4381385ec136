import { sum } from '../../base/support/numbers.ts';
import type { Period } from './period.ts';
import type { Route, Stop } from './routes/route.ts';
import { ROUTE_KINDS } from './routes/routes.ts';
import type { Swap } from './search.ts';
import type { Slot } from './slots.ts';
import type { Study } from './study.ts';

interface Placed {
  readonly index: number;
  readonly slot: Slot;
}

interface Effect {
  saving: number;
  /** By how much chance alone would move the saving. */
  deviation: number;
}

const exchanged = ({ fast, slow }: Swap): Placed[] => [
  { index: fast.index, slot: slow.slot },
  { index: slow.index, slot: fast.slot },
];

/** Slots, and the one of them to which each part's picks count. */
export interface Placement {
  places: readonly Placed[];
  placeOfPart: Int32Array;
}

interface WalkedTour {
  readonly weight: number;
  /** The indexes of its places. */
  readonly places: number[];
  length: number;
}

export const costOfPick = ({ distance, effort }: Slot): number => 2 * distance + effort;

export function evenSample<T>(items: T[], most: number): T[] {
  const step = Math.ceil(items.length / most);
  return step > 1 ? items.filter((_, at) => at % step === 0) : items;
}

/** What a period's picks cost in walk and effort, as places are put in other slots. */
export class Walks {
  /** Undefined where each pick is a walk of its own. */
  readonly route: Route | undefined;
  readonly tours: WalkedTour[];
  readonly #toursOf = new Map<number, WalkedTour[]>();
  readonly #period: Period;
  /** By the index of a place: where it is now. */
  readonly #slots: Slot[];
  #total = 0;

  /** `maxLines`: walk only a sample of the tours, of about this many lines. */
  constructor(
    placement: Placement,
    period: Period,
    { route, layout }: Pick<Study, 'route' | 'layout'>,
    maxLines = Infinity,
  ) {
    const { places, placeOfPart } = placement;
    const lines = sum(period.tours.map(({ parts }) => parts.length));
    const sample = evenSample(period.tours, (period.tours.length * maxLines) / lines);
    this.route = route === 'per-pick' ? undefined : ROUTE_KINDS[route](layout);
    this.#slots = places.map(({ slot }) => slot);
    this.#period = period;
    this.tours = sample.map(({ weight, parts }) => ({
      weight: (weight * period.tours.length) / sample.length,
      places: [...new Set(parts.map((part) => placeOfPart[part] ?? -1))].filter((index) => index >= 0),
      length: 0,
    }));
    for (const tour of this.tours) {
      for (const index of tour.places)
        (this.#toursOf.get(index) ?? this.#toursOf.set(index, []).get(index))?.push(tour);
      this.#walk(tour);
    }
    for (const { index, slot } of places) this.#total += period.picksOf({ index }) * this.#costOfPick(slot);
  }

  get total(): number {
    return this.#total;
  }

  toursOf({ index }: { index: number }): WalkedTour[] {
    return this.#toursOf.get(index) ?? [];
  }

  slotOf(index: number): Slot {
    return this.#slots[index] as Slot;
  }

  stopsOf({ places }: WalkedTour): Stop[] {
    return places.map((index) => this.slotOf(index).point as Stop);
  }

  /** Puts places in other slots. */
  move(moves: Placed[]): Effect {
    const before = this.#total;
    let variance = 0;
    for (const { index, slot: to } of moves) {
      this.#total += this.#period.picksOf({ index }) * (this.#costOfPick(to) - this.#costOfPick(this.slotOf(index)));
      this.#slots[index] = to;
    }
    for (const tour of new Set(moves.flatMap((place) => this.toursOf(place)))) variance += this.#walk(tour) ** 2;
    return { saving: before - this.#total, deviation: Math.sqrt(variance) };
  }

  apply(swaps: Swap[]): Effect {
    return this.move(swaps.flatMap(exchanged));
  }

  undo(swaps: Swap[]): void {
    this.move(swaps.flatMap(({ fast, slow }) => [fast, slow]));
  }

  /** What these swaps would save. Nothing is moved. */
  effectOf(swaps: Swap[]): Effect {
    const tours = [...new Set(swaps.flatMap(({ fast, slow }) => [...this.toursOf(fast), ...this.toursOf(slow)]))];
    const [total, lengths] = [this.#total, tours.map(({ length }) => length)];
    const effect = this.apply(swaps);
    for (const { index, slot } of swaps.flatMap(({ fast, slow }) => [fast, slow])) this.#slots[index] = slot;
    for (const [at, tour] of tours.entries()) tour.length = lengths[at] ?? 0;
    this.#total = total;
    return effect;
  }

  /** Returns how much the total has changed. */
  #walk(tour: WalkedTour): number {
    let climbs = 0;
    for (const index of tour.places) climbs += 2 * this.slotOf(index).climb;
    const length = tour.places.length === 0 ? 0 : (this.route?.length(this.stopsOf(tour)) ?? 0) + climbs;
    const change = tour.weight * (length - tour.length);
    tour.length = length;
    this.#total += change;
    return change;
  }

  #costOfPick(slot: Slot): number {
    return this.route ? slot.effort : costOfPick(slot);
  }
}
