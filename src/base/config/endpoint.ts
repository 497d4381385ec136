import { isEncoding } from '../decode/text.ts';
import { digestOf, suggest } from '../support/text.ts';
import { DAY, MINUTE, parseDuration, SECOND } from '../support/units.ts';
import { epochMs } from '../time/moment.ts';
import { compilePattern } from '../time/pattern.ts';
import { readTime, type TimeFormat } from '../time/read.ts';
import type { Zone } from '../time/zone.ts';
import type { RequestFile } from './definition/connection.ts';
import type { EndpointFile, FieldFile } from './definition/endpoint.ts';
import type { SourceFile } from './definition/source.ts';
import type { Reader } from './reader.ts';
import type { RecordSchema } from './record-schema.ts';
import { readLookups } from './relations.ts';
import { readRequest } from './request.ts';
import type { Endpoint, Field, Incremental, Paging, Position, SyncToken } from './settings.ts';
import { isInsideText } from './template.ts';

/** What an endpoint takes from the config around it. */
export interface Surroundings {
  source: SourceFile;
  zone: Zone;
  minInterval: number;
  maxInterval: number;
  sourcePlaceholders: string[];
  redactionKey: string | undefined;
  partitionFields: string[];
  /** The endpoints that others look in. */
  lookedIn: ReadonlySet<string>;
}

const NO_REQUEST: RequestFile = { method: 'GET', path: '', query: {}, headers: {} };

function readFormat(format: string, here: Reader): TimeFormat {
  if (format === 'iso' || format === 'epoch_s' || format === 'epoch_ms') return format;
  return here.attempt(() => compilePattern(format)) ?? 'iso';
}

export function sequenceNumber(text: string): Position | undefined {
  if (!/^-?\d{1,38}$/.test(text)) return undefined;
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
}

/** A position as a person writes it: a time, a span before now such as `-7d`, or a sequence number. */
export function readStart(text: string, format: Incremental['format'], zone: Zone): Incremental['start'] | undefined {
  if (format === 'number') {
    const at = sequenceNumber(text);
    return at === undefined ? undefined : { at };
  }
  const ago = text === 'now' ? 0 : text.startsWith('-') ? parseDuration(text.slice(1)) : undefined;
  if (ago !== undefined) return { ago };
  const moment = readTime(text, zone, text === '0' ? 'epoch_s' : format);
  return typeof moment === 'object' ? { at: epochMs(moment) } : undefined;
}

function readSyncToken(file: NonNullable<EndpointFile['incremental']>, here: Reader): SyncToken | undefined {
  if ((file.field === undefined) === (file.token === undefined))
    here.problem('needs either "field", the field that says when a record changed, or "token"');
  const next = here.at('token').answerExpression(file.token);
  for (const key of ['lookback', 'window', 'lag', 'sorted'] as const)
    if (next && file[key]) here.at(key).problem('works only with field');
  if (!next && file.expired) here.at('expired').problem('works only with token');
  return next && { next, first: file.start, expired: here.at('expired').answerExpression(file.expired) };
}

function readIncremental(
  file: NonNullable<EndpointFile['incremental']>,
  zone: Zone,
  here: Reader,
): Incremental | undefined {
  const { field, sorted, lookback } = file;
  if (field === undefined) return undefined;
  const window = file.window === undefined ? undefined : here.at('window').duration(file.window, SECOND);
  const lag = file.lag === undefined ? 0 : here.at('lag').duration(file.lag);
  if (file.format === 'number') {
    for (const key of ['window', 'lag'] as const)
      if (file[key]) here.at(key).problem('is a span of time, so it cannot stand beside format: number');
    const start = here
      .at('start')
      .expect(readStart(String(file.start ?? 0), 'number', zone), 'must be a whole number, since format is number', {
        at: 0,
      });
    const count = /^\d+$/.test(String(lookback ?? 0)) ? Number(lookback ?? 0) : undefined;
    return {
      field,
      sorted,
      window,
      lag,
      start,
      format: 'number',
      lookback: here.at('lookback').expect(count, 'must be a count, since format is number', 0),
    };
  }
  const format = readFormat(file.format, here.at('format'));
  const start = file.start === undefined ? { ago: 7 * DAY } : readStart(String(file.start), format, zone);
  return {
    field,
    sorted,
    window,
    lag,
    format,
    start: here
      .at('start')
      .expect(start, 'must be a time such as 2026-03-01T00:00:00Z, or a span before now such as -7d', { at: 0 }),
    lookback: lookback === undefined ? 5 * MINUTE : here.at('lookback').duration(String(lookback)),
  };
}

