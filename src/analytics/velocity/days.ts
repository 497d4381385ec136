import { DAY } from '../../base/support/units.ts';
import type { Zone } from '../../base/time/zone.ts';
import { readPositions } from './velocity-store.ts';

export interface DaySettings {
  schedule: { zone: Zone };
  velocity: { dayStarts: number };
}

/** The warehouse's day, counted from 1970. It is named by the date on which it begins. */
export const dayOf = ({ schedule, velocity }: DaySettings, instant: number): number =>
  Math.floor((schedule.zone.toWall(instant) - velocity.dayStarts) / DAY);

export const startOfDay = ({ schedule, velocity }: DaySettings, day: number): number =>
  schedule.zone.fromWall(day * DAY + velocity.dayStarts);

/** Kept among velocity's positions: the start of the day by which the totals were counted. */
export const DAY_STARTS = '#day-starts';

/** What a change of `velocity.day_starts` covers, until a recount. */
export function dayStartsNote(
  positions: string,
  { name, velocity }: DaySettings & { name: string },
): string | undefined {
  const counted = Number(readPositions(positions).get(DAY_STARTS) ?? 0);
  if (positions === '' || counted === velocity.dayStarts) return undefined;
  return `velocity.day_starts has changed, and holds only for picks that are counted from now on. "pickpace velocity ${name} --recount" applies it to all that the stream holds.`;
}
