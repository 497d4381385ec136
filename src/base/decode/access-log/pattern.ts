// Access logs whose lines follow nginx's log_format, or a pattern of Apache, Tomcat or gunicorn.

import { SECOND } from '../../support/units.ts';
import type { Zone } from '../../time/zone.ts';
import { durationIn, type LineReader, type LogFormat, lineOf } from './format.ts';
import { timeReader } from './log-time.ts';

type Role = 'end' | 'start' | 'fraction' | 'offset' | 'duration' | 'path' | 'userAgent' | 'status';

interface Field {
  role?: Role;
  /** Milliseconds in one of its units. */
  unit?: number;
  /** How many blanks its text holds. */
  blanks?: number;
  /** Whether it has a value for each try, as in `502, 200`. */
  isList?: boolean;
  /** A lower one wins where two fields have one role. */
  rank?: number;
}

const VARIABLE = /\$\{\w+\}|\$\w+|%\(\S+?\)s|%%|%[<>!\d,]*(?:\{[^}]*\})?\^?[a-z]/gi;
const duration = (unit: number, rank = 0): Field => ({ role: 'duration', unit, rank });
const MICROSECONDS = 1 / SECOND;

const FIELDS: Record<string, Field> = {
  $msec: { role: 'end' },
  $time_iso8601: { role: 'end', rank: 1 },
  $time_local: { role: 'end', rank: 1, blanks: 1 },
  $request_time: duration(SECOND, 1),
  // It leaves out the time that a scanner's radio takes.
  $upstream_response_time: { ...duration(SECOND), isList: true },
  $status: { role: 'status' },
  $request: { role: 'path', blanks: 2 },
  $request_uri: { role: 'path' },
  $uri: { role: 'path' },
  $http_user_agent: { role: 'userAgent' },

  '%t': { role: 'start', rank: 1, blanks: 1 },
  '%{sec}t': { role: 'start', rank: 1 },
  '%{msec}t': { role: 'start' },
  '%{usec}t': { role: 'start' },
  '%{end:sec}t': { role: 'end', rank: 1 },
  '%{end:msec}t': { role: 'end' },
  '%{end:usec}t': { role: 'end' },
  '%{msec_frac}t': { role: 'fraction', unit: 1 },
  '%{usec_frac}t': { role: 'fraction', unit: MICROSECONDS },
  '%{%z}t': { role: 'offset' },
  '%D': duration(MICROSECONDS, 1),
  '%{us}T': duration(MICROSECONDS),
  '%{ms}T': duration(1),
  '%T': duration(SECOND, 2),
  '%r': { role: 'path', blanks: 2 },
  '%s': { role: 'status' },
  '%U': { role: 'path' },
  '%{user-agent}i': { role: 'userAgent' },

  '%(t)s': { role: 'end', blanks: 1 },
  '%(D)s': duration(MICROSECONDS),
  '%(L)s': duration(SECOND),
  '%(M)s': duration(1, 1),
  '%(r)s': { role: 'path', blanks: 2 },
  '%(s)s': { role: 'status' },
  '%(U)s': { role: 'path' },
  '%(a)s': { role: 'userAgent' },
  '%({user-agent}i)s': { role: 'userAgent' },
};

function fieldFor(variable: string): Field {
  const name = variable
    .replace(/^\$\{(\w+)\}$/, '$$$1')
    .replace(/^%[<>!\d,]+/, '%')
    .replace(/\{(?:begin:)?(.*)\}/, (_, inner: string) => `{${inner.toLowerCase()}}`);
  const hasOwnLayout = /^%\{.*\}t$/.test(name);
  const known = FIELDS[name] ?? FIELDS[name.replace(/end:(?=%z|.sec_frac)/, '')];
  if (known || !hasOwnLayout) return known ?? { isList: name.startsWith('$upstream_') };
  return { role: name.startsWith('%{end:') ? 'end' : 'start', rank: 1, blanks: name.split(' ').length - 1 };
}

function adviceFor(text: string): { duration: string; time: string } {
  if (text.includes('%(')) return { duration: '%(D)s', time: '%(t)s' };
  return text.includes('$')
    ? { duration: '$request_time', time: '$msec' }
    : { duration: '%D (under Tomcat 9, %T)', time: '%t' };
}

/** Accepts the text as it stands in nginx.conf or httpd.conf, with its quotes. */
function unquoted(text: string): string {
  const parts = /^\s*(?:log_format\s+\w+\s+(?:escape=\w+\s+)?)?('.*')\s*;?\s*$/s.exec(text)?.[1]?.match(/'[^']*'/g);
  const [, ofApache] = /^\s*(?:LogFormat\s+)?"((?:[^"\\]|\\.)*)"(?:\s+[\w-]+)?\s*$/.exec(text) ?? [];
  return (parts?.map((part) => part.slice(1, -1)).join('') ?? ofApache ?? text.trim())
    .replaceAll('\\"', '"')
    .replaceAll('\\t', '\t')
    .replaceAll('&quot;', '"');
}

