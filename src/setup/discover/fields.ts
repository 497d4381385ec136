import { plainNumber } from '../../base/decode/number.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';
import { fieldOf } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';
import { plural } from '../../base/support/units.ts';
import { epochMs } from '../../base/time/moment.ts';
import { readTime } from '../../base/time/read.ts';
import { Zone } from '../../base/time/zone.ts';
import { lacksOffset, wrongZoneText } from '../../polling/records/wrong-zone.ts';
import type { Draft } from './draft.ts';
import { expressionFor, leavesOf, longestList } from './shape.ts';

/** One field of the rows. `name` is its whole path, without case or punctuation. */
export interface Column {
  path: string[];
  name: string;
  values: Json[];
}

export interface Mapping {
  /** The fields of the raw row that tell it from others, and the one that says when it changed. */
  key: Column[];
  changed: Column | undefined;
  complete: boolean;
}

// For each field of a pick, the names that systems give it, the surest first.
const CODE = '(code|number|no|nr|num|name|ref|id)?';
const NAMES = {
  sku_id: [
    /sku(id|code|number|no)?$/,
    /(item|product|article|material|part|artikel|stock|goods|commodity|variant)(default|item)?(code|number|no|nr|num|ref)$|matnr$/,
    new RegExp(`(item|product|article|material|artikel|goods|^part)${CODE}$`),
    /(upc|ean|gtin|barcode)$/,
  ],
  location_code: [
    new RegExp(`(from|source|src|pick)\\w*(location|locn?|bin|slot)${CODE}$|vlpla$`),
    /(location|locn?|bin|slot)(code|name|label)$/,
    new RegExp(`(location|locn?|bin|slot|lagerplatz|lgpla|shelf)${CODE}$`),
    // Some systems know no finer place.
    new RegExp(`(warehouse|entrepot)${CODE}$`),
  ],
  quantity: [
    /(picked|actual|done|confirmed)(qty|quantity|units)$|(qty|quantity|units)(picked|done)$/,
    // What was to be picked.
    /pick(qty|quantity|units)$/,
    /(qty|quantity|units|pieces|menge)$/,
    /qty|quantity/,
  ],
  pick_count: [/pickcount$/],
  tour: [
    /^(tour|trip|cart|trolley|picklist)(id|no|nr|number)?$/,
    /(order|invoice|auftrag|shipment)s?(id|no|nr|num|number|nummer|ref)?$/,
  ],
  picked_at: [/pick/, /complet|confirm|done|finish|closed/],
  last_updated_ts: [
    /updat|modif|chang|chg|^mod|write|edit|lastmod|^tms$/,
    /pick|complet|confirm|done|finish|closed/,
    /time|^ts$|creat|date/,
    /./,
  ],
};
const DESTINATION = /^(to|dest|target|put)|(to|dest|destination|target)(location|loc|bin)/;
const KEY_NAMES = [
  /^(node)?(id|pk|uuid|guid|rowid|key)$/,
  /(line|pick|task|move|record|row|transaction|detail|entry|event)(id|no|nr|number|key|uuid)$/,
  /^name$|(id|uuid|guid|key)$/,
];
const KEY_PART = /(id|no|nr|num|number|key|line|task|order|item|pos|seq)$/;

export function instantOf(value: Json | undefined): number | undefined {
  const moment = readTime(value ?? null, Zone.UTC);
  return typeof moment === 'object' ? epochMs(moment) : undefined;
}

function columnsOf(rows: JsonObject[]): Column[] {
  const columns = new Map<string, Column>();
  for (const { path, value } of rows.flatMap((row) => leavesOf(row))) {
    const id = path.join('\n');
    const steps = path.filter((step) => !/^(_parent|node|data|attributes|fields|\[1\])$/.test(step));
    // A relation may be named after its foreign key, as productByProductId is.
    const name = looseName(steps.map((step) => step.replace(/By[A-Z]\w*Id$/, '')).join(''));
    const column = columns.get(id) ?? { path, name, values: [] };
    if (value !== null && value !== '' && value !== false) column.values.push(value);
    columns.set(id, column);
  }
  return [...columns.values()].filter(({ values, path }) => values.length > 0 && !/^(@|__)/.test(path[0] ?? ''));
}

function isTime({ name, values }: Column): boolean {
  const readable = values.filter((value) => readTime(value, Zone.UTC) !== undefined).length > values.length * 0.8;
  // A long number is a time only where its name says so.
  return (
    readable && (!/^\d+(\.\d+)?$/.test(String(values[0])) || /time|date|updat|modif|chang|(at|on|ts|tms)$/.test(name))
  );
}

