import { MINUTE } from '../support/units.ts';
import { fullYear, hourOf, MONTHS, type Moment, momentOf, monthNamed, OFFSET_PATTERN, WEEKDAYS } from './moment.ts';
import type { Zone } from './zone.ts';

// Date libraries are slow for each record, and drop everything below a millisecond.

/** A pattern such as `yyyy-MM-dd HH:mm:ss`, for reading and for writing. */
export interface TimePattern {
  /** Whether its text says which offset it is in. */
  hasOffset: boolean;
  read(text: string, zone: Zone): Moment | undefined;
  write(instant: number, zone: Zone): string;
}

interface Token {
  part: string;
  matches: string;
  write(wall: Date, offset: number): string;
}

const pad = (value: number, width: number): string => String(value).padStart(width, '0');

function digits(part: string, of: (wall: Date) => number, width: number): Token {
  return { part, matches: '\\d{1,2}', write: (wall) => pad(of(wall), width) };
}

function named(part: string, of: (wall: Date) => string | undefined, length: number): Token {
  return { part, matches: '[a-z]{3,9}', write: (wall) => (of(wall) ?? '').slice(0, length === 3 ? 3 : undefined) };
}

function offsetToken(run: string): Token {
  const separator = ['ZZZ', 'XX'].includes(run) ? '' : ':';
  const write = (_: Date, offset: number): string => {
    if (offset === 0 && run.startsWith('X')) return 'Z';
    const minutes = Math.round(Math.abs(offset) / MINUTE);
    return `${offset < 0 ? '-' : '+'}${pad(Math.floor(minutes / 60), 2)}${separator}${pad(minutes % 60, 2)}`;
  };
  return { part: 'offset', matches: OFFSET_PATTERN, write };
}

function tokenFor(run: string): Token {
  const { length } = run;
  switch (run[0]) {
    case 'y':
      if (length === 2)
        return { part: 'year', matches: '\\d\\d', write: (wall) => pad(wall.getUTCFullYear() % 100, 2) };
      return { part: 'year', matches: '\\d{4}', write: (wall) => pad(wall.getUTCFullYear(), 4) };
    case 'M':
      if (length > 2) return named('monthName', (wall) => MONTHS[wall.getUTCMonth()], length);
      return digits('month', (wall) => wall.getUTCMonth() + 1, length);
    case 'd':
      return digits('day', (wall) => wall.getUTCDate(), length);
    case 'E':
      return named('weekday', (wall) => WEEKDAYS[wall.getUTCDay()], length);
    case 'H':
      return digits('hour', (wall) => wall.getUTCHours(), length);
    case 'h':
      return digits('hour', (wall) => wall.getUTCHours() % 12 || 12, length);
    case 'm':
      return digits('minute', (wall) => wall.getUTCMinutes(), length);
    case 's':
      return digits('second', (wall) => wall.getUTCSeconds(), length);
    case 'S':
    case 'u': {
      const width = run === 'u' ? 3 : length;
      return {
        part: 'fraction',
        matches: '\\d{1,9}',
        write: (wall) => pad(wall.getUTCMilliseconds(), 3).padEnd(width, '0').slice(0, width),
      };
    }
    case 'a':
      return { part: 'meridiem', matches: '[ap]m', write: (wall) => (wall.getUTCHours() < 12 ? 'AM' : 'PM') };
    case 'Z':
    case 'X':
      return offsetToken(run);
    default:
      throw new Error(
        `"${run}" is not part of a time pattern. Use yyyy, MM, dd, HH, mm, ss, SSS and ZZ, and put other letters in 'quotes'`,
      );
  }
}

function tokenise(pattern: string): (Token | string)[] {
  return [...pattern.matchAll(/'([^']*)'|([a-zA-Z])\2*|./gs)].map(([run, quoted, letter]) => {
    if (quoted !== undefined) return quoted || "'";
    return letter && run !== 'T' ? tokenFor(run) : run;
  });
}

function expressionFor(pieces: (Token | string)[]): RegExp {
  const sources = pieces.map((piece, at) => {
    if (typeof piece === 'string') return piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/ /g, '\\s+');
    // Digits with nothing between them have to keep their width.
    const packed = [pieces[at - 1], pieces[at + 1]].some(
      (next) => typeof next === 'object' && next.matches.startsWith('\\d'),
    );
    return `(?<${piece.part}>${packed && piece.matches === '\\d{1,2}' ? '\\d\\d' : piece.matches})`;
  });
  return new RegExp(`^${sources.join('')}$`, 'i');
}

/** Throws, with the fix, on a pattern that could not name a date. */
export function compilePattern(pattern: string): TimePattern {
  const pieces = tokenise(pattern);
  const parts = pieces.flatMap((piece) => (typeof piece === 'string' ? [] : [piece.part.replace('Name', '')]));
  if (new Set(parts).size < parts.length || !['year', 'month', 'day'].every((part) => parts.includes(part))) {
    throw new Error('a time pattern needs one year (yyyy), one month (MM) and one day (dd); minutes are mm');
  }
  if (/h/.test(pattern.replace(/'[^']*'/g, '')) && !parts.includes('meridiem')) {
    throw new Error('hh counts to 12 and needs "a" for AM or PM; the 24-hour clock is HH');
  }
  const expression = expressionFor(pieces);
  return {
    hasOffset: parts.includes('offset'),
    read(text, zone) {
      const found = expression.exec(text)?.groups;
      if (!found) return undefined;
      const {
        year = '',
        month,
        monthName = '',
        day,
        hour = 0,
        minute = 0,
        second = 0,
        fraction = '',
        meridiem,
        offset,
      } = found;
      const date = { year: fullYear(year), month: month ? Number(month) : monthNamed(monthName), day: Number(day) };
      return momentOf(
        {
          ...date,
          hour: hourOf(Number(hour), meridiem),
          minute: Number(minute),
          second: Number(second),
          fraction,
          offset,
        },
        zone,
      );
    },
    write(instant, zone) {
      const wall = new Date(zone.toWall(Math.floor(instant)));
      return pieces
        .map((piece) => (typeof piece === 'string' ? piece : piece.write(wall, zone.offsetAt(instant))))
        .join('');
    },
  };
}
