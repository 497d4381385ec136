import { fieldOf, isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';
import { DAY, SECOND } from '../../base/support/units.ts';
import { compilePattern } from '../../base/time/pattern.ts';
import type { TimeFormat } from '../../base/time/read.ts';
import { Zone } from '../../base/time/zone.ts';
import { roundDown, writePosition } from '../../polling/records/position.ts';
import { effectOfSince } from '../../polling/scan/since-filter.ts';
import type { Filter, Setting } from './draft.ts';
import { type Column, instantOf } from './fields.ts';
import { isEnd, TIME_IN_TEXT } from './fixed-ends.ts';
import { CHANGE } from './roles.ts';
import { type Context, type Effect, findHinted, findParameter } from './trial.ts';

const ALL_HISTORY = '2000-01-01T00:00:00Z';
const USUAL = [
  'updated_since',
  'modified_since',
  'since',
  'updated_after',
  'modified_after',
  'updatedSince',
  'modifiedSince',
  'changed_since',
  'updatedAfter',
  'modifiedAfter',
  'changedSince',
  'updated_at_min',
  'updated_from',
  'modified_from',
  'updatedFrom',
  'modifiedFrom',
  'changed_after',
  'changedAfter',
  'last_modified',
  'lastModified',
  'from',
  'from_date',
  'fromDate',
  'date_from',
  'dateFrom',
  'start_date',
  'startDate',
  'after',
];
const EFFECTS = { works: 'works', sends_older: 'ignored', loses_newer: 'broken' } as const;

const byField = (field: string): string[] => [
  `${field}__gte`,
  `${field}_gte`,
  `${field}[gte]`,
  `${field}_after`,
  `${field}__gt`,
  `${field}_from`,
  `${field}_min`,
  `${field}From`,
  `${field}After`,
  `${field}_since`,
  `${field}.gte`,
  `${field}[$gte]`,
  `filter[${field}][_gte]`,
  `filter[${field}][gte]`,
  `filters[${field}][$gte]`,
  `q[${field}_gteq]`,
  `min_${field}`,
  `filter[where][${field}][gte]`,
  `where[${field}][greater_than_equal]`,
];

const compiled = (format: string): TimeFormat =>
  format === 'iso' || format === 'epoch_s' || format === 'epoch_ms' ? format : compilePattern(format);

function spellingOf(value: Json | undefined): string {
  const text = String(value);
  if (/^\d{9,}(\.\d+)?$/.test(text)) return Number(text) < 1e11 ? 'epoch_s' : 'epoch_ms';
  if (/^[\d-]{10}$/.test(text)) return 'yyyy-MM-dd';
  if (!/^[\d-]{10}[T ][\d:.]+$/.test(text)) return 'iso';
  return text.includes('T') ? "yyyy-MM-dd'T'HH:mm:ss" : 'yyyy-MM-dd HH:mm:ss';
}

/** A filter on another time, such as the creation, would pass the trial and then miss edits. */
function namesOtherTime(parameter: string, changed: Column, [row = {}]: JsonObject[]): boolean {
  const words = looseName(parameter);
  const otherTimes = Object.keys(row).filter((name) => typeof row[name] === 'string' && TIME_IN_TEXT.test(row[name]));
  const namesOther = [...otherTimes.map(looseName), 'creat'].some(
    (name) => words.includes(name) && !changed.name.includes(name),
  );
  return namesOther && !words.includes(changed.name) && !CHANGE.test(words);
}

/** The parameters of the given request that may say "changed since", each with the time that it has. */
function givenFilters({ draft, rows }: Context, changed: Column): (Filter & { start: number })[] {
  return draft.parameters.flatMap(([place, value]) => {
    const [time] = TIME_IN_TEXT.exec(String(value)) ?? [];
    const start = instantOf(time);
    return time && start !== undefined && !isEnd(place) && !namesOtherTime([...place, value].join(' '), changed, rows)
      ? { place, template: String(value).replace(time, '{{since}}'), format: spellingOf(time), start }
      : [];
  });
}

function settingAt({ place, template, format }: Filter, time: number): Setting {
  const written = writePosition(time, compiled(format), Zone.UTC) as string | number;
  return [
    place,
    template === '{{since}}'
      ? written
      : (JSON.parse(JSON.stringify(template).replace('{{since}}', String(written))) as Json),
  ];
}

function usualFilters({ draft }: Context, changed: Column, format: string): Filter[] {
  const field = changed.path.at(-1) ?? '';
  const own = byField(field);
  const usual = USUAL;
  // The likeliest of both kinds come first, for a server that must be asked about one at a time.
  const names = new Set([
    ...usual.slice(0, 3),
    ...own.slice(0, 2),
    ...usual.slice(3, 11),
    ...own.slice(2),
    ...usual.slice(11),
  ]);
  const taken = (name: string): boolean => draft.parameters.some(([place]) => place.at(-1) === name);
  return [...names]
    .filter((name) => !taken(name))
    .map((name) => ({ place: draft.placeFor(name), template: '{{since}}', format }));
}

/**
 * Filters that other servers would refuse or misread, so that they are tried alone, and only where something points to
 * them.
 */
function hintedFilters({ draft, first }: Context, { path }: Column, format: string): Filter[] {
  const field = path.join('.');
  const filter = (place: string[], template: Json): Filter => ({ place, template, format });
  // PostgREST has the operator in the value.
  const inValue =
    draft.parameters.some(([, value]) => /^(eq|gte?|in)\./.test(String(value))) ||
    first.answer.headers['content-range'];
  return [
    ...draft.documented.filters(path, format),
    ...(inValue ? [filter(draft.placeFor(field), 'gte.{{since}}')] : []),
    ...(draft.usesDollar ? [filter(draft.placeFor(`${field}[$gte]`), '{{since}}')] : []),
  ];
}

/** A `where` that holds a query in JSON, as MongoDB writes it. The given conditions stay. */
function jsonFilters({ draft }: Context, { path }: Column): Filter[] {
  const place = [isObject(draft.request.body) ? 'body' : 'query', 'where'];
  const given = fieldOf(draft.request as unknown as Json, place.join('.')) ?? {};
  const conditions = typeof given === 'string' ? jsonOrNull(given) : given;
  if (!isObject(conditions)) return [];
  const bounds: Json[] = [{ __type: 'Date', iso: '{{since}}' }, '{{since}}'];
  return bounds.map((bound) => ({
    place,
    template: { ...conditions, [path.join('.')]: { $gte: bound } },
    format: 'iso',
  }));
}

function jsonOrNull(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return null;
  }
}

