import { clamp, sum } from '../../base/support/numbers.ts';
import { type Aisle, aislesOf, roughGains } from './aisle.ts';
import type { Place } from './floor.ts';
import type { Period } from './period.ts';
import { movableByZone, type Rules, type Search, type Swap } from './search.ts';
import type { Point } from './slots.ts';
import { NOWHERE, type Walks } from './walks.ts';

/**
 * A gain on a SKU's own tours is believed beyond this many standard deviations.
 * The best of many swaps gets that far by luck.
 */
const LUCK = 5;
/** Within that, it counts for this share, and the gain on typical tours for the rest. */
const OWN_SHARE = 0.15;
/** How many of the busiest SKUs are tried, at least. */
const CANDIDATES = 600;
/**
 * For each of them: how many aisles are looked at, on how many tours, and how many partners are then walked in full.
 */
const AISLES_TRIED = 40;
const TOURS_TRIED = 150;
const PARTNERS_WALKED = 12;
/** More are kept, to take the place of those that other swaps use up. */
const PARTNERS_KEPT = 3 * PARTNERS_WALKED;
const TYPICAL_TOURS = 1000;
/** What a stop costs a typical tour is worked out again once this share of all visits has moved. */
const MOVED_TO_REFRESH = 0.01;

function evenSample<T>(items: T[], most: number): T[] {
  const step = Math.ceil(items.length / most);
  return step > 1 ? items.filter((_, at) => at % step === 0) : items;
}

type Partner = { place: Place; gain: number };

/** Returns the gain that the next must beat. */
function keepAmongBest(best: Partner[], place: Place, gain: number): number {
  best.splice(best.findLastIndex((other) => other.gain >= gain) + 1, 0, { place, gain });
  if (best.length > PARTNERS_KEPT) best.pop();
  return best[PARTNERS_KEPT - 1]?.gain ?? -Infinity;
}

/**
 * Swaps by their effect on whole tours, so that SKUs which are ordered together come together.
 *
 * The best gains on past tours are mostly luck. So a swap is scored by what it would gain on typical tours, given how
 * often its two SKUs are picked, and by its gain on their own tours as far as that stands out from luck.
 *
 * Walking every pair would take hours.
 * So a rough gain, from a sample of the tours, chooses a few partners for each SKU, and only those are walked.
 */
export class TourSearch implements Search {
  readonly scoresLast: number;
  readonly #walks: Walks;
  readonly #period: Period;
  readonly #candidates: Place[];
  /** By zone and then by x, nearest first. */
  readonly #aisles = new Map<string, Map<number, Aisle>>();
  readonly #anyTours: number[];
  readonly #anyToursWeight: number;
  /** Room for one aisle's rough gains. */
  readonly #gains: Float64Array;
  /** For each place: the weight of its tours. */
  readonly #visits: Float64Array;
  /** By x: what a stop at the front and at the back of that aisle adds to a typical tour. */
  readonly #usualCosts = new Map<number, [front: number, back: number]>();
  /** Each SKU's likely partners since the last call of `candidates`, and the rules that they were chosen under. */
  readonly #partners = new Map<Place, { rules: Rules; places: Place[] }>();
  readonly #allVisits: number;
  #visitsMoved = 0;
  readonly #isOnTour: Uint8Array;

