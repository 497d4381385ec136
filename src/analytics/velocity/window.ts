import { UsageError } from '../../base/support/errors.ts';
import { clamp, sum } from '../../base/support/numbers.ts';
import { DAY, parseDuration } from '../../base/support/units.ts';
import { dayText } from '../../base/time/moment.ts';
import { type DaySettings, dayOf } from './days.ts';

const MAX_DAYS = 3660;
const USUAL_DAYS = 30;
/** An end of the window counts as empty while it holds less than this share of the picks. */
const STRAY_SHARE = 0.01;

/** Whole days in the warehouse's zone, counted from 1970. */
export interface Window {
  last: number;
  days: number;
}

/** A window as the user asked for it. */
export interface WindowRequest {
  /** Undefined for the last day that has picks. */
  last: number | undefined;
  days: number | undefined;
}

export const firstDayOf = ({ last, days }: Window): number => last - days + 1;
export const windowBefore = ({ last, days }: Window): Window => ({ last: last - days, days });

function readDays(length: string): number {
  const days = (parseDuration(/^\d+$/.test(length) ? `${length}d` : length) ?? 0) / DAY;
  if (Number.isInteger(days) && days >= 1 && days <= MAX_DAYS) return days;
  throw new UsageError(`The window must be whole days from 1d to ${MAX_DAYS}d, such as 30d.`);
}

export function readWindow(source: DaySettings, length?: string, asOf = 'today'): WindowRequest {
  const days = length === undefined ? undefined : readDays(length);
  if (asOf === 'last') return { days, last: undefined };
  const [, ago] = /^-(\d{1,4})d$/.exec({ today: '-0d', yesterday: '-1d' }[asOf.toLowerCase()] ?? asOf) ?? [];
  if (ago) return { days, last: dayOf(source, Date.now()) - Number(ago) };
  const last = Date.parse(`${asOf}T00:00:00Z`) / DAY;
  if (!Number.isInteger(last) || dayText(last) !== asOf)
    throw new UsageError(
      'The as-of day must be a date such as 2026-03-31, yesterday, -7d, or last for the last day with picks.',
    );
  return { days, last };
}

/**
 * With no length given, a window starts no earlier than the first record, since days before that would thin every rate.
 */
export function fitWindow({ last: asked, days }: WindowRequest, storedDays: number[], today: number): Window {
  const last = asked ?? storedDays.findLast((day) => day <= today) ?? today;
  return { last, days: days ?? clamp(last - (storedDays[0] ?? -Infinity) + 1, 1, USUAL_DAYS) };
}

/**
 * Why daily rates over this window are too low, if they are. `daily`: the picks of each day that had any, oldest first.
 */
export function windowWarnings(window: Window, firstRecord: number | undefined, daily: Map<number, number>): string[] {
  const total = sum([...daily.values()]);
  if (firstRecord === undefined || total <= 0) return [];
  const firstBusyDay = (days: number[]): number => {
    let picks = 0;
    for (const day of days) {
      picks += daily.get(day) ?? 0;
      if (picks > STRAY_SHARE * total) return day;
    }
    return window.last;
  };
  const first = firstDayOf(window);
  const from = firstBusyDay([...daily.keys()]);
  const to = firstBusyDay([...daily.keys()].reverse());
  // A weekend at either end is no gap.
  const isGap = (days: number): boolean => days > Math.max(3, window.days / 5);
  const thinned = 'so the figures for a day are too low';
  return [
    first < firstRecord
      ? `The window starts on ${dayText(first)}, before the first record on ${dayText(firstRecord)}, ${thinned}.`
      : isGap(from - first) &&
        `The window starts on ${dayText(first)}, but has next to no picks before ${dayText(from)}, ${thinned}.`,
    isGap(window.last - to) &&
      `The window ends on ${dayText(window.last)}, but has next to no picks after ${dayText(to)}, ${thinned}.`,
  ].filter((warning) => warning !== false);
}
