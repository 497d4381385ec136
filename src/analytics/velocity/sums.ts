import type { VelocitySettings } from '../../base/config/settings.ts';
import { DAY } from '../../base/support/units.ts';
import { ignore } from '../../base/support/waiting.ts';
import type { Zone } from '../../base/time/zone.ts';
import { CELL, emptyCell, readCell, SLOTS_PER_BLOCK, viewOf } from './blocks.ts';
import { startOfDay } from './days.ts';
import { type Grouping, Groups, type GroupTotals, type Part } from './groups.ts';
import { isStockedAt, type Stock, staysWithin } from './stays.ts';
import type { VelocityStore } from './velocity-store.ts';
import type { Window } from './window.ts';

const NAMES_AT_ONCE = 10_000;

/** All that a question about velocity needs of its source. */
export interface VelocitySource {
  name: string;
  velocity: VelocitySettings;
  schedule: { zone: Zone };
}

/** One day's picks, as parallel lists: the index of a part, its picks, and the time of its last. */
export interface DayPicks {
  day: number;
  parts: number[];
  picks: number[];
  last: number[];
}

/** `withDays`: keep each day's picks too, of all SKUs or of those that have had several slots. */
export type Summing = Grouping & { withDays?: true | 'of_several_slots' };

export interface WindowSums {
  groups: GroupTotals[];
  /** The picks of each day on which there were any, oldest first. */
  daily: Map<number, number>;
  /** The same days in full, if they were asked for. */
  days: DayPicks[];
  parts: Part[];
  /** By a slot's stored number. */
  partOfSlot: (Part | undefined)[];
  owners: Set<string>;
  /** How many records had a quantity. */
  measured: number;
  /** The window as instants, ending no later than now. */
  from: number;
  to: number;
}

async function partOfEachSlot(totals: VelocityStore, groups: Groups): Promise<(Part | undefined)[]> {
  const parts: (Part | undefined)[] = [];
  for (let full = true; full; ) {
    const names = await totals.slotNames(parts.length, NAMES_AT_ONCE);
    for (const name of names) parts.push(groups.partOfPicks(name));
    full = names.length === NAMES_AT_ONCE;
  }
  return parts;
}

/** By block number, since HSCAN may give a block twice. */
async function blocksOf(totals: VelocityStore, day: number): Promise<Map<number, Buffer>> {
  const blocks = new Map<number, Buffer>();
  for await (const fields of totals.scan(`day:${day}`))
    for (const [field, bytes] of fields) blocks.set(Number(field.toString()), bytes);
  return blocks;
}

// Each group's running sums lie side by side in one array, since a query may add millions of cells to them.
const TODAY = 0;
const PICKS = 1;
const SQUARES = 2;
const SHARED_SQUARES = 3;
const WEIGHTED = 4;
const UNITS = 5;
const MEASURED = 6;
const LAST_PICK = 7;
const WIDTH = 8;

class Adder {
  measured = 0;
  readonly #groups: Groups;
  readonly #partOfSlot: Int32Array;
  readonly #groupOfPart: Int32Array;
  /** NaN for a part with no totals. */
  readonly #picksOfPart: Float64Array;
  readonly #sums: Float64Array;
  readonly #isLeftOutOfDays: Uint8Array | undefined;

  constructor(groups: Groups, partOfSlot: (Part | undefined)[], { withDays }: Summing) {
    if (withDays === 'of_several_slots')
      this.#isLeftOutOfDays = Uint8Array.from(groups.parts, ({ group }) => Number(group.parts.length === 1));
    this.#groups = groups;
    this.#partOfSlot = Int32Array.from(partOfSlot, (part) => part?.index ?? -1);
    this.#groupOfPart = Int32Array.from(groups.parts, (part) => part.group.index);
    this.#picksOfPart = new Float64Array(groups.parts.length).fill(Number.NaN);
    this.#sums = new Float64Array(groups.all.length * WIDTH).map((_, at) => (at % WIDTH === LAST_PICK ? -Infinity : 0));
  }