function readField(name: string, given: string | FieldFile, here: Reader): Field {
  const file: FieldFile = typeof given === 'string' ? { from: given } : given;
  const numeric = file.type === 'integer' || file.type === 'number';
  if (name === '__proto__') here.problem('is not allowed as a field name');
  if (file.format && file.type !== 'time') here.at('format').problem('works only with type: time');
  if (file.decimal && !numeric) here.at('decimal').problem('works only with type: integer or number');
  if ((file.min ?? file.max) !== undefined && file.type && !numeric) here.problem('min and max work only on numbers');
  if ((file.min ?? -Infinity) > (file.max ?? Infinity)) here.at('min').problem('must not be above max');
  // With no `from`, the field is read under its own name. If it has a default, it is a constant.
  const from = file.from ?? (file.default === undefined ? JSON.stringify(name) : undefined);
  return {
    ...file,
    name,
    from: here.expression(from),
    format: file.format ? readFormat(file.format, here.at('format')) : undefined,
  };
}

function readPaging(file: EndpointFile['paging'], here: Reader): Paging {
  const endsOnShortPage = 'end' in file && file.end === 'short_page';
  if (endsOnShortPage && !file.size) here.at('end').problem('short_page needs size');
  return {
    type: file.type,
    size: file.size,
    first: file.type === 'page' || file.type === 'offset' ? (file.first ?? 0) : 0,
    firstCursor: file.type === 'cursor' ? file.first : undefined,
    endsOnShortPage,
    next: here.at('next').answerExpression('next' in file ? file.next : undefined),
    hasMore: here.at('has_more').answerExpression('has_more' in file ? file.has_more : undefined),
  };
}

function checkPlaceholders(
  file: EndpointFile,
  request: RequestFile,
  used: Set<string>,
  { source: { auth } }: Surroundings,
  here: Reader,
): void {
  const { type, size } = file.paging;
  const needs: [string, unknown, string][] = [
    ['since', file.incremental, 'incremental'],
    ['size', size, 'paging.size'],
    ['offset', type === 'offset', 'paging of type offset'],
    ['page', type === 'page', 'paging of type page'],
    ['cursor', type === 'cursor', 'paging of type cursor'],
    ['parent', file.parent, 'parent'],
    [
      'token',
      auth?.type === 'login' ? auth.token : ['oauth2', 'bearer'].includes(auth?.type ?? ''),
      'auth of type oauth2 or bearer, or a login with a token',
    ],
  ];
  for (const [name, given, what] of needs) {
    if (used.has(name) && !given) here.at('request').problem(`{{${name}}} needs ${what}`);
  }
  if (['offset', 'page', 'cursor'].includes(type) && !used.has(type))
    here.at('paging').problem(`the request must use {{${type}}}, or every page would be the same`);
  if (file.parent && !used.has('parent')) here.at('parent').problem('the request must use {{parent.FIELD}}');
  for (const key of ['window', 'lag'] as const) {
    if (file.incremental?.[key] && !used.has('until'))
      here.at('incremental', key).problem('the request must use {{until}}');
  }
  if (
    file.paging.type === 'cursor' &&
    file.paging.first === undefined &&
    isInsideText('cursor', [request.query, request.headers, typeof request.body === 'object' ? request.body : null])
  ) {
    here
      .at('paging')
      .warn('{{cursor}} has no value on the first page, so the text around it is left out too; set paging.first');
  }
  if (file.incremental && !used.has('since') && !(file.incremental.token && type === 'link'))
    here.at('incremental').warn('the request does not use {{since}}, so every poll reads everything');
}

