import { formatDuration, SECOND } from '../../base/support/units.ts';

export const NONE = '–';

export function number(value: number | null | undefined, digits = 0): string {
  return value === null || value === undefined
    ? NONE
    : value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const percent = (share: number, digits = 0): string => `${number(share * 100, digits)}%`;
export const seconds = (value: number | null | undefined): string =>
  value === null || value === undefined ? NONE : formatDuration(value * SECOND);

/** A time in UTC, to the second. Anything else, such as a sequence number, stays as it is. */
export const moment = (text: string | null): string =>
  text?.replace(/^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d).*Z$/, '$1 $2') ?? NONE;

export const matches = (search: string, ...texts: (string | null)[]): boolean =>
  texts.some((text) => text?.toLowerCase().includes(search.trim().toLowerCase()));

/** The time of day in UTC, which is the zone of every chart and table but those of picks. */
export const clock = (ms: number): string => `${new Date(ms).toISOString().slice(11, 19)} UTC`;

/** A pick's time on the warehouse's own clock, to the second. */
export const localMoment = (text: string | null, timeZone: string): string =>
  text ? new Date(text).toLocaleString('sv-SE', { timeZone }) : NONE;
