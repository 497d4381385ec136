import { durationIn, type LineReader, type LogFormat, lineOf } from '../decode/access-log/format.ts';
import { IIS } from '../decode/access-log/iis.ts';
import { timeReader } from '../decode/access-log/log-time.ts';
import { patternFormat } from '../decode/access-log/pattern.ts';
import { asText, type Json } from '../support/json.ts';
import { SECOND } from '../support/units.ts';
import type { Zone } from '../time/zone.ts';
import type { AccessLogFile } from './definition/source.ts';
import type { Reader } from './reader.ts';
import type { AccessLogSettings } from './settings.ts';

type Keys = Exclude<AccessLogFile['format'], string>;

const ROLES = ['time', 'path', 'user_agent', 'status', 'duration_ms', 'duration_s'] as const;
type Role = (typeof ROLES)[number];

/** A format whose lines have named fields. `split` gives undefined for a line that does not fit. */
interface NamedFields {
  names: string[];
  split(line: string): ((name: Role) => string) | undefined;
}

function fieldsOfJson(keys: Keys, here: Reader): NamedFields {
  const expressions = new Map(ROLES.map((role) => [role, here.at(role).expression(keys[role])]));
  return {
    names: ROLES.filter((role) => keys[role] !== undefined),
    split(line) {
      const entry = JSON.parse(line) as Json;
      return (role) => asText(expressions.get(role)?.read(entry) ?? '');
    },
  };
}

function fieldsOfPattern(text: string, here: Reader): NamedFields {
  const pattern = here.attempt(() => new RegExp(text));
  const names = Array.from(text.matchAll(/\(\?<(\w+)>/g), ([, name = '']) => name);
  for (const name of names)
    if (!ROLES.includes(name as Role)) here.problem(`has an unknown group "${name}". Choose from: ${ROLES.join(', ')}`);
  return {
    names,
    split(line) {
      const groups = pattern?.exec(line)?.groups;
      return groups && ((role) => groups[role] ?? '');
    },
  };
}

function namedFormat(keys: Keys, zone: Zone, here: Reader): LogFormat {
  const { pattern } = keys;
  const { names, split } =
    pattern === undefined ? fieldsOfJson(keys, here) : fieldsOfPattern(pattern, here.at('pattern'));
  const isInSeconds = names.includes('duration_s');
  if (pattern !== undefined && Object.keys(keys).length > 1)
    here.problem('takes either pattern or the keys for JSON lines');
  if (!names.includes('time')) here.problem('needs time: the field that says when a request ended');
  if (names.includes('duration_ms') === isInSeconds)
    here.problem('needs one of duration_ms and duration_s: the field that says how long a request took');
  const createReader = (): LineReader => {
    const timeOf = timeReader(zone);
    return (line) => {
      try {
        const field = split(line);
        if (!field) return undefined;
        const duration = field(isInSeconds ? 'duration_s' : 'duration_ms');
        const texts = { duration, path: field('path'), userAgent: field('user_agent'), status: field('status') };
        return lineOf(timeOf(field('time')), durationIn(duration, isInSeconds ? SECOND : 1), texts);
      } catch {
        return undefined;
      }
    };
  };
  return {
    hasPath: names.includes('path'),
    hasUserAgent: names.includes('user_agent'),
    hasStatus: names.includes('status'),
    hasHeadings: false,
    createReader,
  };
}

function readFormat(given: AccessLogFile['format'], zone: Zone, here: Reader): LogFormat {
  if (typeof given !== 'string') return namedFormat(given, zone, here);
  if (given.toLowerCase() === 'iis') return IIS;
  const format = here.attempt(() => patternFormat(given, zone));
  if (/%T/.test(given) && !/%D|s\}T/.test(given))
    here.warn(
      '%T is in whole seconds under Apache, and Tomcat from 10 on. There, log %D. Under Tomcat 9, %T is right.',
    );
  return format ?? IIS;
}

export function readAccessLog(file: AccessLogFile, zone: Zone, here: Reader): AccessLogSettings {
  const format = readFormat(file.format, zone, here.at('format'));
  const { scans } = file;
  if (scans !== undefined && !format.hasPath) here.at('scans').problem("needs the request's path in format");
  if (scans === undefined && !format.hasUserAgent)
    here
      .at('format')
      .problem("has no user agent, so Pickpace's own requests would count as scans. Add it, or set scans");
  return {
    path: here.path(file.path),
    format,
    scans: scans === undefined ? undefined : here.at('scans').attempt(() => new RegExp(scans)),
  };
}