  /** Returns the day's picks, or undefined where it has no totals. */
  addDay(day: number, blocks: Map<number, Buffer>, weight: number, detail: DayPicks | undefined): number | undefined {
    const sums = this.#sums;
    const cell = emptyCell();
    let all = 0;
    let cells = 0;
    for (const [number, bytes] of blocks) {
      const view = viewOf(bytes);
      for (let offset = 0; offset < bytes.length; offset += CELL) {
        const part = this.#partOfSlot[number * SLOTS_PER_BLOCK + readCell(view, offset, cell)] ?? -1;
        if (part < 0) continue;
        const at = (this.#groupOfPart[part] ?? 0) * WIDTH;
        const last = day * DAY + cell.last;
        cells++;
        all += cell.picks;
        this.#picksOfPart[part] = (this.#picksOfPart[part] || 0) + cell.picks;
        sums[at + TODAY] = (sums[at + TODAY] ?? 0) + cell.picks;
        sums[at + UNITS] = (sums[at + UNITS] ?? 0) + cell.units;
        sums[at + MEASURED] = (sums[at + MEASURED] ?? 0) + cell.measured;
        if (cell.picks > 0 && last > (sums[at + LAST_PICK] ?? 0)) sums[at + LAST_PICK] = last;
        if (!detail || this.#isLeftOutOfDays?.[part]) continue;
        detail.parts.push(part);
        detail.picks.push(cell.picks);
        detail.last.push(last);
      }
    }
    this.#endDay(all, weight);
    return cells > 0 ? all : undefined;
  }

  /** Writes the sums into the groups and their parts. */
  finish(): void {
    for (const group of this.#groups.all) {
      const read = (field: number): number => this.#sums[group.index * WIDTH + field] ?? 0;
      group.picks = read(PICKS);
      group.squares = read(SQUARES);
      group.sharedSquares = read(SHARED_SQUARES);
      group.weighted = read(WEIGHTED);
      group.units = read(MEASURED) > 0 ? read(UNITS) : null;
      group.lastPick = read(LAST_PICK);
      this.measured += read(MEASURED);
    }
    for (const part of this.#groups.parts)
      if (!Number.isNaN(this.#picksOfPart[part.index])) part.picks = this.#picksOfPart[part.index];
  }

  #endDay(all: number, weight: number): void {
    const sums = this.#sums;
    for (let at = 0; at < sums.length; at += WIDTH) {
      const today = sums[at + TODAY] ?? 0;
      if (today === 0) continue;
      sums[at + PICKS] = (sums[at + PICKS] ?? 0) + today;
      sums[at + SQUARES] = (sums[at + SQUARES] ?? 0) + today * today;
      sums[at + SHARED_SQUARES] = (sums[at + SHARED_SQUARES] ?? 0) + (all > 0 ? (today * today) / all : 0);
      sums[at + WEIGHTED] = (sums[at + WEIGHTED] ?? 0) + today * weight;
      sums[at + TODAY] = 0;
    }
  }
}

async function addStock(totals: VelocityStore, groups: Groups, to: number): Promise<void> {
  for await (const entries of totals.scan('stock')) {
    for (const [field, value] of entries) {
      const stock = JSON.parse(value.toString()) as Stock;
      const part = stock.first <= to ? groups.partOfStock(field.toString()) : undefined;
      // A slot has two histories where `velocity.owner` was changed. A recount ends one as it begins the other.
      const lead = stock.at - (part?.stock?.at ?? -Infinity);
      if (part && (lead > 0 || (lead === 0 && isStockedAt(stock, stock.at)))) part.stock = stock;
    }
  }
}

/** The stays of all of a group's parts that reach into the window. */
export function staysOf({ parts }: GroupTotals, { from, to }: Pick<WindowSums, 'from' | 'to'>): [number, number][] {
  return parts.some(({ stock }) => stock)
    ? parts.flatMap(({ stock }) => (stock ? staysWithin(stock, from, to) : []))
    : [];
}

/** Adds the totals of these days up. */
export async function sumWindow(
  totals: VelocityStore,
  source: VelocitySource,
  grouping: Summing,
  window: Window & { stored: number[] },
): Promise<WindowSums> {
  const { last, days: length, stored } = window;
  const groups = new Groups(grouping, source.velocity.owner !== undefined);
  const partOfSlot = await partOfEachSlot(totals, groups);
  const adder = new Adder(groups, partOfSlot, grouping);
  const daily = new Map<number, number>();
  const days: DayPicks[] = [];
  let ahead: Promise<Map<number, Buffer>> | undefined;
  for (const [at, day] of stored.entries()) {
    const blocks = await (ahead ?? blocksOf(totals, day));
    // Redis gathers the next day while this one is added.
    ahead = at + 1 < stored.length ? blocksOf(totals, stored[at + 1] ?? day) : undefined;
    ahead?.catch(ignore);
    const detail = grouping.withDays ? { day, parts: [], picks: [], last: [] } : undefined;
    const picks = adder.addDay(day, blocks, 0.5 ** ((last - day) / source.velocity.halfLifeDays), detail);
    if (picks !== undefined) daily.set(day, picks);
    if (picks !== undefined && detail) days.push(detail);
  }
  adder.finish();
  const span = {
    from: startOfDay(source, last - length + 1),
    to: Math.min(Date.now(), startOfDay(source, last + 1)),
  };
  if (span.to >= span.from) await addStock(totals, groups, span.to);
  const isKnown = ({ picks, stock }: Part): boolean =>
    picks !== undefined || (grouping.by === 'location' && stock !== undefined);
  const listed = groups.all.filter(
    (group) => group.name !== '' && (group.parts.some(isKnown) || staysOf(group, span).length > 0),
  );
  return {
    groups: listed,
    daily,
    days,
    parts: groups.parts,
    partOfSlot,
    owners: groups.owners,
    measured: adder.measured,
    ...span,
  };
}
