import { groupBy } from '../../base/support/groups.ts';
import { sum } from '../../base/support/numbers.ts';
import { NO_DEMAND } from './demand.ts';
import { bothFit, type Place } from './floor.ts';
import type { Period } from './period.ts';

export interface Swap {
  /** The SKU for whose sake it is made, and what makes room for it. */
  readonly fast: Place;
  readonly slow: Place;
}

/** A swap with the picks that it moves times the cost that it spares them. */
export type ScoredSwap = Swap & { readonly score: number };

export interface Rules {
  allows(fast: Place, slow: Place): boolean;
  /** Whether a gain that chance could explain counts too. */
  takesChances?: boolean;
  /** A swap must score more than this. */
  leastScore: number;
}

export const freeToSwap =
  (used: Set<Place>): Rules['allows'] =>
  (fast, slow) =>
    !used.has(slow) && bothFit(fast, slow);

/** Where each pick is a walk, two SKUs differ by more than chance when they are this many standard deviations apart. */
const LEAST_GAP = 2;

/** The places that a swap may touch, by zone. */
export function movableByZone(places: Place[]): Map<string, Place[]> {
  return groupBy(
    places.filter(({ fixed }) => !fixed),
    ({ slot }) => slot.zone,
  );
}

/** The cheapest places, cheapest first. Where slots have limits, a SKU may need any of them. */
export function cheapest(places: Place[], costs: Float64Array, most: number): Place[] {
  const costOf = ({ index }: Place): number => costs[index] ?? 0;
  const dearest = places.some(({ slot }) => slot.limits.length > 0)
    ? Infinity
    : (Float64Array.from(places, costOf).sort()[most] ?? Infinity);
  return places.filter((place) => costOf(place) <= dearest).sort((a, b) => costOf(a) - costOf(b));
}

/** Finds the swaps with the best picks × cost, where each slot has a cost of its own. */
export class CostSearch {
  readonly #period: Period;
  readonly #zones: Map<string, Place[]>;
  readonly #costs: Float64Array;
  readonly #targets: Map<string, Place[]>;
  readonly #limit: number;

  /** `costs`: by the index of a place. */
  constructor(zones: Map<string, Place[]>, period: Period, costs: Float64Array, limit: number) {
    this.#period = period;
    this.#zones = zones;
    this.#costs = costs;
    this.#limit = limit;
    this.#targets = new Map([...zones].map(([zone, places]) => [zone, cheapest(places, costs, 2000 + 20 * limit)]));
  }

  /** Takes the best swap that is left, again and again. A score is checked only when it comes to the top. */
  choose(made: Swap[]): ScoredSwap[] {
    const swaps: ScoredSwap[] = [];
    const used = new Set(made.flatMap(({ fast, slow }) => [fast, slow]));
    const rules = { allows: freeToSwap(used), leastScore: 0 };
    const queue = this.#candidates().sort((a, b) => a.score - b.score || b.fast.index - a.fast.index);
    for (let top = queue.pop(); top && swaps.length < this.#limit; top = queue.pop()) {
      const swap = used.has(top.fast) ? undefined : this.bestSwap(top.fast, rules);
      if (!swap) continue;
      if (swap.score < (queue.at(-1)?.score ?? 0)) {
        queue.splice(queue.findLastIndex(({ score }) => score <= swap.score) + 1, 0, swap);
        continue;
      }
      swaps.push(swap);
      used.add(swap.fast).add(swap.slow);
    }
    return swaps;
  }

  bestSwap(fast: Place, { allows, takesChances, leastScore }: Rules): ScoredSwap | undefined {
    const picks = this.#period.picksOf(fast);
    let best: ScoredSwap | undefined;
    for (const slow of this.#targets.get(fast.slot.zone) ?? []) {
      const nearer = this.#nearer(fast, slow);
      const toBeat = best?.score ?? leastScore;
      if (picks * nearer <= toBeat) break;
      const score = (picks - this.#period.picksOf(slow)) * nearer;
      if (score > toBeat && allows(fast, slow) && (takesChances || this.#differ(fast, slow)))
        best = { fast, slow, score };
    }
    return best;
  }

  /** The share of the swaps' score that remains when luck is taken out of the picks. */
  shareBeyondLuck(swaps: Swap[]): number {
    const scoreBy = (picksOf: (place: Place) => number): number =>
      sum(swaps.map(({ fast, slow }) => Math.max(0, (picksOf(fast) - picksOf(slow)) * this.#nearer(fast, slow))));
    return (
      Math.min(
        1,
        scoreBy((place) => this.#period.demandOf(place).mean) / scoreBy((place) => this.#period.picksOf(place)),
      ) || 1
    );
  }

  #nearer(fast: Place, slow: Place): number {
    return (this.#costs[fast.index] ?? 0) - (this.#costs[slow.index] ?? 0);
  }

  /** Each with the best score that it could reach. */
  #candidates(): Omit<ScoredSwap, 'slow'>[] {
    return [...this.#zones].flatMap(([zone, places]) => {
      const [best] = this.#targets.get(zone) ?? [];
      const steady = places.filter(
        (place) => this.#period.picksOf(place) > 0 && this.#period.isSteady(place) && this.#differ(place, undefined),
      );
      return steady.map((fast) => ({ fast, score: this.#period.picksOf(fast) * this.#nearer(fast, best ?? fast) }));
    });
  }

  /**
   * Under tours the back-test guards too, so less is asked there. The estimates alone are too sure where SKUs are few.
   */
  #differ(fast: Place, slow: Place | undefined): boolean {
    const period = this.#period;
    const gap = period.tours.length > 0 ? LEAST_GAP / 2 : LEAST_GAP;
    const more = period.picksOf(fast);
    const fewer = slow ? period.picksOf(slow) : 0;
    if (more - fewer <= gap * Math.sqrt(period.dispersion * (more + Math.abs(fewer)))) return false;
    const high = period.demandOf(fast);
    const low = slow && fewer > 0 ? period.demandOf(slow) : NO_DEMAND;
    return high.mean - low.mean > gap * Math.sqrt(high.variance + low.variance + high.mean / 4);
  }
}
