import { foldedCode } from '../../base/support/text.ts';
import type { GroupTotals, Part } from '../velocity/groups.ts';
import { isStockedAt } from '../velocity/stays.ts';
import type { Item, Items } from './items.ts';
import type { Slot } from './slots.ts';
import type { Study } from './study.ts';
import { ByCode } from './table-file.ts';

export type Sku = Pick<GroupTotals, 'name' | 'owner'>;

/** Where a SKU stood before the window. */
export type EarlierHomes = { sku: GroupTotals; location: string }[];

/** A SKU in a slot, or an empty slot. */
export interface Place {
  readonly index: number;
  readonly slot: Slot;
  /** As the picks spell it. */
  readonly location: string;
  readonly sku: Sku | null;
  readonly item: Item | undefined;
  /** Why no swap may touch it. */
  fixed?: 'pinned' | 'in_doubt' | 'listed_elsewhere' | 'second_slot' | 'other_owner' | undefined;
}

/** What stands where at the window's end. */
export class Floor {
  readonly places: Place[] = [];
  /** By a part's index: the place to which its picks count, or -1 where the slots file lacks its location. */
  readonly placeOfPart: Int32Array;
  readonly homeOf = new Map<GroupTotals, Place>();
  readonly #skusIn = new Map<Slot, number>();
  readonly #watched = new Set<Slot | undefined>();

  readonly #study: Study;
  readonly #items: Items | undefined;
  readonly #owner: string | undefined;

  /** `owner`: only this one's SKUs may move. */
  constructor(study: Study, earlier: EarlierHomes, items?: Items, owner?: string) {
    const { sums, find, slots } = study;
    this.#study = study;
    this.#items = items;
    this.#owner = owner;
    this.placeOfPart = new Int32Array(sums.parts.length).fill(-1);
    for (const { name, stock } of sums.parts) if (stock) this.#watched.add(find(name));
    for (const sku of sums.groups) this.#addSeen(sku);
    if (study.contents) this.#addListed(study.contents);
    else this.#addIdle(earlier);
    for (const slot of slots) if (!this.#skusIn.has(slot) && !slot.isReserve) this.#add(null, slot, slot.code);
  }

  #add(sku: Sku | null, slot: Slot, location: string, why?: Place['fixed']): Place {
    const item = sku ? this.#items?.find(sku.name, sku.owner) : undefined;
    const isOthers = sku !== null && this.#owner !== undefined && sku.owner !== this.#owner;
    const fixed = why === 'second_slot' || !isOthers ? (why ?? (item?.pinned ? 'pinned' : undefined)) : 'other_owner';
    const place: Place = { index: this.places.length, slot, location, sku, item, fixed };
    this.places.push(place);
    if (sku) this.#skusIn.set(slot, this.skusIn(slot) + 1);
    return place;
  }

  /** A SKU with picks or stock in the window. */
  #addSeen(sku: GroupTotals): void {
    const { standings, find, sums } = this.#study;
    const { home, left = [], lastSeenAt, displacedBy } = standings.get(sku) ?? {};
    const addPart = (part: Part, why: Place['fixed']): Place | undefined => {
      const slot = find(part.name);
      const added = slot && this.#add(sku, slot, part.name, why);
      this.placeOfPart[part.index] = added?.index ?? -1;
      return added;
    };
    const place = home && addPart(home, (lastSeenAt ?? displacedBy) && 'in_doubt');
    if (place) this.homeOf.set(sku, place);
    for (const part of sku.parts.filter((each) => each !== home)) {
      // A code that is only spelled another way is the same slot.
      const countsToHome = left.includes(part) || (place && find(part.name) === place.slot);
      const stocked = isStockedAt(part.stock, sums.to);
      if (countsToHome ? stocked && left.includes(part) : stocked || part.picks !== undefined)
        addPart(part, 'second_slot');
      if (countsToHome) this.placeOfPart[part.index] = place?.index ?? -1;
    }
  }

  /** What the slots file says stands where. Picks and stock readings overrule it. */
  #addListed(contents: Map<Slot, string[]>): void {
    const { sums, standings, find } = this.#study;
    const seen = new ByCode<GroupTotals[]>();
    for (const sku of sums.groups) seen.add(sku.name, [sku])?.push(sku);
    const isListedIn = (slot: Slot, { name }: Sku): boolean =>
      contents.get(slot)?.some((code) => foldedCode(code) === foldedCode(name)) ?? false;
    const taken = new Set([...this.homeOf].flatMap(([sku, { slot }]) => (isListedIn(slot, sku) ? [] : slot)));
    for (const [slot, codes] of contents) {
      if (slot.isReserve || taken.has(slot) || this.#watched.has(slot) || find(slot.code) !== slot) continue;
      for (const code of codes) {
        const skus = seen.find(code) ?? [];
        const wasSeenThere = skus.some(({ parts }) =>
          parts.some(({ name, picks }) => picks !== undefined && find(name) === slot),
        );
        if (wasSeenThere) continue;
        const homes = skus.flatMap((sku) => (standings.has(sku) && this.homeOf.get(sku)) || []);
        // The file may be newer than the picks, or older. Nothing says which.
        for (const home of homes) if (home.sku && !isListedIn(home.slot, home.sku)) home.fixed ??= 'listed_elsewhere';
        this.#add(
          skus[0] ?? { name: code, owner: null },
          slot,
          slot.code,
          homes.length > 0 ? 'second_slot' : undefined,
        );
      }
    }
  }

  /** A SKU with no pick in the window still holds its slot, unless another has come to it since. */
  #addIdle(earlier: EarlierHomes): void {
    const { standings, find } = this.#study;
    const nameOf = ({ name, owner }: Sku): string => `${name}\n${owner}`;
    const active = new Set([...standings.keys()].map(nameOf));
    for (const { sku, location } of earlier.toSorted((a, b) => b.sku.lastPick - a.sku.lastPick)) {
      const slot = find(location);
      const seemsEmpty = slot && !slot.isReserve && !this.#skusIn.has(slot) && !this.#watched.has(slot);
      if (seemsEmpty && !active.has(nameOf(sku))) this.#add(sku, slot, location);
    }
  }

  skusIn(slot: Slot): number {
    return this.#skusIn.get(slot) ?? 0;
  }

  /** Whether the stock feed or the slots file reports on this slot. If not, it seems empty only for lack of picks. */
  isWatched(slot: Slot): boolean {
    return this.#watched.has(slot) || this.#study.contents !== undefined;
  }
}

/** The first limit of a slot that a SKU is above, or has no value for. */
export function limitAgainst({ sku, item }: Place, { limits }: Slot): Slot['limits'][number] | undefined {
  return sku && limits.length > 0
    ? limits.find(([measure, most]) => !((item?.values.get(measure) ?? Number.NaN) <= most))
    : undefined;
}

export const bothFit = (a: Place, b: Place): boolean => !limitAgainst(a, b.slot) && !limitAgainst(b, a.slot);
