import type { GroupTotals, Part } from '../velocity/groups.ts';
import { isStockedAt } from '../velocity/stays.ts';
import type { WindowSums } from '../velocity/sums.ts';
import type { Item, Items } from './items.ts';
import type { Slot, Slots } from './slots.ts';
import type { Standing } from './standing.ts';

/** A SKU in a slot, or an empty slot. */
export interface Place {
  readonly index: number;
  readonly slot: Slot;
  /** As the picks spell it. */
  readonly location: string;
  readonly sku: GroupTotals | null;
  readonly item: Item | undefined;
  /** Why no swap may touch it. */
  readonly fixed?: 'pinned' | 'in_doubt' | 'second_slot' | 'other_owner' | undefined;
}

/** What stands where at the window's end. */
export class Floor {
  readonly places: Place[] = [];
  /** By a part's index: the place to which its picks count, or -1 where the slots file lacks its location. */
  readonly placeOfPart: Int32Array;
  readonly homeOf = new Map<GroupTotals, Place>();
  readonly #skusIn = new Map<Slot, number>();
  readonly #watched = new Set<Slot | undefined>();

  /** `owner`: only this one's SKUs may move. */
  constructor(
    sums: WindowSums,
    standings: Map<GroupTotals, Standing>,
    find: Slots['byCode']['find'],
    slots: Slot[],
    items?: Items,
    owner?: string,
  ) {
    this.placeOfPart = new Int32Array(sums.parts.length).fill(-1);
    const add = (part: Part, fixed: Place['fixed']): Place | undefined => {
      const slot = find(part.name);
      if (!slot) return undefined;
      const sku = part.group;
      const item = items?.find(sku.name, sku.owner);
      const place = {
        index: this.places.length,
        slot,
        location: part.name,
        sku,
        item,
        fixed: fixed ?? (item?.pinned ? 'pinned' : undefined),
      } as const;
      this.places.push(place);
      this.placeOfPart[part.index] = place.index;
      this.#skusIn.set(slot, this.skusIn(slot) + 1);
      return place;
    };
    for (const [sku, { home, left, lastSeenAt, displacedBy }] of standings) {
      const isOthers = owner !== undefined && sku.owner !== owner;
      const mayHaveMoved = lastSeenAt ?? displacedBy;
      const place = add(home, isOthers ? 'other_owner' : mayHaveMoved && 'in_doubt');
      if (place) this.homeOf.set(sku, place);
      for (const part of sku.parts.filter((each) => each !== home)) {
        // A code that is only spelled another way is the same slot.
        const countsToHome = left.includes(part) || (place && find(part.name) === place.slot);
        const stocked = isStockedAt(part.stock, sums.to);
        if (countsToHome ? stocked && left.includes(part) : stocked || part.picks !== undefined)
          add(part, 'second_slot');
        if (countsToHome) this.placeOfPart[part.index] = place?.index ?? -1;
      }
    }
    for (const { name, stock } of sums.parts) if (stock) this.#watched.add(find(name));
    for (const slot of slots)
      if (!this.#skusIn.has(slot))
        this.places.push({ index: this.places.length, slot, location: slot.code, sku: null, item: undefined });
  }

  skusIn(slot: Slot): number {
    return this.#skusIn.get(slot) ?? 0;
  }

  /** Whether the stock feed reports on this slot. If not, it seems empty only for lack of picks. */
  isWatched(slot: Slot): boolean {
    return this.#watched.has(slot);
  }
}

/** The first limit of a slot that a SKU is above, or has no value for. */
export function limitAgainst({ sku, item }: Place, { limits }: Slot): Slot['limits'][number] | undefined {
  return sku && limits.length > 0
    ? limits.find(([measure, most]) => !((item?.values.get(measure) ?? Number.NaN) <= most))
    : undefined;
}

export const bothFit = (a: Place, b: Place): boolean => !limitAgainst(a, b.slot) && !limitAgainst(b, a.slot);
