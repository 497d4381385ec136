import { NO_DEMAND } from './demand.ts';
import type { Place } from './floor.ts';
import type { Period } from './period.ts';
import { movableByZone, type Rules, type Search, type Swap } from './search.ts';
import type { Slot } from './slots.ts';

/** Two SKUs differ by more than chance when they are this many standard deviations apart. */
const LEAST_GAP = 2;

export const costOfPick = ({ distance, effort }: Slot): number => 2 * distance + effort;

/** Swaps where each pick is one walk there and back, so that no swap changes what another saves. */
export class PerPickSearch implements Search {
  readonly scoresLast = Infinity;
  readonly #period: Period;
  /** Cheapest first. */
  readonly #zones: Map<string, Place[]>;

  constructor(places: Place[], period: Period) {
    this.#period = period;
    this.#zones = movableByZone(places);
    for (const zone of this.#zones.values()) zone.sort((a, b) => costOfPick(a.slot) - costOfPick(b.slot));
  }

  candidates(): [Place, number][] {
    return [...this.#zones.values()].flatMap((zone) => {
      const cheapest = zone[0] ? costOfPick(zone[0].slot) : 0;
      const steady = zone.filter((place) => this.#period.isSteady(place) && this.#differ(place, undefined));
      return steady.map((place): [Place, number] => [
        place,
        this.#period.picksOf(place) * (costOfPick(place.slot) - cheapest),
      ]);
    });
  }

  bestSwap(fast: Place, { allows, takesChances, leastSaving }: Rules): Swap | undefined {
    const picks = this.#period.picksOf(fast);
    let best: Swap | undefined;
    for (const slow of this.#zones.get(fast.slot.zone) ?? []) {
      const nearer = costOfPick(fast.slot) - costOfPick(slow.slot);
      const toBeat = best?.saving ?? leastSaving;
      if (picks * nearer <= toBeat) break;
      const saving = (picks - this.#period.picksOf(slow)) * nearer;
      if (saving > toBeat && allows(fast, slow) && (takesChances || this.#differ(fast, slow)))
        best = { fast, slow, saving, score: saving };
    }
    return best;
  }

  apply(): void {}

  /**
   * Both the counts and the estimates must say so: the estimates alone are too sure of themselves where SKUs are few.
   */
  #differ(fast: Place, slow: Place | undefined): boolean {
    const more = this.#period.picksOf(fast);
    const fewer = slow ? this.#period.picksOf(slow) : 0;
    if (more - fewer <= LEAST_GAP * Math.sqrt(this.#period.dispersion * (more + Math.abs(fewer)))) return false;
    const high = this.#period.demandOf(fast);
    const low = slow ? this.#period.demandOf(slow) : NO_DEMAND;
    return high.mean - low.mean > LEAST_GAP * Math.sqrt(high.variance + low.variance + high.mean / 4);
  }
}
