import type { Schedule } from '../../base/config/settings.ts';
import { DAY, MINUTE } from '../../base/support/units.ts';

export type WindowKind = 'peak' | 'blackout' | 'maintenance';

// 1 January 1970 was a Thursday.
const FIRST_WEEKDAY = 4;

/** Goes by the clock on the warehouse's wall, so windows follow daylight saving. */
export function isWithin(schedule: Schedule, kind: WindowKind, now: number): boolean {
  if (schedule[kind].length === 0) return false;
  const wall = schedule.zone.toWall(now);
  const weekday = (Math.floor(wall / DAY) + FIRST_WEEKDAY) % 7;
  const minute = (wall % DAY) / MINUTE;
  return schedule[kind].some(({ days, from, to }) => {
    if (from < to) return days.includes(weekday) && minute >= from && minute < to;
    return (days.includes(weekday) && minute >= from) || (days.includes((weekday + 6) % 7) && minute < to);
  });
}

/** Windows open and close only on whole minutes. */
export function nextMinute(now: number): number {
  return (Math.floor(now / MINUTE) + 1) * MINUTE;
}

/** True inside a window of this kind, and always where there is none. */
export function allows(schedule: Schedule, kind: WindowKind, now: number): boolean {
  return schedule[kind].length === 0 || isWithin(schedule, kind, now);
}
