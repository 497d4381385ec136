import type { Position } from '../../base/config/settings.ts';
import { SECOND } from '../../base/support/units.ts';
import { minus } from '../records/position.ts';

export const SINCE_ADVICE = "Check the filter's name, incremental.field, incremental.format and the time zone.";

type Row = { key: string | number; position: Position | undefined };

/** Servers round times to the second, so a difference of less does not count. */
export function isBefore(a: Position | undefined, b: Position | undefined, isExact: boolean): boolean {
  return a !== undefined && b !== undefined && a < minus(b, isExact ? 0 : SECOND);
}

/** What a `since` filter did to a first page. It works if the older rows went and the newer ones stayed. */
export function effectOfSince(
  all: Row[],
  filtered: Row[],
  since: Position,
  isExact: boolean,
): 'works' | 'sends_older' | 'loses_newer' {
  const kept = new Set(filtered.map(({ key }) => key));
  const lacksNewer = all.some(({ key, position }) => isBefore(since, position, isExact) && !kept.has(key));
  // A page as long as the first may only have pushed them on to the next.
  if (lacksNewer && filtered.length < all.length) return 'loses_newer';
  return filtered.some(({ position }) => isBefore(position, since, isExact)) ? 'sends_older' : 'works';
}