function checkCombinations(file: EndpointFile, around: Surroundings, here: Reader): void {
  const mapped = file.fields && Object.keys(file.fields);
  const mustBeMapped = (name: string, place: Reader): void => {
    if (mapped && !mapped.some((field) => name === field || name.startsWith(`${field}.`)))
      place.problem(`"${name}" is not among fields. ${suggest(name, mapped)}`);
  };
  for (const [index, name] of file.key.entries()) mustBeMapped(name, here.at('key', index));
  if (file.incremental?.field) mustBeMapped(file.incremental.field, here.at('incremental', 'field'));
  if (/^[a-z]+:\/\//i.test(file.request?.path ?? ''))
    here.at('request', 'path').problem('is a path below base_url, not a whole URL');
  if (file.deletes === true && (file.incremental || (file.parent && !file.reconcile.every)))
    here
      .at('deletes')
      .problem(
        'needs polls that list every record, so it cannot stand beside incremental, and a child needs reconcile.every; see deleted and deletes.within',
      );
  if (typeof file.deletes === 'object') {
    if (!file.explode) here.at('deletes', 'within').problem('needs explode');
    for (const [index, name] of file.deletes.within.entries()) mustBeMapped(name, here.at('deletes', 'within', index));
  }
  if (file.parent && (file.incremental || file.quarantine))
    here.at('parent').problem('cannot stand beside incremental or quarantine: the parent decides what is read');
  const { encoding, separator, format } = file.response;
  if (encoding !== undefined && !isEncoding(encoding))
    here.at('response', 'encoding').problem('must be an encoding such as windows-1250 or shift_jis');
  if (separator !== undefined && format !== 'csv')
    here.at('response', 'separator').problem('works only with format: csv');
  if (separator !== undefined && !/^[^"\r\n]$/.test(separator))
    here.at('response', 'separator').problem('must be one character; a tab is "\\t"');
  if (format === 'xml' && !file.response.records) here.at('response').problem('xml needs records, such as Picks.Pick');
  if (Object.values(file.redact).includes('hash') && !around.redactionKey)
    here.at('redact').problem('hash needs redaction_key at the top of the config');
}

function readIntervals(
  { pacing }: EndpointFile,
  around: Surroundings,
  here: Reader,
): Pick<Endpoint, 'minInterval' | 'maxInterval'> {
  const minInterval = pacing.min_interval
    ? here.at('min_interval').duration(pacing.min_interval, 1)
    : around.minInterval;
  const maxInterval = pacing.max_interval
    ? here.at('max_interval').duration(pacing.max_interval, minInterval)
    : Math.max(around.maxInterval, minInterval);
  return { minInterval, maxInterval };
}

export function readEndpoint(name: string, file: EndpointFile, around: Surroundings, here: Reader): Endpoint {
  const { request = NO_REQUEST, response, reconcile, incremental } = file;
  const placeholders = new Set([...around.sourcePlaceholders, ...readRequest(request, here.at('request'))]);
  if (file.request) checkPlaceholders(file, request, placeholders, around, here);
  else if (file.parent || file.deletes === true || file.paging.type !== 'none' || response.total)
    here.problem('add the key "request". Only an endpoint that just takes imports has none');
  checkCombinations(file, around, here);
  const schemaAt = (key: 'schema' | 'warn_schema'): RecordSchema | undefined => {
    const reference = file[key];
    return reference === undefined ? undefined : here.at(key).attempt(() => here.schemas.load(reference));
  };
  const inResponse = (key: 'records' | 'total' | 'error' | 'throttled' | 'expired'): Endpoint['where'] =>
    here.at('response', key).answerExpression(response[key]);
  const schema = schemaAt('schema') ?? here.schemas.load('pick');
  const warnSchema = schemaAt('warn_schema');
  const intervals = readIntervals(file, around, here.at('pacing'));
  const hashes = Object.values(file.redact).includes('hash');
  const deletesWithin = typeof file.deletes === 'object' ? file.deletes.within : undefined;
  const { owner, tour } = around.source.velocity;
  const isLookedIn = around.lookedIn.has(name);
  const positionKind = incremental && [
    incremental.field ?? incremental.token,
    incremental.format === 'number',
    file.fields?.[incremental.field ?? ''],
    around.zone.name,
  ];
  return {
    name,
    signature: digestOf([
      file,
      schema.hash,
      warnSchema?.hash,
      hashes && around.redactionKey,
      around.partitionFields,
      ...(isLookedIn ? ['looked in'] : []),
    ]),
    mapping: digestOf([file.fields, file.redact, file.strip_unknown, ...(file.lookup ? [file.lookup] : [])]),
    meaning: digestOf([
      schema.hash,
      file.rules,
      incremental?.start,
      file.deletes,
      file.parent,
      file.velocity,
      file.velocity && [owner, tour],
    ]),
    was: file.was,
    selection: digestOf([
      request.method,
      request.path,
      request.query,
      request.body,
      response.records,
      file.explode,
      file.where,
      positionKind,
      // The digest is stored. Newer settings enter it only when set, so that an upgrade does not change it.
      ...[file.deleted, deletesWithin, response.encoding, response.separator].filter(Boolean),
    ]),
    requestSignature: digestOf(request),
    priority: file.priority,
    ...intervals,
    parent: file.parent,
    polled: file.request !== undefined,
    request,
    placeholders,
    response: {
      format: response.format,
      encoding: response.encoding,
      separator: response.separator,
      records: inResponse('records'),
      total: inResponse('total'),
      error: inResponse('error'),
      throttled: inResponse('throttled'),
      expired: inResponse('expired'),
      emptyStatus: response.empty_status,
    },
    paging: readPaging(file.paging, here.at('paging')),
    incremental: incremental && readIncremental(incremental, around.zone, here.at('incremental')),
    syncToken: incremental && readSyncToken(incremental, here.at('incremental')),
    redact: Object.entries(file.redact).map(([path, action]) => ({
      path: path.replace(/\[\*?\]/g, '').split('.'),
      action,
    })),
    redactionKey: around.redactionKey ?? '',
    explode: [file.explode ?? []].flat().flatMap((text) => here.at('explode').expression(text) ?? []),
    lookups: readLookups(file, here),
    isLookedIn,
    deleted: here.at('deleted').expression(file.deleted),
    where: here.at('where').expression(file.where),
    fields:
      file.fields &&
      Object.entries(file.fields).map(([field, given]) => readField(field, given, here.at('fields', field))),
    key: file.key,
    schema,
    warnSchema,
    rules: file.rules.flatMap((rule, index) => {
      const check = here.at('rules', index, 'check').expression(rule.check);
      return check ? [{ check, field: rule.field, message: rule.message ?? `must satisfy ${rule.check}` }] : [];
    }),
    stripUnknown: file.strip_unknown,
    maxInvalid: here.at('max_invalid').percent(file.max_invalid),
    quarantine: file.quarantine,
    reconcile: {
      every: reconcile.every ? here.at('reconcile', 'every').duration(reconcile.every, 1) : undefined,
      defaults: reconcile.defaults,
      maxRetries: reconcile.max_retries,
    },
    deletes: file.deletes === true,
    deletesWithin,
    partitionFields: around.partitionFields,
    velocity: file.velocity,
  };
}
