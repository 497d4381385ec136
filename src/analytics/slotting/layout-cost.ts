import { costOfPick } from './per-pick-search.ts';
import type { Period } from './period.ts';
import type { Slot } from './slots.ts';
import type { Study } from './study.ts';
import { NOWHERE, Walks } from './walks.ts';

/** Stops, each in a slot, and the stop to which each part's picks count. */
export interface Layout {
  places: readonly { readonly index: number; readonly slot: Slot }[];
  placeOfPart: Int32Array;
}

/** Undefined where each pick is a walk of its own. */
export function walksOf(
  { places, placeOfPart }: Layout,
  { tours }: Period,
  { route, aisleLength }: Study,
): Walks | undefined {
  if (route === 'per-pick') return undefined;
  const stopLists = tours.map(({ weight, parts }) => ({
    weight,
    stops: [...new Set(parts.map((part) => placeOfPart[part] ?? -1))].filter((stop) => stop >= 0),
  }));
  return new Walks(
    stopLists,
    places.map(({ slot }) => slot.point ?? NOWHERE),
    route,
    aisleLength,
  );
}

/** What a period's picks cost in walk and effort, as stops are put in other slots. */
export class LayoutCost {
  readonly #period: Period;
  readonly #walks: Walks | undefined;
  readonly #slots: Slot[];
  /** All that is not the walk of tours. */
  #ofPicks = 0;

  constructor(layout: Layout, period: Period, study: Study) {
    this.#period = period;
    this.#walks = walksOf(layout, period, study);
    this.#slots = layout.places.map(({ slot }) => slot);
    for (const { index, slot } of layout.places) this.#ofPicks += period.picksOf({ index }) * this.#costOfPick(slot);
  }

  get total(): number {
    return this.#ofPicks + (this.#walks?.total ?? 0);
  }

  move(index: number, to: Slot): void {
    this.#ofPicks +=
      this.#period.picksOf({ index }) * (this.#costOfPick(to) - this.#costOfPick(this.#slots[index] ?? to));
    this.#slots[index] = to;
    this.#walks?.move(index, to.point ?? NOWHERE);
  }

  #costOfPick(slot: Slot): number {
    return this.#walks ? slot.effort : costOfPick(slot);
  }
}