/**
 * Where a field ends: at the text that follows it in the pattern.
 * It only searches forwards, so no line can make it slow.
 */
function endOfField(line: string, from: number, { next, blanks = 0, isList }: Field & { next: string }): number {
  if (next === '') return line.length;
  let at = from;
  for (let passed = 0; passed < blanks && next.startsWith(' '); passed++) at = line.indexOf(' ', at) + 1 || at;
  at = line.indexOf(next, at);
  const listGoesOn = (): boolean => /^(, |. : |: )/.test(line.slice(at - 1, at + 3));
  while (isList && at > 0 && next.startsWith(' ') && listGoesOn()) at = line.indexOf(next, at + 1);
  // gunicorn escapes quotes but not backslashes, so the last quote counts even where it seems escaped.
  while (
    at > 0 &&
    next.startsWith('"') &&
    line[at - 1] === '\\' &&
    line[at - 2] !== '\\' &&
    line.includes(next, at + 1)
  )
    at = line.indexOf(next, at + 1);
  return at;
}

/** Throws where the pattern lacks a time or a duration. */
export function patternFormat(given: string, zone: Zone): LogFormat {
  const text = unquoted(given);
  const [before = '', ...after] = text.split(VARIABLE);
  const all = (text.match(VARIABLE) ?? []).map((variable, at) => ({ ...fieldFor(variable), next: after[at] ?? '' }));
  // Fields with nothing between them, as in %U%q, are read as one.
  const fields = all.flatMap((field, at) => {
    const last = all.findIndex((other, index) => index >= at && (other.next !== '' || index === all.length - 1));
    return all[at - 1]?.next === '' ? [] : { ...field, next: all[last]?.next ?? '' };
  });
  const placesOf = (...roles: Role[]): number[] =>
    [...fields.keys()]
      .filter((at) => roles.some((role) => fields[at]?.role === role))
      .sort((a, b) => (fields[a]?.rank ?? 0) - (fields[b]?.rank ?? 0));
  const [timeAt] = placesOf('end', 'start');
  const [fractionAt = -1] = placesOf('fraction');
  const [offsetAt = -1] = placesOf('offset');
  const [pathAt = -1] = placesOf('path');
  const [agentAt = -1] = placesOf('userAgent');
  const [statusAt = -1] = placesOf('status');
  const durationsAt = placesOf('duration');
  if (durationsAt.length === 0)
    throw new Error(`has no duration. Add ${adviceFor(text).duration} to the server's log format, and here`);
  if (timeAt === undefined)
    throw new Error(`has no time. Add ${adviceFor(text).time} to the server's log format, and here`);

  const createReader = (): LineReader => {
    const timeOf = timeReader(zone);
    const values: string[] = [];
    return (line) => {
      if (!line.startsWith(before)) return undefined;
      let from = before.length;
      for (const [at, field] of fields.entries()) {
        const to = endOfField(line, from, field);
        if (to < 0) return undefined;
        values[at] = line.slice(from, to);
        from = to + field.next.length;
      }
      const durationAt = durationsAt.find((at) => values[at] !== '-') ?? durationsAt[0] ?? 0;
      const duration = values[durationAt] ?? '';
      const ms = durationIn(duration, fields[durationAt]?.unit ?? 1);
      const status = values[statusAt] ?? '200';
      if (!/^(\d{3}|-)$/.test(status)) return undefined;
      const fraction = fractionAt < 0 ? 0 : Number(values[fractionAt]) * (fields[fractionAt]?.unit ?? 0);
      const time = timeOf(`${values[timeAt]}${values[offsetAt] ?? ''}`) + fraction;
      // A time in whole seconds stays so, since the duration would only feign precision.
      const isStart = fields[timeAt]?.role === 'start';
      const sinceStart = fractionAt < 0 && fields[timeAt]?.rank ? Math.round(ms / SECOND) * SECOND : ms;
      const texts = { duration, status, path: values[pathAt] ?? '', userAgent: values[agentAt] ?? '' };
      return lineOf(time + (isStart ? sinceStart || 0 : 0), ms, texts);
    };
  };
  return {
    hasPath: pathAt >= 0,
    hasUserAgent: agentAt >= 0,
    hasStatus: statusAt >= 0,
    hasHeadings: false,
    createReader,
  };
}
