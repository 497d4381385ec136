import { isObject, type Json, type JsonObject } from '../support/json.ts';
import { DAY, SECOND } from '../support/units.ts';
import { fullYear, hourOf, type Moment, momentOf, monthNamed, OFFSET_PATTERN } from './moment.ts';
import type { TimePattern } from './pattern.ts';
import type { Zone } from './zone.ts';

export type TimeFormat = 'iso' | 'epoch_s' | 'epoch_ms' | TimePattern;

export type DayOrder = 'day_first' | 'month_first';

/** `ambiguous`: a date that could be day-first or month-first. */
export type TimeReading = Moment | 'ambiguous' | undefined;

const CLOCK = `(?:(?:T|,?\\s+|:)(\\d{1,2}):(\\d\\d|\\d(?=:))(?::(\\d{1,2})(?:[.,](\\d{1,9}))?)?\\s*([ap]m)?)?\\s*(${OFFSET_PATTERN})?`;
const spelling = (date: string): RegExp => new RegExp(`^${date}${CLOCK}$`, 'i');
const YEAR_FIRST = spelling('(\\d{4})[-/.](\\d{1,2})[-/.](\\d{1,2})');
const YEAR_LAST = spelling('(\\d{1,2})[-/.](\\d{1,2})[-/.](\\d{4}|\\d\\d)');
const DAY_AND_NAME = spelling('(?:[a-z]{3,9},?\\s+)?(\\d{1,2})\\.?[-\\s/]([a-z]{3,9})\\.?[-\\s/](\\d{4}|\\d\\d)');
const NAME_AND_DAY = spelling('(?:[a-z]{3,9},?\\s+)?([a-z]{3,9})\\.?\\s(\\d{1,2}),?\\s(\\d{4})');
const COMPACT = new RegExp(
  `^((?:19|20)\\d\\d)(\\d\\d)(\\d\\d)(?:T?(\\d\\d)(\\d\\d)(\\d\\d)(?:[.,](\\d{1,9}))?()(${OFFSET_PATTERN})?)?$`,
);
const EPOCH = /^(-?\d{1,16})(?:\.(\d{1,9}))?$/;
const MICROSOFT = /^\\?\/Date\((-?\d{1,15})(?:[+-]\d{4})?\)\\?\/$/;
const BLANK = /^(0{8}|0{2,4}[-/.]00[-/.]0{2,4}|1900-01-00|0?0[/.]0?1[/.]1900|0?1[/.]0?0[/.]1900)([T\s0:.Z]*)$/;
const FIRST_REAL_INSTANT = Date.UTC(1900, 0, 3);
const SERIAL_OF_1970 = 25_569;
const MAX_TIME_LENGTH = 64;
const LAST_INSTANT = Date.UTC(10_000, 0, 1);
const FIRST_INSTANT = Date.parse('0000-01-01T00:00:00Z');

// As seconds this is the year 5138, and as milliseconds 1973.
const MIN_EPOCH_MS = 1e11;
// Below this lie spreadsheet day numbers and plain counts, which are not guessed at.
const MIN_EPOCH_S = 1e8;

function withClock(year: number, month: number, day: number, found: RegExpExecArray, zone: Zone): Moment | undefined {
  const hour = hourOf(Number(found[4] ?? 0), found[8]);
  const minute = Number(found[5] ?? 0);
  const second = Number(found[6] ?? 0);
  return momentOf({ year, month, day, hour, minute, second, fraction: found[7] ?? '', offset: found[9] }, zone);
}

const UTC_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?Z$/;
const twoDigits = (text: string, at: number): number =>
  10 * text.charCodeAt(at) + text.charCodeAt(at + 1) - 11 * '0'.charCodeAt(0);

/** The spelling that every mapped time has. It is read by position, for speed. */
function readUtcTime(text: string, zone: Zone): Moment | undefined {
  const year = 100 * twoDigits(text, 0) + twoDigits(text, 2);
  const month = twoDigits(text, 5);
  const day = twoDigits(text, 8);
  const hour = twoDigits(text, 11);
  const minute = twoDigits(text, 14);
  const second = twoDigits(text, 17);
  return momentOf({ year, month, day, hour, minute, second, fraction: text.slice(20, -1), offset: 'Z' }, zone);
}

function fromEpoch(count: number, below: string, unit: 'epoch_s' | 'epoch_ms'): Moment | undefined {
  const ms = unit === 'epoch_s' ? count * SECOND : count;
  if (ms >= LAST_INSTANT || ms < FIRST_INSTANT || (ms < 0 && below !== '')) return undefined;
  if (unit === 'epoch_s') return { whole: ms, fraction: below };
  const whole = Math.floor(ms / SECOND) * SECOND;
  return { whole, fraction: ms === whole && below === '' ? '' : String(ms - whole).padStart(3, '0') + below };
}

