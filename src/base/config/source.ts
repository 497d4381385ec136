import { digestOf } from '../support/text.ts';
import { DAY, HOUR, MEBIBYTE, MINUTE, parseRate, parseSize, SECOND } from '../support/units.ts';
import { Zone } from '../time/zone.ts';
import { readAccessLog } from './access-log.ts';
import { readAuth } from './auth.ts';
import type { ConfigFile } from './definition/root.ts';
import type { SourceFile, WindowFile } from './definition/source.ts';
import { readEndpoint } from './endpoint.ts';
import { compileExpression } from './expression.ts';
import { readCoordinates } from './layout.ts';
import type { Reader } from './reader.ts';
import { checkRelations } from './relations.ts';
import { checkHeaders, readPlaceholders } from './request.ts';
import type { Endpoint, Pacing, PressureSettings, Source, TimeWindow, VelocitySettings } from './settings.ts';

const WEEK = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
// A body has to fit in one string.
const MAX_BODY_BYTES = 500 * MEBIBYTE;

function readWindows(files: WindowFile[], here: Reader): TimeWindow[] {
  return files.map((file, index) => {
    const minuteOf = (key: 'from' | 'to'): number => {
      const [, hour, minute] = /^([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(?::00)?$/.exec(file[key]) ?? [];
      return here
        .at(index, key)
        .expect(hour ? Number(hour) * 60 + Number(minute) : undefined, 'must be a time of day, such as "06:00"', 0);
    };
    return { days: (file.days ?? WEEK).map((day) => WEEK.indexOf(day)), from: minuteOf('from'), to: minuteOf('to') };
  });
}

function readZone(name: string, here: Reader): Zone {
  return here.expect(Zone.named(name), 'must be an IANA time zone, such as Europe/Berlin or America/Chicago', Zone.UTC);
}

function readPressure(file: NonNullable<SourceFile['pacing']['pressure']>, here: Reader): PressureSettings {
  checkHeaders(file.headers, here.at('headers'));
  const url = here.at('url').url(file.url);
  if (url.username) here.at('url').problem('must not hold credentials; use an Authorization header');
  return {
    url,
    headers: Object.fromEntries(
      Object.entries(file.headers).map(([name, value]) => [name.toLowerCase(), String(value)]),
    ),
    value: here.at('value').answerExpression(file.value) ?? compileExpression('@'),
    above: file.above,
    every: here.at('every').duration(file.every, 100),
  };
}

function readPacing(file: SourceFile['pacing'], zone: Zone, here: Reader): Pacing {
  // `impact` judges by max_slowdown under any policy.
  for (const key of ['scan_time', 'pressure'] as const)
    if (file[key] && file.policy !== 'yield') here.at(key).problem('works only under policy: yield');
  const maxSlowdown = here.at('max_slowdown').percent(file.max_slowdown ?? '10%');
  if (maxSlowdown < 0.01) here.at('max_slowdown').problem('must be from 1% to 100%, since any request costs something');
  return {
    maxSlowdown,
    scannerCallMs: file.scan_time ? here.at('scan_time').duration(file.scan_time, 1) : undefined,
    pressure: file.pressure && readPressure(file.pressure, here.at('pressure')),
    accessLog: file.access_log && readAccessLog(file.access_log, zone, here.at('access_log')),
    group: file.group,
    policy: file.policy,
    maxConcurrency: file.max_concurrency,
    spacing: file.max_rate
      ? here.at('max_rate').expect(parseRate(file.max_rate), 'must be a rate such as 10/s or 300/m', 0)
      : 0,
    slowAbove: here.at('slow_above').duration(file.slow_above, 1),
    fastBelow: here.at('fast_below').duration(file.fast_below),
    window: file.window,
    batchInterval: here.at('batch_interval').duration(file.batch_interval, 1),
  };
}

function readVelocity(file: SourceFile['velocity'], endpoints: Endpoint[], here: Reader): VelocitySettings {
  const a = here.at('a').percent(file.a);
  const b = here.at('b').percent(file.b);
  if (a > b) here.at('a').problem('must not be above b');
  if (file.x > file.y) here.at('x').problem('must not be above y');
  const retentionDays = Math.ceil(here.at('retention').duration(file.retention, 1) / DAY);
  const halfLifeDays = here.at('half_life').duration(file.half_life, 1) / DAY;
  const { x, y, owner, tour, slots, items, layout } = file;
  const [, hours, minutes] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(file.day_starts) ?? [];
  for (const [key, name] of Object.entries({ owner, tour })) {
    const isMapped = (field: string): boolean => name === field || Boolean(name?.startsWith(`${field}.`));
    const feeds = endpoints.filter(
      ({ velocity }) => velocity === 'picks' || (velocity === 'counters' && key === 'owner'),
    );
    const lacking = feeds.find(({ fields }) => fields && !fields.some((field) => isMapped(field.name)));
    if (name !== undefined && lacking)
      here.at(key).warn(`"${name}" is not among the fields of ${lacking.name}, so its picks have no ${key}`);
  }
  return {
    retentionDays,
    dayStarts: here
      .at('day_starts')
      .expect(
        minutes ? Number(hours) * HOUR + Number(minutes) * MINUTE : undefined,
        'must be a time of day, such as "06:00"',
        0,
      ),
    layout: {
      depot: here.at('layout', 'depot').attempt(() => readCoordinates('depot', layout.depot)),
      crossAisles: here
        .at('layout', 'cross_aisles')
        .attempt(() => readCoordinates('cross aisles', layout.cross_aisles)),
      aislesAlong: layout.aisles_along,
      route: layout.route,
    },
    a,
    b,
    x,
    y,
    halfLifeDays,
    owner,
    tour,
    slots: slots && here.path(slots),
    items: items && here.path(items),
  };
}

export function readSource(name: string, file: SourceFile, root: ConfigFile, here: Reader): Source {
  const { retry, pacing, schedule, stream } = file;
  if (file.base_url === undefined && Object.values(file.endpoints).some(({ request }) => request))
    here.problem(`add the key "base_url", the WMS's address`);
  const baseUrl = here.at('base_url').url(file.base_url ?? 'http://unused.invalid');
  if (baseUrl.username || baseUrl.password)
    here.at('base_url').problem('must not hold credentials; use auth of type basic');
  const localZone = readZone(file.timezone, here.at('timezone'));
  const zone = file.api_timezone ? readZone(file.api_timezone, here.at('api_timezone')) : localZone;
  checkHeaders(file.headers, here.at('headers'));
  const minInterval = here.at('pacing', 'min_interval').duration(pacing.min_interval, 1);
  const maxInterval = pacing.max_interval
    ? here.at('pacing', 'max_interval').duration(pacing.max_interval, minInterval)
    : 300 * SECOND;
  const around = {
    source: file,
    zone,
    minInterval,
    maxInterval,
    redactionKey: root.redaction_key,
    partitionFields: Object.values(root.sinks).flatMap((sink) =>
      sink.type === 'kafka' && sink.partition_by && (sink.sources?.includes(name) ?? true) ? sink.partition_by : [],
    ),
    lookedIn: new Set(
      Object.values(file.endpoints).flatMap(({ lookup = {} }) => Object.values(lookup).map(({ endpoint }) => endpoint)),
    ),
    sourcePlaceholders: readPlaceholders(file.headers, here.at('headers')),
  };
  const endpoints = Object.entries(file.endpoints).map(([endpoint, given]) =>
    readEndpoint(endpoint, given, around, here.at('endpoints', endpoint)),
  );
  checkRelations(endpoints, here.at('endpoints'));
  const maxBody = here.at('max_body').expect(parseSize(file.max_body), 'must be a size with a unit, such as 32MiB', 0);
  if (maxBody > MAX_BODY_BYTES) here.at('max_body').problem('must be at most 500MiB; ask for smaller pages');
  const windows = (key: keyof typeof schedule): TimeWindow[] => readWindows(schedule[key], here.at('schedule', key));
  const tls = here.at('tls').tls(file.tls);
  return {
    name,
    signature: digestOf([{ ...file, endpoints: undefined }, tls?.ca?.[0], tls?.cert]),
    baseUrl,
    zone,
    auth: file.auth && readAuth(file.auth, here.at('auth')),
    headers: file.headers,
    tls,
    timeout: Math.min(DAY, here.at('timeout').duration(file.timeout, 1)),
    maxBody,
    retry: {
      ...retry,
      base: here.at('retry', 'base').duration(retry.base, 1),
      max: here.at('retry', 'max').duration(retry.max, 1),
    },
    pacing: readPacing(pacing, localZone, here.at('pacing')),
    schedule: {
      zone: localZone,
      peak: windows('peak'),
      blackout: windows('blackout'),
      maintenance: windows('maintenance'),
    },
    stream: {
      retention: here.at('stream', 'retention').duration(stream.retention, 1),
      maxBacklog: stream.max_backlog,
      maxDead: stream.max_dead,
    },
    dedupRetention: here.at('dedup', 'retention').duration(file.dedup.retention, SECOND),
    velocity: readVelocity(file.velocity, endpoints, here.at('velocity')),
    endpoints,
  };
}
