import { DAY, HOUR, MINUTE, SECOND } from '../support/units.ts';
import type { Zone } from './zone.ts';

/** An instant. The fraction stays text, so that no precision is lost or added. */
export interface Moment {
  /** Whole seconds since 1970, in milliseconds. */
  whole: number;
  fraction: string;
}

export interface ClockReading {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  fraction: string;
  /** Such as `Z`, `+01:00` or `-0500`. Left out: the time is local. */
  offset?: string | undefined;
}

export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
export const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
export const OFFSET_PATTERN = 'Z|(?:UTC|GMT)?[+-]\\d{1,2}(?::?\\d\\d)?|UTC|GMT';

/** 1 to 12, or 0 for a name that is no month's. */
export function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => name.length >= 3 && month.toLowerCase().startsWith(name.toLowerCase())) + 1;
}

export function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

export function hourOf(hour: number, meridiem: string | undefined): number {
  if (!meridiem) return hour;
  return hour > 12 ? Number.NaN : (hour % 12) + (/^p/i.test(meridiem) ? 12 : 0);
}

function offsetMs(offset: string): number {
  if (offset === 'Z') return 0;
  const [, sign, hours = '0', minutes = '0'] = /([+-])(\d{1,2}?):?(\d\d)?$/.exec(offset) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) return Number.NaN;
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

/** Days since 1970, or NaN for a date that the calendar lacks. */
function civilDay(year: number, month: number, day: number): number {
  if (month < 1 || month > 12 || day < 1) return Number.NaN;
  // Date.UTC reads years below 100 as 19xx; the calendar repeats every 400 years.
  const at = Date.UTC(year + 400, month - 1, day);
  return day > 28 && at >= Date.UTC(year + 400, month, 1) ? Number.NaN : at / DAY - 146_097;
}

export function momentOf(reading: ClockReading, zone: Zone): Moment | undefined {
  const { hour, minute, second, fraction, offset } = reading;
  const endOfDay = hour === 24 && minute === 0 && second === 0;
  if ((hour > 23 && !endOfDay) || minute > 59 || second > 60) return undefined;
  const wall =
    civilDay(reading.year, reading.month, reading.day) * DAY + hour * HOUR + minute * MINUTE + second * SECOND;
  if (Number.isNaN(wall)) return undefined;
  const whole = offset === undefined ? zone.fromWall(wall) : wall - offsetMs(offset);
  return Number.isNaN(whole) ? undefined : { whole, fraction };
}

export function epochMs({ whole, fraction }: Moment): number {
  if (fraction.length === 3) return whole + Number(fraction);
  return fraction === '' ? whole : whole + Number(`0.${fraction}`) * SECOND;
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, n) => String(n).padStart(2, '0'));
const lastDay = { day: Number.NaN, text: '' };

/** `yyyy-MM-dd` of a day counted from 1970. Rows come in runs of one day, and Date is slow. */
export function dayText(day: number): string {
  if (day !== lastDay.day) Object.assign(lastDay, { day, text: new Date(day * DAY).toISOString().slice(0, -14) });
  return lastDay.text;
}

export function rfc3339({ whole, fraction }: Moment): string {
  const day = Math.floor(whole / DAY);
  const seconds = Math.floor((whole - day * DAY) / SECOND);
  const clock = `${TWO_DIGITS[Math.floor(seconds / 3600)]}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${dayText(day)}T${clock}${fraction === '' ? '' : `.${fraction}`}Z`;
}

export function momentOfInstant(instant: number): Moment {
  const whole = Math.floor(instant / SECOND) * SECOND;
  return { whole, fraction: instant === whole ? '' : String(instant - whole).padStart(3, '0') };
}