/** Of the columns with the surest name, text goes before a number, which is likelier an inner id. */
function bestOf(columns: Column[], names: RegExp[]): Column | undefined {
  const weight = ({ values, name, path }: Column): number =>
    Number(typeof values[0] === 'number') * 4 + Number(/(name|id)$/.test(name)) * 2 + path.length / 10;
  return names.flatMap((pattern) =>
    columns.filter(({ name }) => pattern.test(name)).sort((a, b) => weight(a) - weight(b)),
  )[0];
}

function keyOf(columns: Column[], rows: number): Column[] {
  const full = columns.filter(({ values }) => values.length === rows);
  const isUnique = (parts: Column[]): boolean =>
    new Set(parts[0]?.values.map((_, at) => parts.map(({ values }) => values[at]).join('\n'))).size === rows;
  const single = KEY_NAMES.flatMap((pattern) =>
    full.filter(({ name }) => pattern.test(name)).sort((a, b) => a.path.length - b.path.length),
  ).find((column) => isUnique([column]));
  if (single) return [single];
  const parts = full.filter(({ name }) => KEY_PART.test(name));
  const pairs = parts.flatMap((first, at) => parts.slice(at + 1).map((second) => [first, second]));
  // An order's number may be unique on one page and not on the next, so a line number beside it is taken too.
  const withLine = pairs.filter((pair) => pair.some(({ name }) => /line|pos|item|seq/.test(name)));
  return [...withLine, ...parts.map((part) => [part]), ...pairs].find(isUnique) ?? [];
}

export function changeTimeIn(rows: JsonObject[]): Column | undefined {
  return bestOf(columnsOf(rows).filter(isTime), NAMES.last_updated_ts);
}

/** Whether rows with these fields name a product and a place. */
export function looksLikePicks(fields: string[]): boolean {
  const has = (patterns: RegExp[]): boolean =>
    fields.some((field) => patterns.some((pattern) => pattern.test(looseName(field))));
  return has(NAMES.sku_id) && has(NAMES.location_code);
}

/** Where a row is an order, its lines are the picks. */
function linesOf(rows: JsonObject[]): { path: string[]; items: JsonObject[] } | undefined {
  const path = rows.map((row) => longestList(row)).find((list) => list?.rows.length)?.path;
  if (!path || bestOf(columnsOf(rows), NAMES.sku_id)) return undefined;
  const listIn = (row: JsonObject): JsonObject[] =>
    [path.reduce<Json>((at, step) => (at as JsonObject | null)?.[step] ?? null, row) ?? []].flat() as JsonObject[];
  const items = rows.flatMap((row) => listIn(row).map((item) => ({ ...item, _parent: row })));
  return bestOf(columnsOf(items), NAMES.sku_id) && { path, items };
}

function noteTimeSpelling(draft: Draft, field: string, { values }: Column): void {
  if (values.some((value) => readTime(value, Zone.UTC) === 'ambiguous'))
    draft.doubts.push(`whether ${field} is day-first or month-first: give it a format, such as dd/MM/yyyy HH:mm`);
  else if (field === 'last_updated_ts' && lacksOffset(values[0])) {
    const wrongZone = wrongZoneText(
      values.reduce<number>((newest, value) => Math.max(newest, instantOf(value) ?? 0), 0) - Date.now(),
    );
    const doubt = 'which zone the times are in';
    draft.doubts.push(
      wrongZone
        ? `${doubt}. ${wrongZone.slice(0, -1)}`
        : `${doubt}, since they carry no offset: set timezone, or api_timezone`,
    );
  }
}

/** A number or a UUID under a name such as product_id is a row of another table, and no code that people know. */
function isInnerId({ name, values }: Column): boolean {
  return (
    /id$/.test(name) && !/sku/.test(name) && values.every((value) => /^(\d+|[\da-f-]{24,36})$/i.test(String(value)))
  );
}

function proposeLookups(draft: Draft, columns: Record<string, Column | undefined>): void {
  const targets: Record<string, string> = { sku_id: 'product', location_code: 'location' };
  const ids = Object.entries(columns).flatMap(([field, column]) =>
    column && isInnerId(column) ? { field, name: targets[field], key: expressionFor(column.path) } : [],
  );
  if (ids.length === 0) return;
  const keys = ids.map(({ key }) => key).join(' and ');
  draft.doubts.push(
    `the codes behind ${keys}: the rows hold only ids, which are published as they are. See the lookup at the end of the file`,
  );
  draft.proposal.push(
    '  lookup:',
    ...ids.map(({ name, key }) => `    ${name}: { endpoint: ${name}s, key: ${JSON.stringify(key)} }`),
    ...ids.map(({ name }) => `${name}s: { request: { path: /${name}s }, key: [id], schema: { type: object } }`),
    '# Give each of these its real request, response and paging. Then, under the fields above, write:',
    ...ids.map(({ field, name }) => `#   ${field}: _lookup.${name}.code`),
  );
}

