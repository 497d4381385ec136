import { DAY } from '../../base/support/units.ts';

/** From when a slot came to hold stock until it was empty; null while it still holds some. */
export type Stay = [from: number, to: number | null];

export interface Stock {
  /** The first and the latest reading. */
  first: number;
  at: number;
  stays: Stay[];
}

const MAX_STAYS = 50;

export function withReading(stock: Stock | undefined, at: number, onHand: number): Stock {
  if (stock && at < stock.at) return stock;
  const stays = stock?.stays ?? [];
  const open = stays.at(-1)?.[1] === null ? stays.at(-1) : undefined;
  if (open && onHand <= 0) open[1] = at;
  if (!open && onHand > 0) stays.push([at, null]);
  const kept = stays.slice(-MAX_STAYS);
  return { first: kept.length < stays.length ? (kept[0]?.[0] ?? at) : (stock?.first ?? at), at, stays: kept };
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
