import { round } from '../../base/support/numbers.ts';
import type { GroupTotals } from '../velocity/groups.ts';
import { type Floor, limitAgainst, type Place } from './floor.ts';
import type { Period } from './period.ts';
import { type CostSearch, freeToSwap, type Swap } from './search.ts';
import type { Study } from './study.ts';

const SKUS_EXPLAINED = 10;

export type StayingSku = {
  sku_id: string;
  location_code: string | null;
  picks: number;
  reason: string;
  owner?: string | null;
};

interface SearchResult {
  study: Study;
  floor: Floor;
  period: Period;
  search: CostSearch;
  swaps: Swap[];
  /** Whether the list is as long as was asked for. */
  isFull: boolean;
  hasMoveCost: boolean;
}

function whyNoFit({ fast, slow }: Swap): string {
  const [mover, slot] = limitAgainst(fast, slow.slot) ? [fast, slow] : [slow, fast];
  const [measure = '', most] = limitAgainst(mover, slot.slot) ?? [];
  const value = mover.item?.values.get(measure);
  const whose = mover === fast ? 'its' : `${mover.sku?.name}'s`;
  const cause = value === undefined ? `the items file lacks ${whose} ${measure}` : `${whose} ${measure} is ${value}`;
  return `${slow.location} would be better, but ${slot.location} takes a ${measure} of at most ${most}, and ${cause}.`;
}

/** Searches again with one rule after another lifted. The first that frees a swap is the reason. */
function whyNoSwap(place: Place, { study, search, swaps, isFull, hasMoveCost }: SearchResult): string {
  const used = new Set(swaps.flatMap(({ fast, slow }) => [fast, slow]));
  const allows = freeToSwap(used);
  const next = search.bestSwap(place, { allows, leastScore: 0 });
  if (next && isFull) return 'Its swap saves less than those listed. Ask for more swaps.';
  if (next)
    return `A swap to ${next.slow.location} would not ${hasMoveCost ? 'pay back its cost within the window' : 'shorten its tours'}.`;
  const unfit = search.bestSwap(place, { allows: (_, slow) => !used.has(slow), leastScore: 0 });
  if (unfit) return whyNoFit(unfit);
  if (search.bestSwap(place, { allows, leastScore: 0, takesChances: true }))
    return 'No swap for it gains more than chance would explain.';
  const { zone, distance } = place.slot;
  const barred = study.slots.find(
    (slot) => slot.zone === zone && slot.distance < distance && limitAgainst(place, slot),
  );
  const limit = barred
    ? ` Its ${limitAgainst(place, barred)?.[0]} keeps it out of nearer ones, such as ${barred.code}.`
    : '';
  return `No slot that is left${zone && ' in its zone'} would shorten the walk.${limit}`;
}

function whyItStays(sku: GroupTotals, outcome: SearchResult): string {
  const place = outcome.floor.homeOf.get(sku);
  const standing = outcome.study.standings.get(sku);
  if (!standing) return 'Its picks name no location, or only reserve slots.';
  if (!place) return 'Its location is not in the slots file.';
  if (place.fixed === 'pinned') return 'It is pinned.';
  if (place.fixed === 'listed_elsewhere')
    return 'The slots file has it in another slot than its picks, so it may have been moved already.';
  if (standing.lastSeenAt)
    return `Its last few picks were in ${standing.lastSeenAt.name}, so it may have been moved already.`;
  if (standing.displacedBy)
    return `${standing.displacedBy.name} has come to its slot since its last pick, so it may have been moved already.`;
  if (!outcome.period.isSteady(place)) return 'Its picks fall on too few days to count on more.';
  return whyNoSwap(place, outcome);
}

/** The busiest SKUs that no swap moves, each with the reason. */
export function explainStays(
  outcome: SearchResult,
  owner: string | undefined,
): (StayingSku & { owner: string | null })[] {
  const moved = new Set(outcome.swaps.flatMap(({ fast, slow }) => [fast.sku, slow.sku]));
  const skus = outcome.study.sums.groups.filter(
    (sku) => sku.picks > 0 && !moved.has(sku) && (owner === undefined || sku.owner === owner),
  );
  return skus
    .sort((a, b) => b.picks - a.picks)
    .slice(0, SKUS_EXPLAINED)
    .map((sku) => ({
      sku_id: sku.name,
      location_code: outcome.study.standings.get(sku)?.home.name ?? null,
      picks: round(sku.picks, 6),
      reason: whyItStays(sku, outcome),
      owner: sku.owner,
    }));
}