  constructor(places: Place[], period: Period, walks: Walks, limit: number) {
    this.scoresLast = Math.max(10, Math.ceil(limit / 4));
    this.#walks = walks;
    this.#period = period;
    this.#visits = Float64Array.from(walks.toursOf, (tours) =>
      sum(tours.map((tour) => walks.tours[tour]?.weight ?? 0)),
    );
    this.#allVisits = sum([...this.#visits]);
    this.#isOnTour = new Uint8Array(walks.tours.length);
    this.#anyTours = evenSample(walks.toursOf.flat(), TYPICAL_TOURS);
    this.#anyToursWeight = sum(this.#anyTours.map((tour) => walks.tours[tour]?.weight ?? 0)) || 1;
    this.#gains = new Float64Array(places.length);
    const measures = {
      x: ({ index }: Place): number => walks.pointOf(index).x,
      depth: ({ index }: Place): number => walks.pointOf(index).y / (walks.aisleLength || 1),
      picks: (place: Place): number => period.picksOf(place),
      visits: ({ index }: Place): number => this.#visits[index] ?? 0,
    };
    for (const [zone, members] of movableByZone(places)) this.#aisles.set(zone, aislesOf(members, measures));
    const steady = places.filter((place) => !place.fixed && period.isSteady(place));
    this.#candidates = steady
      .sort((a, b) => period.picksOf(b) - period.picksOf(a))
      .slice(0, Math.max(CANDIDATES, 3 * limit));
  }

  candidates(): [Place, number][] {
    const walks = this.#walks;
    const ownCostOf = ({ index }: Place): number =>
      this.#gainOn(walks.toursOf[index] ?? [], walks.pointOf(index), NOWHERE);
    for (const aisles of this.#aisles.values())
      for (const { places, ownCost } of aisles.values()) ownCost.set(places.map(ownCostOf));
    this.#partners.clear();
    return this.#candidates.map((place) => [place, Number.MAX_VALUE]);
  }

  bestSwap(fast: Place, rules: Rules): Swap | undefined {
    let best: Swap | undefined;
    for (const slow of this.#partnersToWalk(fast, rules)) {
      const { saving, deviation } = this.#walk(fast, slow);
      const usual = this.#usualGain(fast, slow);
      const believed = clamp(usual, saving - LUCK * deviation, saving + LUCK * deviation);
      const score = Math.min(saving, OWN_SHARE * saving + (1 - OWN_SHARE) * believed);
      const isBeyondChance = saving > LUCK * deviation || (usual > 0 && this.#demandsDiffer(fast, slow));
      const counts = saving > rules.leastSaving && (rules.takesChances || (isBeyondChance && score > 0));
      if (counts && score > (best?.score ?? -Infinity)) best = { fast, slow, saving, score };
    }
    return best;
  }

  apply({ fast, slow }: Swap): void {
    const walks = this.#walks;
    const from = walks.pointOf(fast.index);
    const to = walks.pointOf(slow.index);
    walks.move(fast.index, to);
    walks.move(slow.index, from);
    this.#visitsMoved += (this.#visits[fast.index] ?? 0) + (this.#visits[slow.index] ?? 0);
    if (this.#visitsMoved < MOVED_TO_REFRESH * this.#allVisits) return;
    this.#usualCosts.clear();
    this.#visitsMoved = 0;
  }

  #gainOn(tours: number[], from: Point, to: Point): number {
    let gain = 0;
    for (const tour of tours) gain += this.#walks.gain(tour, from, to);
    return gain;
  }

  #demandsDiffer(a: Place, b: Place): boolean {
    const first = this.#period.demandOf(a);
    const second = this.#period.demandOf(b);
    return (
      Math.abs(first.mean - second.mean) >
      Math.sqrt(first.variance + second.variance + Math.max(first.mean, second.mean) / 4)
    );
  }

  #usualCostsIn(x: number): [front: number, back: number] {
    const costAt = (y: number): number => -this.#gainOn(this.#anyTours, NOWHERE, { x, y }) / this.#anyToursWeight;
    const costs = this.#usualCosts.get(x) ?? [costAt(0), costAt(this.#walks.aisleLength)];
    this.#usualCosts.set(x, costs);
    return costs;
  }

  #usualCost({ x, y }: Point): number {
    const [front, back] = this.#usualCostsIn(x);
    return front + ((back - front) * y) / (this.#walks.aisleLength || 1);
  }

  /** What a swap would gain if both SKUs were on typical tours. */
  #usualGain(fast: Place, slow: Place): number {
    const moreVisits = (this.#visits[fast.index] ?? 0) - (this.#visits[slow.index] ?? 0);
    const cheaper = this.#usualCost(this.#walks.pointOf(fast.index)) - this.#usualCost(this.#walks.pointOf(slow.index));
    return moreVisits * cheaper + this.#effortSaved(fast, slow);
  }

  #effortSaved(fast: Place, slow: Place): number {
    return (this.#period.picksOf(fast) - this.#period.picksOf(slow)) * (fast.slot.effort - slow.slot.effort);
  }

  /** The nearest aisles, and those that the SKU's tours enter most. */
  #aislesToTry(tours: number[], aisles: Map<number, Aisle>): number[] {
    const nearestFirst = [...aisles.keys()];
    if (aisles.size <= AISLES_TRIED) return nearestFirst;
    const stops = new Map<number, number>();
    for (const tour of evenSample(tours, AISLES_TRIED)) {
      for (const stop of evenSample(this.#walks.tours[tour]?.stops ?? [], AISLES_TRIED)) {
        const { x } = this.#walks.pointOf(stop);
        if (aisles.has(x)) stops.set(x, (stops.get(x) ?? 0) + 1);
      }
    }
    const busiestFirst = [...stops].sort((a, b) => b[1] - a[1]).map(([x]) => x);
    return [...new Set([...nearestFirst.slice(0, AISLES_TRIED / 2), ...busiestFirst.slice(0, AISLES_TRIED / 2)])];
  }

  #partnersToWalk(fast: Place, rules: Rules): Place[] {
    const known = this.#partners.get(fast);
    const left = known?.rules === rules ? known.places.filter((place) => rules.allows(fast, place)) : [];
    const places = left.length >= PARTNERS_WALKED ? left : this.#likelyPartners(fast, rules);
    this.#partners.set(fast, { rules, places });
    return places.slice(0, PARTNERS_WALKED);
  }

  #likelyPartners(fast: Place, { allows }: Rules): Place[] {
    const walks = this.#walks;
    const from = walks.pointOf(fast.index);
    const allTours = walks.toursOf[fast.index] ?? [];
    const tours = evenSample(allTours, TOURS_TRIED);
    const aisles = this.#aisles.get(fast.slot.zone) ?? new Map<number, Aisle>();
    const picks = this.#period.picksOf(fast);
    const visits = this.#visits[fast.index] ?? 0;
    const { effort } = fast.slot;
    const usualCostHere = this.#usualCost(from);
    const gains = this.#gains;
    const best: Partner[] = [];
    let least = -Infinity;
    for (const aisle of this.#aislesToTry(tours, aisles).flatMap((each) => aisles.get(each) ?? [])) {
      const { x, places } = aisle;
      const gainAt = (y: number): number =>
        (this.#gainOn(tours, from, { x, y }) * allTours.length) / (tours.length || 1);
      const ownGains = [gainAt(0), gainAt(walks.aisleLength)] as const;
      // Its own tours count double here, so that a partner which is good only on those is walked too.
      roughGains(
        aisle,
        { picks, visits, effort, usualCostHere, usualCosts: this.#usualCostsIn(x), ownGains },
        2 * OWN_SHARE,
        gains,
      );
      for (let at = 0; at < places.length; at++) {
        const gain = gains[at] ?? 0;
        const place = gain > least ? places[at] : undefined;
        if (!place || place.slot === fast.slot || !allows(fast, place)) continue;
        least = keepAmongBest(best, place, gain);
      }
    }
    return best.map(({ place }) => place);
  }

  /**
   * A swap's exact gain on the tours, and by how much chance alone would move that.
   * A tour that makes both stops stays as it is.
   */
  #walk(fast: Place, slow: Place): { saving: number; deviation: number } {
    const walks = this.#walks;
    let saving = this.#effortSaved(fast, slow);
    let variance =
      (this.#period.picksOf(fast) + this.#period.picksOf(slow)) * (fast.slot.effort - slow.slot.effort) ** 2;
    for (const [own, other] of [
      [fast.index, slow.index],
      [slow.index, fast.index],
    ] as const) {
      const shared = walks.toursOf[other] ?? [];
      for (const tour of shared) this.#isOnTour[tour] = 1;
      for (const tour of walks.toursOf[own] ?? []) {
        const gain = this.#isOnTour[tour] ? 0 : walks.gain(tour, walks.pointOf(own), walks.pointOf(other));
        saving += gain;
        variance += gain * gain;
      }
      for (const tour of shared) this.#isOnTour[tour] = 0;
    }
    return { saving, deviation: Math.sqrt(variance) };
  }
}
