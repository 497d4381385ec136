import type { Expression } from '../../base/config/expression.ts';
import type { Endpoint } from '../../base/config/settings.ts';
import { isObject, type Json } from '../../base/support/json.ts';
import { closestName } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import { explode } from '../../polling/records/explode.ts';
import { isUnknownKey, join, NOTHING_LOOKED_UP } from '../../polling/records/lookups.ts';
import type { ConfigProblems } from './findings.ts';
import type { Sample } from './sample.ts';

function namesIn(value: Json): string[] {
  if (Array.isArray(value)) return value.flatMap(namesIn);
  return isObject(value) ? Object.entries(value).flatMap(([name, item]) => [name, ...namesIn(item)]) : [];
}

function orNothing<T>(work: () => T[]): T[] {
  try {
    return work();
  } catch {
    // The pipeline has reported it, as an invalid record.
    return [];
  }
}

/** The fix for a name in the expression that no row has, where a row has one much like it. */
function misspelling({ names }: Expression, known: string[]): string | undefined {
  for (const name of names.filter((each) => !known.includes(each))) {
    const close = closestName(name, known);
    if (close) return `no row has "${name}". Did you mean "${close}"?`;
  }
  return undefined;
}

function checkWhere(where: Expression, known: string[], rows: number): string {
  const [, word] = /[=!]=\s*"?([a-z_]\w*)"?(?![\w(])/i.exec(where.text) ?? [];
  const quoting =
    word &&
    !known.includes(word) &&
    `it compares with a field named ${word}. For the text, write '${word}' in single quotes.`;
  const cause =
    quoting ||
    (misspelling(where, known) ??
      'hold it against the sample row, or filter in the request so that the first page has such rows.');
  return `where lets none of the ${plural(rows, 'row')} through: ${cause}`;
}

/** What the first page shows of the mapping, the filter, the key and the schema. */
export function checkRecords(
  { rows, ids, lookedUp = NOTHING_LOOKED_UP }: Sample,
  endpoint: Endpoint,
  found: ConfigProblems,
): void {
  const { fields = [], where, incremental, key } = endpoint;
  const items = rows
    .flatMap(({ raw }) => orNothing(() => explode(raw, endpoint.explode, new Set())))
    .map((item) => join(item, endpoint.lookups, lookedUp, []));
  const known = [...new Set([...items, ...rows.map(({ raw }) => raw)].flatMap(namesIn))];
  const all = rows.flatMap(({ batch }) => batch.records).filter(({ kind }) => kind !== 'delete');
  const records = all.filter(({ lacksKey }) => !lacksKey);
  const errors = rows.flatMap(({ batch }) => batch.errors);
  const miss = errors.find(isUnknownKey);
  const [level] = endpoint.explode;
  if (level && items.length === 0) {
    found.problems.push(
      `explode finds no items: ${endpoint.explode.map((each) => misspelling(each, known)).find(Boolean) ?? `no row has a list at ${level.text}.`}`,
    );
    return;
  }
  if (miss) {
    const unchecked = `${all.length - records.length} of ${plural(all.length, 'record')} could not be checked`;
    found.warnings.push(
      `${unchecked}, as in: ${miss.field} ${miss.message}. A probe looks only in what is stored, and on that endpoint's first page.`,
    );
  }
  for (const { name, from, default: fallback } of fields) {
    if (miss && records.length === 0 && from?.names.includes('_lookup')) continue;
    if (!from || items.some((item) => orNothing(() => [from.read(item)]).some((value) => value !== null))) continue;
    const fix = misspelling(from, known);
    if (fix) found.problems.push(`fields.${name} never matches: ${fix}`);
    else if (fallback === undefined)
      found.warnings.push(
        `fields.${name} has no value in any of the ${plural(items.length, 'row')}: ${from.text} gives nothing.`,
      );
  }
  const batches = rows.map(({ batch }) => batch).sort((a, b) => a.furthestAhead - b.furthestAhead);
  for (const [topic, caution] of new Map(batches.flatMap(({ cautions }) => [...cautions])))
    found[topic === 'zone' ? 'problems' : 'warnings'].push(caution);
  if (where && all.length === 0) found.problems.push(checkWhere(where, known, items.length));
  const invalid = records.filter(({ kind }) => kind === 'invalid').length;
  const error = errors.find((each) => !isUnknownKey(each));
  if (invalid > 0) {
    const tooMany = invalid === records.length || (invalid > 1 && invalid > endpoint.maxInvalid * records.length);
    found[tooMany ? 'problems' : 'warnings'].push(
      `${invalid} of ${plural(records.length, 'record')} are invalid, as in: ${error?.field} ${error?.message}.`,
    );
  }
  const valid = records.filter(({ kind }) => kind === 'valid');
  if (new Set(valid.map((record) => record.key)).size < new Set(valid.map((record) => record.text)).size)
    found.problems.push(
      `The key (${key.join(', ')}) is not unique, so rows would replace each other. Add a field to key.`,
    );
  if (incremental && ids.every(({ position }) => position === undefined))
    found.problems.push(
      `incremental.field: no row has a readable ${incremental.field}, so the watermark would never move.`,
    );
}
