import {
  durationIn,
  isFailure,
  type LineReader,
  type LogFormat,
  MISSES_WAITS,
  pathIn,
} from '../decode/access-log/format.ts';
import { IIS } from '../decode/access-log/iis.ts';
import { timeReader } from '../decode/access-log/log-time.ts';
import { patternFormat } from '../decode/access-log/pattern.ts';
import { asText, type Json } from '../support/json.ts';
import { SECOND } from '../support/units.ts';
import type { Zone } from '../time/zone.ts';
import type { AccessLogFile } from './definition/source.ts';
import type { Reader } from './reader.ts';
import type { AccessLogSettings } from './settings.ts';

function jsonFormat(file: Exclude<AccessLogFile['format'], string>, zone: Zone, here: Reader): LogFormat {
  const [time, path, userAgent, status] = (['time', 'path', 'user_agent', 'status'] as const).map((key) =>
    here.at(key).expression(file[key]),
  );
  const duration = here.expression(file.duration_ms ?? file.duration_s);
  if ((file.duration_ms === undefined) === (file.duration_s === undefined))
    here.problem('needs one of duration_ms and duration_s: the field that says how long a request took');
  const createReader = (): LineReader => {
    const timeOf = timeReader(zone);
    return (line) => {
      try {
        const entry = JSON.parse(line) as Json;
        const end = timeOf(time?.read(entry));
        const ms = durationIn(String(duration?.read(entry)), file.duration_s ? SECOND : 1);
        if (Number.isNaN(end) || !(ms >= 0)) return undefined;
        const textOf = (field: typeof path): string => asText(field?.read(entry) ?? '');
        return {
          end,
          duration: ms,
          path: pathIn(textOf(path)),
          userAgent: textOf(userAgent),
          failed: isFailure(textOf(status)),
        };
      } catch {
        return undefined;
      }
    };
  };
  return {
    hasPath: path !== undefined,
    hasUserAgent: userAgent !== undefined,
    hasStatus: status !== undefined,
    missesWaits: false,
    hasHeadings: false,
    createReader,
  };
}

function readFormat(given: AccessLogFile['format'], zone: Zone, here: Reader): LogFormat {
  if (typeof given !== 'string') return jsonFormat(given, zone, here);
  if (given.toLowerCase() === 'iis') return IIS;
  const format = here.attempt(() => patternFormat(given, zone));
  if (/%T/.test(given) && !/%D|s\}T/.test(given))
    here.warn('%T is in whole seconds under Apache, and Tomcat from 10 on. There, log %{ms}T.');
  if (format?.missesWaits) here.warn(`${MISSES_WAITS}.`);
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