function readEpoch(text: string, format: TimeFormat | undefined): Moment | undefined {
  const [, digits, below = ''] = EPOCH.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const count = Number(digits);
  if (format === 'epoch_s' || format === 'epoch_ms') return fromEpoch(count, below, format);
  return count < MIN_EPOCH_S ? undefined : fromEpoch(count, below, count < MIN_EPOCH_MS ? 'epoch_s' : 'epoch_ms');
}

function orderIn(found: RegExpExecArray): DayOrder | 'either' | undefined {
  const first = Number(found[1]);
  const second = Number(found[2]);
  if (first <= 12 && second > 12) return 'month_first';
  // With two digits the year could stand at either end.
  if (found[3]?.length === 2) return 'either';
  if (first > 12) return second <= 12 ? 'day_first' : undefined;
  return first === second ? undefined : 'either';
}

/**
 * The order that one date proves; `either` where it has two meanings, and undefined where the order does not matter.
 */
export function orderShownBy(text: string): DayOrder | 'either' | undefined {
  const found = text.length > MAX_TIME_LENGTH ? null : YEAR_LAST.exec(text.trim());
  return found && !BLANK.test(found[0]) ? orderIn(found) : undefined;
}

function readYearLast(found: RegExpExecArray, zone: Zone, known: DayOrder | undefined): TimeReading {
  const shown = orderIn(found);
  if (shown === 'either' && !known) return 'ambiguous';
  const [day, month] =
    (shown === 'either' ? known : shown) === 'month_first' ? [found[2], found[1]] : [found[1], found[2]];
  return withClock(fullYear(found[3] ?? ''), Number(month), Number(day), found, zone);
}

/** Whether this is what a database or a spreadsheet writes for "no date": zeros, or its calendar's first day. */
export function isBlankTime(value: Json, read: TimeReading): boolean {
  return typeof read === 'object'
    ? read.whole < FIRST_REAL_INSTANT
    : typeof value === 'string' && BLANK.test(value.trim());
}

/** A spreadsheet's count of days since the end of 1899, for the years from 1954 to 2119. */
export function readSerialDate(value: Json, zone: Zone): Moment | undefined {
  const days = /^\d{5}([.,]\d+)?$/.test(String(value)) ? Number(String(value).replace(',', '.')) : 0;
  return days >= 20_000 && days < 80_000 ? { whole: zone.fromWall(serialWallTime(days)), fraction: '' } : undefined;
}

/** Rounded to the second, since a fraction of a day cannot hold one exactly. */
export function serialWallTime(days: number): number {
  return Math.round(((days - SERIAL_OF_1970) * DAY) / SECOND) * SECOND;
}

function readSpelled(text: string, zone: Zone, hasPattern: boolean, order?: DayOrder): TimeReading {
  if (UTC_TIME.test(text)) return readUtcTime(text, zone);
  let found = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  if (found) return withClock(Number(found[1]), Number(found[2]), Number(found[3]), found, zone);
  found = MICROSOFT.exec(text);
  if (found) return fromEpoch(Number(found[1]), '', 'epoch_ms');
  found = DAY_AND_NAME.exec(text);
  if (found) return withClock(fullYear(found[3] ?? ''), monthNamed(found[2] ?? ''), Number(found[1]), found, zone);
  found = NAME_AND_DAY.exec(text);
  if (found) return withClock(Number(found[3]), monthNamed(found[1] ?? ''), Number(found[2]), found, zone);
  // A date that contradicts the pattern's order says that the pattern is wrong, and must not pass.
  found = hasPattern ? null : YEAR_LAST.exec(text);
  return found ? readYearLast(found, zone, order) : undefined;
}

/** A time that comes as an object, such as `{ year, month, day, hour, minute, second, microsecond }`. */
function readParts(
  { year, month, day, hour = 0, minute = 0, second = 0, microsecond = 0, ...rest }: JsonObject,
  zone: Zone,
): Moment | undefined {
  const parts = [year, month, day, hour, minute, second, microsecond];
  // An offset in a spelling that is not known must not be passed over.
  if (
    !parts.every((part) => Number.isInteger(part) && Number(part) >= 0) ||
    Object.keys(rest).some((name) => /zone|offset|^tz/i.test(name))
  )
    return undefined;
  const fraction = microsecond === 0 ? '' : String(microsecond).padStart(6, '0');
  const clock = { hour: Number(hour), minute: Number(minute), second: Number(second), fraction };
  return momentOf({ year: Number(year), month: Number(month), day: Number(day), ...clock }, zone);
}

/** Reads a time by its format where one is given, and otherwise in any spelling that has one meaning. */
export function readTime(value: Json, zone: Zone, format?: TimeFormat, order?: DayOrder): TimeReading {
  if (isObject(value)) return readParts(value, zone);
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = String(value).trim();
  if (text.length > MAX_TIME_LENGTH) return undefined;
  if (typeof format === 'object') return format.read(text, zone) ?? readSpelled(text, zone, true);
  if (format === 'epoch_s' || format === 'epoch_ms') return readEpoch(text, format) ?? readSpelled(text, zone, false);
  return readSpelled(text, zone, false, order) ?? readEpoch(text, format);
}
