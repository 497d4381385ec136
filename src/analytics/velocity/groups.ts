import { type SlotParts, slotParts } from './event.ts';
import type { Stock } from './stays.ts';

/** One SKU in one location, as a member of either's group. */
export interface Part {
  /** The location, in a SKU's group; the SKU, in a location's. */
  readonly name: string;
  readonly group: GroupTotals;
  /** Its place among all parts. */
  readonly index: number;
  /** Undefined where it has no totals in the window. */
  picks: number | undefined;
  stock: Stock | undefined;
}

/** One SKU's or one location's totals over a window. */
export interface GroupTotals {
  readonly name: string;
  /** Of a SKU, where `velocity.owner` is set and its records name one. */
  readonly owner: string | null;
  readonly index: number;
  readonly parts: Part[];
  picks: number;
  /**
   * Summed over days: its picks squared, that divided by all picks of the day, and its picks weighted by how recent
   * they are.
   */
  squares: number;
  sharedSquares: number;
  weighted: number;
  units: number | null;
  lastPick: number;
}

export interface Grouping {
  by: 'sku' | 'location';
  /** The one SKU or location to sum, and the one owner. */
  only?: string | undefined;
  owner?: string | undefined;
}

/** Sorts slots into SKUs or locations. */
export class Groups {
  readonly all: GroupTotals[] = [];
  readonly parts: Part[] = [];
  /** The owners of all slots, whether or not they are summed. */
  readonly owners = new Set<string>();
  readonly #grouping: Grouping;
  readonly #hasOwners: boolean;
  readonly #groups = new Map<string, GroupTotals>();
  readonly #parts = new Map<string, Part>();
  /** By SKU, its owners in each location, and under '' those in any. */
  readonly #ownersOfSku = new Map<string, Set<string>>();

  constructor(grouping: Grouping, hasOwners: boolean) {
    this.#grouping = grouping;
    this.#hasOwners = hasOwners;
  }

  /** Undefined for a slot that the grouping leaves out. */
  partOfPicks(slot: string): Part | undefined {
    const [sku, location, named] = slotParts(slot);
    const owner = this.#hasOwners ? named : undefined;
    if (owner !== undefined) {
      this.owners.add(owner);
      for (const key of [sku, `${sku}\0${location}`])
        this.#ownersOfSku.set(key, (this.#ownersOfSku.get(key) ?? new Set()).add(owner));
    }
    return this.#part([sku, location, owner]);
  }

  /**
   * Stock that names no owner belongs to the one owner who picks that SKU there, or else anywhere.
   * Call it after the picks.
   */
  partOfStock(slot: string): Part | undefined {
    const [sku, location, named] = slotParts(slot);
    const pickers = this.#ownersOfSku.get(`${sku}\0${location}`) ?? this.#ownersOfSku.get(sku);
    const [onlyPicker] = pickers?.size === 1 ? pickers : [];
    return this.#part([sku, location, this.#hasOwners ? (named ?? onlyPicker) : undefined]);
  }

  #part([sku, location, owner]: SlotParts): Part | undefined {
    const { by, only, owner: onlyOwner } = this.#grouping;
    const name = by === 'sku' ? sku : location;
    if ((only !== undefined && name !== only) || (onlyOwner !== undefined && owner !== onlyOwner)) return undefined;
    const ownersSku = owner === undefined ? sku : `${sku}\0${owner}`;
    const key = `${location}\0${ownersSku}`;
    const known = this.#parts.get(key);
    if (known) return known;
    const group = by === 'sku' ? this.#group(ownersSku, sku, owner ?? null) : this.#group(location, location, null);
    const part = {
      name: by === 'sku' ? location : sku,
      group,
      index: this.parts.length,
      picks: undefined,
      stock: undefined,
    };
    this.#parts.set(key, part);
    this.parts.push(part);
    group.parts.push(part);
    return part;
  }

  #group(key: string, name: string, owner: string | null): GroupTotals {
    const known = this.#groups.get(key);
    if (known) return known;
    const index = this.all.length;
    const group = {
      name,
      owner,
      index,
      parts: [],
      picks: 0,
      squares: 0,
      sharedSquares: 0,
      weighted: 0,
      units: null,
      lastPick: -Infinity,
    };
    this.#groups.set(key, group);
    this.all.push(group);
    return group;
  }
}

/** Where a SKU was picked most. Among equals, the first by name. */
export function mostPicked({ parts }: GroupTotals): Part | undefined {
  let best: Part | undefined;
  for (const part of parts) {
    if (part.name === '' || part.picks === undefined) continue;
    const most = best?.picks ?? -Infinity;
    if (part.picks > most || (part.picks === most && part.name < (best?.name ?? ''))) best = part;
  }
  return best;
}
