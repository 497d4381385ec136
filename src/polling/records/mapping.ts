import { typeFor } from '../../base/config/field-types.ts';
import type { RecordSchema } from '../../base/config/record-schema.ts';
import type { Field, FieldType } from '../../base/config/settings.ts';
import { ConversionError, convert } from '../../base/decode/convert.ts';
import { parseJson } from '../../base/decode/json.ts';
import type { LocaleDetector, Spelling } from '../../base/decode/spelling.ts';
import { isObject, type Json, type JsonObject, ownProperty } from '../../base/support/json.ts';
import { clamp } from '../../base/support/numbers.ts';
import type { Zone } from '../../base/time/zone.ts';
import type { RecordError } from './record-error.ts';

export function expressionError(field: string, text: string): RecordError {
  // The interpreter's own message may quote the value.
  return {
    field,
    message: 'has a value of a type that the expression cannot take',
    validator: 'expression',
    expected: text,
  };
}

function fieldValue(field: Field, raw: Json, zone: Zone, spelling: Spelling): Json | ConversionError {
  const found = field.from ? field.from.read(raw) : null;
  // Odoo and others write `false` for a field that is empty.
  const unset =
    found === false && (field.type ? field.type !== 'boolean' : typeof (field.default ?? false) !== 'boolean');
  const empty =
    found === null || unset || (found === '' && (field.default !== undefined || (field.type ?? 'string') !== 'string'));
  const given = empty ? (field.default ?? null) : found;
  if (given === null) return null;
  const value = convert(given, field, zone, spelling);
  return typeof value === 'number' ? clamp(value, field.min ?? -Infinity, field.max ?? Infinity) : value;
}

/** Builds the record that `fields` describes. A field with no value is left out. */
export function mapFields(
  fields: Field[],
  raw: Json,
  zone: Zone,
  spelling: Spelling,
  errors: RecordError[],
): JsonObject {
  const record: JsonObject = {};
  for (const field of fields) {
    try {
      const value = fieldValue(field, raw, zone, spelling);
      if (value instanceof ConversionError)
        errors.push({ field: field.name, message: value.message, validator: 'convert', expected: field.type ?? null });
      else if (value !== null) record[field.name] = value;
    } catch {
      errors.push(expressionError(field.name, field.from?.text ?? ''));
    }
  }
  return record;
}

/** The properties that the schema gives a type other than boolean, so that `false` in them means "empty". */
export function nonBooleanProperties({ properties }: RecordSchema): string[] {
  return [...properties].flatMap(([name, { type, anyOf, oneOf }]) =>
    type && !anyOf && !oneOf && ![type].flat().includes('boolean') ? name : [],
  );
}

function jsonIn(text: string): Json {
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

/** The schema's types of the properties that no field gives a `type` of its own. */
function typesFromSchema(schema: RecordSchema, fields: Field[]): { name: string; type: FieldType }[] {
  return [...schema.properties]
    .map(([name, property]) => ({ name, type: typeFor(property) }))
    .filter(({ name, type }) => type && !fields.some((field) => field.name === name && field.type));
}

/** Gives the cells of a table, or the text of XML, the types that the schema declares. */
export function compileCoercion(
  schema: RecordSchema,
  fields: Field[] = [],
): (record: Json, zone: Zone, spelling: Spelling, errors: RecordError[]) => void {
  const typed = typesFromSchema(schema, fields);
  return (record, zone, spelling, errors) => {
    if (!isObject(record)) return;
    for (const { name, type } of typed) {
      const cell = ownProperty(record, name);
      // A workbook's fractions come as numbers.
      if (typeof cell === 'string' ? type === 'string' : typeof cell !== 'number' || Number.isInteger(cell)) continue;
      const value = type === 'json' ? jsonIn(String(cell)) : convert(cell ?? '', { name, type }, zone, spelling);
      if (cell === '' || (value === null && type === 'time')) delete record[name];
      else if (value instanceof ConversionError)
        errors.push({ field: name, message: value.message, validator: 'convert', expected: type ?? null });
      else record[name] = value;
    }
  };
}

/** Passes a raw row's numbers and times to the LocaleDetector, except those whose format the config or a flag gives. */
export function compileShowing(
  schema: RecordSchema,
  fields: Field[] | undefined,
): (raw: Json, spelling: Spelling, detector: LocaleDetector) => void {
  const own = (fields ?? []).filter(({ format, decimal }) => !format && !decimal);
  const columnsOf = (typed: { name: string; type?: FieldType }[]) =>
    typed.flatMap(({ name, type }) => {
      const read = fields
        ? own.find((field) => field.name === name)?.from?.read
        : (raw: Json): Json => ownProperty(raw, name) ?? null;
      const kind = type === 'integer' ? 'number' : type;
      return read && (kind === 'number' || kind === 'time') ? { name, kind, read } : [];
    });
  const declared = columnsOf(own);
  const all = columnsOf([...own, ...typesFromSchema(schema, fields ?? [])]);
  return (raw, spelling, detector) => {
    for (const { name, kind, read } of spelling.allText ? all : declared) {
      if (kind === 'number' ? spelling.decimal : spelling.timeFormat) continue;
      try {
        const value = read(raw);
        if (typeof value === 'string') detector.look(name, kind, value);
      } catch {
        // Mapping reports an expression that fails.
      }
    }
  };
}
