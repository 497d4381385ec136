import { mean } from '../../base/support/numbers.ts';
import { companionSwaps } from './companions.ts';
import type { Floor, Place } from './floor.ts';
import type { Period } from './period.ts';
import { CostSearch, cheapest, freeToSwap, movableByZone, type Swap } from './search.ts';
import { aislesOf, costsByDistance, costsOnTours } from './slot-costs.ts';
import type { Study } from './study.ts';
import { costOfPick, Walks } from './walks.ts';

/** The lists are compared on a sample of the tours with about this many lines. */
const LINES_COMPARED = 20_000;
/** How often the slots' costs are measured again, on the floor as the best list leaves it. */
const ROUNDS = 2;

/**
 * `by_cost`: the best of the lists that slot costs give. `with_companions`: that, with SKUs beside those that they are
 * ordered with. `resort`: a plain re-sort of as many SKUs.
 */
export const METHODS = ['by_cost', 'with_companions', 'resort'] as const;
export type Method = (typeof METHODS)[number];

/** The candidate lists of swaps for one period. Limits, zones and pins hold for each. */
export class Lists {
  /** The search that gave the best list. */
  readonly search: CostSearch;
  readonly #floor: Floor;
  readonly #period: Period;
  readonly #zones: Map<string, Place[]>;
  readonly #aisles: Map<number, Place[]>;
  readonly #sample: Walks;
  readonly #limit: number;
  readonly #byCost: Swap[];

  constructor(floor: Floor, period: Period, study: Study, limit: number) {
    const { places } = floor;
    const walks = new Walks(floor, period, study, LINES_COMPARED);
    const { route } = walks;
    this.#floor = floor;
    this.#period = period;
    this.#zones = movableByZone(places);
    this.#aisles = aislesOf(route ? places : []);
    this.#sample = walks;
    this.#limit = limit;
    const listFor = (
      costs: Float64Array,
    ): { costs: Float64Array; search: CostSearch; swaps: Swap[]; saving: number } => {
      // A few more, to take the place of those that turn out not to pay.
      const search = new CostSearch(this.#zones, period, costs, route ? Math.ceil(1.2 * limit) + 2 : limit);
      const swaps = search.choose(0);
      return { costs, search, swaps, saving: walks.savingOf(swaps.slice(0, limit)) };
    };
    const guesses = route
      ? costsByDistance(places, study.layout)
      : [Float64Array.from(places, ({ slot }) => costOfPick(slot))];
    const lists = guesses.map(listFor);
    const best = (): (typeof lists)[number] => lists.reduce((most, list) => (list.saving > most.saving ? list : most));
    for (let round = 0; route && round < ROUNDS; round++) {
      const { swaps, costs: before } = best();
      walks.apply(swaps.slice(0, limit));
      const measured = costsOnTours(places, this.#aisles, walks, route);
      walks.undo(swaps.slice(0, limit));
      const scale = mean([...measured]) / mean([...before]) || 0;
      lists.push(listFor(measured), listFor(measured.map((cost, at) => (cost + scale * (before[at] ?? 0)) / 2)));
      if (best().swaps === swaps) break;
    }
    this.search = best().search;
    this.#byCost = best().swaps;
  }

  /** Best first. It may be a little longer than the limit. */
  of(method: Method): Swap[] {
    if (method === 'resort') return this.resort(Math.min(this.#limit, this.#byCost.length));
    return method === 'with_companions' && this.#sample.route ? this.#withCompanions() : this.#byCost;
  }

  /** What a spreadsheet gives: the busiest SKUs, in order, go to the nearest slots that they may have. */
  resort(count: number): Swap[] {
    const period = this.#period;
    const distances = Float64Array.from(this.#floor.places, ({ slot }) => slot.distance);
    const nearest = new Map([...this.#zones].map(([zone, places]) => [zone, cheapest(places, distances, 3 * count)]));
    const picked = [...this.#zones.values()].flat().filter((place) => period.picksOf(place) > 0);
    const busiest = picked.sort((a, b) => period.picksOf(b) - period.picksOf(a)).slice(0, count);
    const used = new Set(busiest);
    const allows = freeToSwap(used);
    return busiest.flatMap((fast) => {
      const slow = nearest.get(fast.slot.zone)?.find((place) => allows(fast, place));
      if (!slow || slow.slot.distance >= fast.slot.distance) return [];
      used.add(slow);
      return { fast, slow };
    });
  }

  #withCompanions(): Swap[] {
    const walks = this.#sample;
    const first = this.#byCost.slice(0, this.#limit);
    walks.apply(first);
    const added = companionSwaps(this.#floor.places, this.#aisles, walks, this.#period, first);
    const all = [...first, ...added];
    // Each is ranked by what would be lost without it.
    const worth = new Map(
      (added.length > 0 ? all : []).map((swap) => {
        walks.undo([swap]);
        return [swap, walks.apply([swap]).saving];
      }),
    );
    walks.undo(all);
    return added.length > 0 ? all.sort((a, b) => (worth.get(b) ?? 0) - (worth.get(a) ?? 0)) : this.#byCost;
  }
}
