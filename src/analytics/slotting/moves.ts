import { clamp, round, sum } from '../../base/support/numbers.ts';
import { plural } from '../../base/support/units.ts';
import type { VelocityQuery } from '../velocity/query.ts';
import { firstDayOf } from '../velocity/window.ts';
import { Floor, type Place } from './floor.ts';
import type { Items } from './items.ts';
import { LayoutCost, walksOf } from './layout-cost.ts';
import { PerPickSearch } from './per-pick-search.ts';
import { Period } from './period.ts';
import { explainStays, type StayingSku } from './reasons.ts';
import { chooseSwaps, type Search, type Swap } from './search.ts';
import type { Study } from './study.ts';
import { TourSearch } from './tour-search.ts';

export type Move = {
  sku_id: string;
  from: string;
  to: string;
  swap_with: string | null;
  saving_per_day: number;
  picks: number;
  swap_picks: number | null;
  from_distance: number;
  to_distance: number;
  /** `empty`: the stock feed says so. `no_picks`: nothing is known to stand there. */
  to_state: 'occupied' | 'empty' | 'no_picks';
  /** How many other SKUs stay in each slot. */
  from_shared_with: number;
  to_shared_with: number;
  payback_days?: number;
  owner?: string | null;
  swap_owner?: string | null;
};

export interface Plan {
  moves: Move[];
  check: {
    /** Swaps chosen on the window's first half, replayed on its second. Null where a half has no picks. */
    saving_share: number | null;
    /**
     * Under tours: the share of the swaps' gain on the window that is expected to last, by which their savings are
     * scaled.
     */
    lasting_share: number | null;
  };
  /** What the walk and the effort cost a day, before the swaps. */
  cost_per_day: number;
  stays: StayingSku[];
  /** Where the slots have `x` and `y`: the aisles, and the points of the swaps' slots. */
  floor: { aisles: number[]; aisle_length: number; points: { location_code: string; x: number; y: number }[] } | null;
}

export interface PlanOptions {
  limit: number;
  items?: Items | undefined;
  moveCost?: number | undefined;
  owner?: string | undefined;
}

/** The shares of the walk that swaps chosen on the first half of the days save there, and on the second. */
interface BackTest {
  promised: number;
  kept: number;
}

class Planner {
  readonly floor: Floor;
  readonly #study: Study;
  readonly #limit: number;

  constructor(study: Study, { limit, items, owner }: PlanOptions) {
    this.#study = study;
    this.#limit = limit;
    this.floor = new Floor(study.sums, study.standings, study.find, study.slots, items, owner);
  }

