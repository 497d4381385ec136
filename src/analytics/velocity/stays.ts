import { sum } from '../../base/support/numbers.ts';
import { DAY } from '../../base/support/units.ts';

/** From when a slot came to hold stock until it was empty; null while it still holds some. */
export type Stay = [from: number, to: number | null];

export interface Stock {
  /** The first and the latest reading. */
  first: number;
  at: number;
  stays: Stay[];
  /** The quantity of each record in it. Release 1.2 kept none. */
  parts?: Record<string, number>;
}

const MAX_STAYS = 50;

/** `part`: which of the slot's records, such as a lot, the reading is of. The slot holds their sum. */
export function withReading(stock: Stock | undefined, readAt: number, part: string, quantity: number): Stock {
  const { [part]: _, ...others } = stock?.parts ?? {};
  const parts = quantity === 0 ? others : { ...others, [part]: quantity };
  const holdsStock = sum(Object.values(parts)) > 0;
  const at = Math.max(readAt, stock?.at ?? readAt);
  const stays = stock?.stays ?? [];
  const last = stays.at(-1);
  const isOpen = last?.[1] === null;
  if (last && isOpen && !holdsStock) last[1] = at;
  // One lot may take over from another at the same moment.
  else if (last && last[1] === at && holdsStock) last[1] = null;
  else if (!isOpen && holdsStock) stays.push([at, null]);
  const kept = stays.filter(([from, to]) => from !== to).slice(-MAX_STAYS);
  const first = stays.length > MAX_STAYS ? (kept[0]?.[0] ?? at) : (stock?.first ?? at);
  return { first, at, stays: kept, parts };
}

/** The stays that reach into a span, each ending no later than the span. */
export function staysWithin({ stays }: Stock, from: number, to: number): [number, number][] {
  return stays
    .filter(([start, end]) => start <= to && (end ?? to) >= from)
    .map(([start, end]) => [start, Math.min(end ?? to, to)]);
}

export function meanDays(stays: [number, number][]): number | null {
  return stays.length === 0 ? null : stays.reduce((total, [start, end]) => total + end - start, 0) / stays.length / DAY;
}

/** The share of a span in which any of these stays lasted. */
export function occupiedShare(stays: [number, number][], from: number, to: number): number {
  if (to <= from) return Number(stays.length > 0);
  let covered = 0;
  let reached = from;
  for (const [start, end] of stays.toSorted((a, b) => a[0] - b[0])) {
    covered += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return covered / (to - from);
}

/** The stay that lasts past this instant, if there is one. */
export function stayAt(stock: Stock | undefined, at: number): Stay | undefined {
  return stock?.stays.find(([start, end]) => start <= at && (end === null || end > at));
}

export const isStockedAt = (stock: Stock | undefined, at: number): boolean => stayAt(stock, at) !== undefined;