/** Maps the fields that a pick needs, and no others, which may be personal. */
export function guessFields(draft: Draft, rows: JsonObject[]): Mapping {
  const lines = linesOf(rows);
  const columns = columnsOf(lines?.items ?? rows);
  const times = columns.filter(isTime);
  const others = columns.filter((column) => !times.includes(column));
  const numbers = others.filter(({ values }) =>
    values.every((value) => typeof value !== 'boolean' && plainNumber(String(value)) !== undefined),
  );
  const sku = bestOf(others, NAMES.sku_id);
  const location = bestOf(
    others.filter(({ name }) => !DESTINATION.test(name)),
    NAMES.location_code,
  );
  const changed = bestOf(times, NAMES.last_updated_ts);
  const tour = draft.request.path ? undefined : bestOf(others, NAMES.tour);
  const ownKey = keyOf(
    others.filter((column) => column !== sku && column !== location),
    (lines?.items ?? rows).length,
  );
  // An export often has no id, and then a line is known by what it says.
  const key =
    ownKey.length > 0 || draft.request.path ? ownKey : [tour, sku, location, changed].flatMap((column) => column ?? []);
  const fields: JsonObject = {};
  const keyNames = key.map((column, at) => {
    const name =
      key.length === 1
        ? 'id'
        : column.path
            .join('_')
            .replace(/^_parent/, 'parent')
            .replace(/\W/g, '') || `id_${at + 1}`;
    fields[name] = expressionFor(column.path);
    return name;
  });
  const found = {
    sku_id: [sku, 'string'],
    location_code: [location, 'string'],
    pick_count: [bestOf(numbers, NAMES.pick_count), 'integer'],
    quantity: [bestOf(numbers, NAMES.quantity), 'number'],
    picked_at: [
      bestOf(
        times.filter((column) => column !== changed),
        NAMES.picked_at,
      ),
      'time',
    ],
    last_updated_ts: [changed, 'time'],
    tour: [tour, 'string'],
  } as const;
  for (const [name, [column, type]] of Object.entries(found)) {
    if (column) {
      fields[name] = { from: expressionFor(column.path), type };
      if (column.name !== looseName(name)) draft.guess(`fields.${name}`, 'by its name');
      // An import settles a file's dates by itself.
      if (type === 'time' && draft.request.path) noteTimeSpelling(draft, name, column);
    } else if (name === 'pick_count') fields[name] = { default: 1 };
    else if (!['quantity', 'picked_at', 'tour'].includes(name)) {
      fields[name] = { from: name, type };
      draft.comments.set(`fields.${name}`, 'not found: name the field');
      draft.doubts.push(
        `which field is ${name}. The rows have: ${columns
          .slice(0, 40)
          .map(({ path }) => expressionFor(path))
          .join(', ')}`,
      );
    }
  }
  if (draft.request.path) proposeLookups(draft, { sku_id: sku, location_code: location });
  const distinct = new Set(rows.map((row) => JSON.stringify(key.map(({ path }) => fieldOf(row, path.join('.')))))).size;
  if (key !== ownKey && key.length > 0 && distinct < rows.length)
    draft.doubts.push(
      `which columns identify a line: ${plural(rows.length - distinct, 'row')} repeat another's key, and count once. Export a line number too`,
    );
  if (key.length === 0) {
    fields.id = 'id';
    draft.doubts.push('which fields identify a row: map them under fields, and name them in key');
  }
  const status = others.find(({ name, values }) => /(status|state)$/.test(name) && new Set(values).size > 1);
  if (status)
    draft.doubts.push(
      `which values of ${expressionFor(status.path)} mean a finished pick: all rows are taken until you add where, and deleted for cancelled ones`,
    );
  if (lines) draft.endpoint.explode = expressionFor(lines.path);
  Object.assign(draft.endpoint, { fields, key: key.length > 0 ? keyNames : ['id'], schema: 'pick', velocity: 'picks' });
  draft.guess(
    'key',
    ownKey.length > 0 ? `unique in the ${(lines?.items ?? rows).length} rows seen` : 'no field was unique',
  );
  const ofRow = (column: Column): Column[] =>
    !lines ? [column] : column.path[0] === '_parent' ? [{ ...column, path: column.path.slice(1) }] : [];
  return {
    key: key.flatMap(ofRow),
    changed: changed && ofRow(changed)[0],
    complete: Boolean(sku && location && changed && key.length > 0),
  };
}
