import { mean } from '../../base/support/numbers.ts';
import type { Floor, Place } from './floor.ts';
import type { Layout } from './layout.ts';
import { swapsOnOwnTours } from './own-tours.ts';
import type { Period } from './period.ts';
import { CostSearch, cheapest, freeToSwap, movableByZone, type Swap } from './search.ts';
import { aislesOf, costsByDistance, costsOnTours } from './slot-costs.ts';
import type { Study } from './study.ts';
import { costOfPick, Walks } from './walks.ts';

/** The lists are compared on a sample of the tours with about this many lines. */
const LINES_COMPARED = 20_000;
/** How often the slots' costs are measured on the tours. */
const ROUNDS = 3;

/**
 * `by_cost`: the best of the lists that slot costs give.
 * `own_tours_first` and `own_tours_last`: such a list, after or before the swaps that a SKU's own tours bear out.
 * `resort`: a plain re-sort of as many SKUs.
 */
export const METHODS = ['by_cost', 'own_tours_first', 'own_tours_last', 'resort'] as const;
export type Method = (typeof METHODS)[number];

interface CostList {
  costs: Float64Array;
  search: CostSearch;
  swaps: Swap[];
  saving: number;
}

/** The candidate lists of swaps for one period. Limits, zones and pins hold for each. */
export class Lists {
  readonly #floor: Floor;
  readonly #period: Period;
  readonly #zones: Map<string, Place[]>;
  readonly #aisles: Map<number, Place[]>;
  readonly #sample: Walks;
  readonly #limit: number;
  readonly #layout: Layout;
  readonly #byCost: CostList;

  constructor(floor: Floor, period: Period, study: Study, limit: number) {
    const { places } = floor;
    this.#floor = floor;
    this.#period = period;
    this.#sample = new Walks(floor, period, study, LINES_COMPARED);
    this.#zones = movableByZone(places);
    this.#aisles = aislesOf(this.#sample.route ? places : []);
    this.#limit = limit;
    this.#layout = study.layout;
    this.#byCost = this.#bestByCost(
      this.#sample.route
        ? costsByDistance(places, study.layout)
        : [Float64Array.from(places, ({ slot }) => costOfPick(slot))],
      [],
    );
  }

  /** The search that gave the best list by cost. */
  get search(): CostSearch {
    return this.#byCost.search;
  }

  /** Best first. It may be a little longer than the limit. */
  of(method: Method): Swap[] {
    const { swaps, costs } = this.#byCost;
    if (method === 'resort') return this.resort(Math.min(this.#limit, swaps.length));
    if (method === 'by_cost' || !this.#sample.route) return swaps;
    const before = method === 'own_tours_last' ? swaps.slice(0, this.#limit) : [];
    this.#sample.apply(before);
    const own = swapsOnOwnTours(this.#floor.places, this.#aisles, this.#sample, this.#period, before);
    const after = method === 'own_tours_first' && own.length > 0 ? this.#bestByCost([costs], own).swaps : [];
    this.#sample.apply(after);
    const ranked = this.#rankAndUndo([...before, ...own, ...after]);
    return own.length > 0 ? ranked : swaps;
  }

  /** `made`: swaps that the sample has already. */
  #bestByCost(guesses: Float64Array[], made: Swap[]): CostList {
    const walks = this.#sample;
    const { route } = walks;
    const limit = this.#limit;
    const listFor = (costs: Float64Array): CostList => {
      // A few more, to take the place of those that turn out not to pay.
      const search = new CostSearch(this.#zones, this.#period, costs, route ? Math.ceil(1.2 * limit) + 2 : limit);
      const swaps = search.choose(made);
      return { costs, search, swaps, saving: walks.effectOf(swaps.slice(0, limit)).saving };
    };
    const lists = guesses.map(listFor);
    const best = (): CostList => lists.reduce((most, list) => (list.saving > most.saving ? list : most));
    for (let round = 0; route && round < ROUNDS; round++) {
      const { swaps, costs: before } = best();
      // The first round looks at the floor as it is, and the next at where it would end up.
      const planned = round === 0 ? [] : swaps.slice(0, limit);
      walks.apply(planned);
      const measured = costsOnTours(this.#floor.places, this.#aisles, walks, route, this.#layout);
      walks.undo(planned);
      const scale = mean([...measured]) / mean([...before]) || 0;
      lists.push(listFor(measured), listFor(measured.map((cost, at) => (cost + scale * (before[at] ?? 0)) / 2)));
      if (round > 0 && best().swaps === swaps) break;
    }
    return best();
  }

  /** Takes swaps that the sample has, and ranks each by what would be lost without it. */
  #rankAndUndo(swaps: Swap[]): Swap[] {
    const walks = this.#sample;
    const worthOf = (swap: Swap): number => {
      walks.undo([swap]);
      return walks.apply([swap]).saving;
    };
    const worth = new Map(swaps.map((swap) => [swap, worthOf(swap)]));
    walks.undo(swaps);
    return swaps.toSorted((a, b) => (worth.get(b) ?? 0) - (worth.get(a) ?? 0));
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
}