/** A filter works if it takes the older rows of the first page away, and leaves the newer ones. */
export async function guessSince(
  context: Context,
  changed: Column,
  firstPage: Setting[],
  budget: number,
  known?: Filter[],
): Promise<boolean> {
  const { draft, asker, rows, idOf, rowsOf } = context;
  const lastRequest = asker.sent + budget - 1;
  const timeOf = (row: JsonObject): number => instantOf(fieldOf(row, changed.path.join('.'))) ?? Number.NaN;
  const times = rows
    .map(timeOf)
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  const oldest = times[0] ?? 0;
  const middle = times[times.length >> 1] ?? 0;
  const newest = times.at(-1) ?? 0;
  const trialIn = (format: string, candidates: Filter[]): Parameters<typeof findParameter<Filter>>[1] => {
    const rounded = Number(roundDown(Math.floor(middle / SECOND) * SECOND, compiled(format), Zone.UTC));
    const since = rounded > oldest ? rounded : Math.ceil(newest / DAY + 0.01) * DAY;
    const judge = (found: JsonObject[]): Effect => {
      const placed = (row: JsonObject): { key: string; position: number } => ({
        key: idOf(row),
        position: timeOf(row),
      });
      // These times are the rows' own, so they are compared exactly.
      return EFFECTS[effectOfSince(rows.map(placed), found.map(placed), since, true)];
    };
    return {
      candidates,
      settingsOf: (filter) => [...firstPage, settingAt(filter, since)],
      judge,
      budget: lastRequest - asker.sent,
    };
  };
  const given = givenFilters(context, changed);
  let filter: Filter | undefined;
  for (const each of [...(known ?? given)]) filter ??= await findParameter(context, trialIn(each.format, [each]));
  const inJson = known ? [] : jsonFilters(context, changed);
  for (const format of new Set(known ? [] : [spellingOf(changed.values[0]), 'iso', 'epoch_s'])) {
    const trial = trialIn(format, usualFilters(context, changed, format));
    // A server that refuses unknown names uses up any budget, so some is kept for the filters in JSON.
    filter ??= await findHinted(context, hintedFilters(context, changed, format), {
      ...trial,
      budget: trial.budget - inJson.length,
    });
    for (const each of inJson.splice(0)) filter ??= await findParameter(context, trialIn('iso', [each]));
  }
  const ownStart = given.find((each) => each === filter)?.start;
  // A filter that hides everything passes the trial too, so it must also let the old rows through.
  const whole = filter && (await asker.ask([...firstPage, settingAt(filter, ownStart ?? Date.parse(ALL_HISTORY))]));
  if (!filter || (whole && rowsOf(whole).length < rows.length)) {
    draft.doubts.push(
      'how to ask for changed rows only: no usual filter had an effect, so every poll reads the whole list. If the API has one, add it with {{since}} and incremental',
    );
    return false;
  }
  const start = ownStart === undefined ? (whole ? ALL_HISTORY : '-7d') : new Date(ownStart).toISOString();
  draft.set([filter.place, filter.template]);
  draft.endpoint.incremental = {
    field: 'last_updated_ts',
    start,
    ...(filter.format !== 'iso' && { format: filter.format }),
  };
  if (start === ALL_HISTORY)
    draft.comments.set('incremental', 'the first poll reads all history; a start of -30d reads less');
  draft.comments.set(`request.${filter.place.join('.')}`, 'seen to work');
  firstPage.push(settingAt(filter, ownStart ?? (whole ? Date.parse(ALL_HISTORY) : Date.now() - 7 * DAY)));
  return true;
}
