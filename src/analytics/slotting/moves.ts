import { clamp, round, sum } from '../../base/support/numbers.ts';
import { excerpt } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import type { VelocityQuery } from '../velocity/query.ts';
import { firstDayOf } from '../velocity/window.ts';
import { type BackTest, backTest } from './back-test.ts';
import { drawingOf, type FloorDrawing } from './drawing.ts';
import { type EarlierHomes, Floor, type Place } from './floor.ts';
import type { Items } from './items.ts';
import { Lists } from './lists.ts';
import { Period } from './period.ts';
import { explainStays, type StayingSku } from './reasons.ts';
import type { Swap } from './search.ts';
import { payingSets, type SwapSet, swapsIn } from './sets.ts';
import type { Study } from './study.ts';
import { Walks } from './walks.ts';

/** Lists are also chosen and sifted on the window's tours, which adds luck of its own. */
const LEAST_LASTING = 0.9;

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
  /** `empty`: the stock feed or the slots file says so. `no_picks`: nothing is known to stand there. */
  to_state: 'occupied' | 'empty' | 'no_picks';
  /** How many other SKUs stay in each slot. */
  from_shared_with: number;
  to_shared_with: number;
  /** Swaps that pay only together share a number, and divide their saving. */
  set: number | null;
  payback_days?: number;
  owner?: string | null;
  swap_owner?: string | null;
};

export interface Plan {
  moves: Move[];
  check: {
    /** Swaps chosen on the window's first half, replayed on its second. Null where a half has no picks. */
    saving_share: number | null;
    /** What a plain re-sort of as many SKUs saves in the same test. */
    abc_share: number | null;
    /**
     * Under tours: the share of the swaps' gain on the window that is expected to last, by which their savings are
     * scaled.
     */
    lasting_share: number | null;
  };
  /** What the walk and the effort cost a day, before the swaps. */
  cost_per_day: number;
  stays: StayingSku[];
  floor: FloorDrawing | null;
}

export interface PlanOptions {
  limit: number;
  items?: Items | undefined;
  earlier: EarlierHomes;
  moveCost?: number | undefined;
  owner?: string | undefined;
}

function moveOf({ fast, slow }: Swap, savingPerDay: number, floor: Floor, period: Period): Omit<Move, 'set'> {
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

function missingValueWarnings({ places }: Floor, measures: string[]): string[] {
  return measures.flatMap((measure) => {
    const lacking = places.filter(({ sku, item, fixed }) => sku && !fixed && !item?.values.has(measure));
    const example = lacking[0]?.sku?.name;
    return example === undefined
      ? []
      : `No ${measure} is known of ${plural(lacking.length, 'SKU')}, such as ${example}, so no slot that limits it takes them. Add it to the items file (--items).`;
  });
}

function itemWarnings({ places }: Floor, items: Items | undefined): string[] {
  const skus = places.flatMap(({ sku }) => sku ?? []);
  if (items && skus[0] && !places.some(({ item }) => item))
    return [
      `The items file has none of the picks' SKUs. They look like "${excerpt(skus[0].name, 40)}", and its own like "${excerpt(items.example, 40)}".`,
    ];
  const strayPins = items?.pinsMissing(skus) ?? [];
  if (strayPins.length === 0) return [];
  return [
    `The items file pins ${plural(strayPins.length, 'SKU')} whose slot is not known, such as ${strayPins[0]}. Check the code and the owner, or give the slots file a column sku_id.`,
  ];
}

/**
 * `lasting`: the share of the swaps' gain that days to come should see.
 * The back-test has half the days to go by, so it errs low, and taking the luck out of the picks may give more.
 */
function choose(
  lists: Lists,
  walks: Walks,
  test: BackTest | undefined,
  { limit, moveCost = 0 }: PlanOptions,
): { sets: SwapSet[]; lasting: number } {
  const list = lists.of(test?.method ?? 'by_cost');
  const tested = test && test.promised > 0 ? test.kept / test.promised : 0;
  const lasting = walks.route ? clamp(tested, LEAST_LASTING * lists.search.shareBeyondLuck(list), 1) : 1;
  return { sets: payingSets(list, walks, moveCost / lasting, limit), lasting };
}

export function planMoves(query: VelocityQuery, study: Study, measures: string[], options: PlanOptions): Plan {
  const { window, warnings } = query;
  const { moveCost, limit, items, owner } = options;
  const floor = new Floor(study, options.earlier, items, owner);
  const test = backTest(floor, study, window, limit, (moveCost ?? 0) / window.days);
  const period = new Period(floor, study.sums.days, study.tours, firstDayOf(window), window.last);
  const lists = new Lists(floor, period, study, limit);
  const walks = new Walks(floor, period, study);
  const cost = walks.total;
  const { sets, lasting } = choose(lists, walks, test, options);
  const promised = (lasting * sum(sets.map(({ saving }) => saving))) / cost;
  if (test && test.kept < promised / 2)
    warnings.add(
      `The back-test saved only ${round(100 * test.kept, 1)}% of the walk, where ${round(100 * promised, 1)}% is expected here. Demand may be changing, or the window be too short to tell.`,
    );
  for (const warning of [...missingValueWarnings(floor, measures), ...itemWarnings(floor, items)])
    warnings.add(warning);
  const hasOwners = query.source.velocity.owner !== undefined;
  const numbered = sets.filter(({ swaps }) => swaps.length > 1);
  const moves = sets.flatMap((set) => {
    const savingPerDay = (set.saving * lasting) / set.swaps.length / window.days;
    return set.swaps.map((swap) => ({
      ...moveOf(swap, savingPerDay, floor, period),
      set: numbered.indexOf(set) + 1 || null,
      ...(moveCost !== undefined && { payback_days: round(moveCost / savingPerDay, 2) }),
      ...(hasOwners && { owner: swap.fast.sku?.owner ?? null, swap_owner: swap.slow.sku?.owner ?? null }),
    }));
  });
  const swaps = swapsIn(sets);
  const stays = explainStays(
    {
      study,
      floor,
      period,
      search: lists.search,
      swaps,
      isFull: swaps.length === limit,
      hasMoveCost: Boolean(moveCost),
    },
    owner,
  );
  return {
    moves,
    check: {
      saving_share: test ? round(test.kept, 4) : null,
      abc_share: test ? round(test.resortKept, 4) : null,
      lasting_share: study.route === 'per-pick' ? null : round(lasting, 3),
    },
    cost_per_day: round(cost / window.days, 3),
    stays: stays.map(({ owner, ...stay }) => (hasOwners ? { ...stay, owner } : stay)),
    floor: drawingOf(swaps, study),
  };
}
