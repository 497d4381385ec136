import { DAY } from '../../base/support/units.ts';
import type { Zone } from '../../base/time/zone.ts';

export interface DaySettings {
  schedule: { zone: Zone };
  velocity: { dayStarts: number };
}

/** The warehouse's day, counted from 1970. It is named by the date on which it begins. */
export const dayOf = ({ schedule, velocity }: DaySettings, instant: number): number =>
  Math.floor((schedule.zone.toWall(instant) - velocity.dayStarts) / DAY);

export const startOfDay = ({ schedule, velocity }: DaySettings, day: number): number =>
  schedule.zone.fromWall(day * DAY + velocity.dayStarts);