  period(first: number, last: number): Period {
    return new Period(this.floor, this.#study.sums.days, this.#study.tours, first, last);
  }

  search(period: Period): Search {
    const walks = walksOf(this.floor, period, this.#study);
    return walks
      ? new TourSearch(this.floor.places, period, walks, this.#limit)
      : new PerPickSearch(this.floor.places, period);
  }

  /** The share of a period's cost that the swaps save. */
  replay(swaps: Swap[], period: Period): number | undefined {
    const cost = new LayoutCost(this.floor, period, this.#study);
    const before = cost.total;
    for (const { fast, slow } of swaps) {
      cost.move(fast.index, slow.slot);
      cost.move(slow.index, fast.slot);
    }
    return before > 0 ? 1 - cost.total / before : undefined;
  }

  /**
   * `lasting`: the share of the swaps' gain that days to come should see. The scores estimate it with caution. The
   * back-test has half the days to go by, so it errs low too, and the higher of the two is taken.
   */
  choose(
    period: Period,
    test: BackTest | undefined,
    moveCost: number,
  ): { search: Search; swaps: Swap[]; lasting: number; leastSaving: number } {
    const search = this.search(period);
    const swaps = chooseSwaps(search, this.#limit, moveCost);
    const byScores =
      swaps.length > 0 ? sum(swaps.map(({ score }) => score)) / sum(swaps.map(({ saving }) => saving)) : 1;
    const lasting = clamp(test && test.promised > 0 ? test.kept / test.promised : 0, byScores, 1);
    const leastSaving = moveCost / lasting;
    if (swaps.every(({ saving }) => saving > leastSaving)) return { search, swaps, lasting, leastSaving };
    // A swap that is left out changes what those below it save.
    const again = this.search(period);
    return { search: again, swaps: chooseSwaps(again, this.#limit, leastSaving), lasting, leastSaving };
  }

  backTest(first: number, last: number, leastPerDay: number): BackTest | undefined {
    const middle = last - Math.floor((last - first + 1) / 2);
    const earlier = this.period(first, middle);
    const later = this.period(middle + 1, last);
    const hasWalks = (period: Period): boolean =>
      period.total > 0 && (this.#study.route === 'per-pick' || period.tours.length > 0);
    if (!hasWalks(earlier) || !hasWalks(later)) return undefined;
    const swaps = chooseSwaps(this.search(earlier), this.#limit, leastPerDay * earlier.days);
    const promised = this.replay(swaps, earlier);
    const kept = this.replay(swaps, later);
    return promised === undefined || kept === undefined ? undefined : { promised, kept };
  }
}

/** By tours, the search may come upon a swap from the side of the slower SKU. */
function busierFirst(swap: Swap, period: Period): Swap {
  return period.picksOf(swap.slow) > period.picksOf(swap.fast) ? { ...swap, fast: swap.slow, slow: swap.fast } : swap;
}

function moveOf({ fast, slow }: Swap, savingPerDay: number, floor: Floor, period: Period): Move {
  const vacancy = floor.isWatched(slow.slot) ? 'empty' : 'no_picks';
  const othersWith = ({ slot, sku }: Place): number => floor.skusIn(slot) - (sku ? 1 : 0);
  return {
    sku_id: fast.sku?.name ?? '',
    from: fast.location,
    to: slow.location,
    swap_with: slow.sku?.name ?? null,
    saving_per_day: round(savingPerDay, 3),
    picks: round(period.picksOf(fast), 6),
    swap_picks: slow.sku && round(period.picksOf(slow), 6),
    from_distance: round(fast.slot.distance, 6),
    to_distance: round(slow.slot.distance, 6),
    to_state: slow.sku ? 'occupied' : vacancy,
    from_shared_with: othersWith(fast),
    to_shared_with: othersWith(slow),
  };
}

function floorPlanOf(swaps: Swap[], { slots, aisleLength }: Study): Plan['floor'] {
  const aisles = [...new Set(slots.flatMap(({ point }) => point?.x ?? []))].sort((a, b) => a - b);
  const places = swaps.flatMap(({ fast, slow }) => [fast, slow]);
  const points = places.flatMap(({ location, slot }) => (slot.point ? { location_code: location, ...slot.point } : []));
  return aisles.length > 0 ? { aisles, aisle_length: aisleLength, points } : null;
}

function missingValueWarnings({ places }: Floor, measures: string[]): string[] {
  return measures.flatMap((measure) => {
    const lacking = places.filter(({ sku, item, fixed }) => sku && !fixed && !item?.values.has(measure));
    const example = lacking[0]?.sku?.name;
    return example === undefined
      ? []
      : `No ${measure} is known of ${plural(lacking.length, 'SKU')}, such as ${example}, so no slot that limits it takes them. Add it to the items file.`;
  });
}

export function planMoves(query: VelocityQuery, study: Study, measures: string[], options: PlanOptions): Plan {
  const { window, warnings } = query;
  const { moveCost } = options;
  const planner = new Planner(study, options);
  const { floor } = planner;
  const leastPerDay = (moveCost ?? 0) / window.days;
  const test = planner.backTest(
    study.tours[0]?.day ?? firstDayOf(window),
    study.tours.at(-1)?.day ?? window.last,
    leastPerDay,
  );
  const period = planner.period(firstDayOf(window), window.last);
  const { search, swaps, lasting, leastSaving } = planner.choose(period, test, moveCost ?? 0);
  const cost = new LayoutCost(floor, period, study).total;
  const promised = (lasting * sum(swaps.map(({ saving }) => saving))) / cost;
  if (test && test.kept < promised / 2)
    warnings.add(
      `The back-test saved only ${round(100 * test.kept, 1)}% of the walk, where ${round(100 * promised, 1)}% is expected here. Demand may be changing, or the window be too short to tell.`,
    );
  for (const warning of missingValueWarnings(floor, measures)) warnings.add(warning);
  const strayPins = options.items?.pinsMissing(study.sums.groups) ?? [];
  if (strayPins.length > 0)
    warnings.add(
      `The items file pins ${plural(strayPins.length, 'SKU')} that the window does not have, such as ${strayPins[0]}. Check the code and the owner.`,
    );

  const hasOwners = query.source.velocity.owner !== undefined;
  const moves = swaps.map((found) => {
    const swap = busierFirst(found, period);
    const savingPerDay = (swap.saving * lasting) / window.days;
    return {
      ...moveOf(swap, savingPerDay, floor, period),
      ...(moveCost !== undefined && { payback_days: round(moveCost / savingPerDay, 2) }),
      ...(hasOwners && { owner: swap.fast.sku?.owner ?? null, swap_owner: swap.slow.sku?.owner ?? null }),
    };
  });
  const stays = explainStays({ study, floor, period, search, swaps, leastSaving }, options.owner);
  return {
    moves,
    check: {
      saving_share: test ? round(test.kept, 4) : null,
      lasting_share: study.route === 'per-pick' ? null : round(lasting, 3),
    },
    cost_per_day: round(cost / window.days, 3),
    stays: stays.map(({ owner, ...stay }) => (hasOwners ? { ...stay, owner } : stay)),
    floor: floorPlanOf(swaps, study),
  };
}
