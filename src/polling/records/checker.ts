import type { Endpoint } from '../../base/config/settings.ts';
import type { Spelling } from '../../base/decode/spelling.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import type { Zone } from '../../base/time/zone.ts';
import { type Cautions, holds } from './cautions.ts';
import { compileCoercion, compileShowing, expressionError, mapFields, nonBooleanProperties } from './mapping.ts';
import { type RecordError, schemaErrors } from './record-error.ts';

export type Rules = Pick<Endpoint, 'schema'> &
  Partial<Pick<Endpoint, 'fields' | 'explode' | 'parent' | 'rules' | 'stripUnknown'>>;

/** Maps one raw record and finds all that is wrong with it. */
export class Checker {
  readonly showSpelling: ReturnType<typeof compileShowing>;
  readonly #rules: Rules;
  readonly #zone: Zone;
  readonly #nonBoolean: string[];
  readonly #coerce: ReturnType<typeof compileCoercion>;

  constructor(rules: Rules, zone: Zone) {
    this.#rules = rules;
    this.#zone = zone;
    this.showSpelling = compileShowing(rules.schema, rules.fields);
    this.#nonBoolean = nonBooleanProperties(rules.schema);
    this.#coerce = compileCoercion(rules.schema, rules.fields);
  }

  /** Leaves `raw` as it is, since a dead letter must hold it. */
  map(raw: Json, spelling: Spelling, errors: RecordError[]): Json {
    const { fields, explode, parent } = this.#rules;
    if (!isObject(raw)) return raw;
    let record = fields ? mapFields(fields, raw, this.#zone, spelling, errors) : raw;
    if (!fields && (explode?.length || parent)) record = without(raw, (name) => name === '_parent');
    for (const name of this.#nonBoolean)
      if (record[name] === false) record = without(record, (other) => other === name);
    if (!spelling.allText) return record;
    if (record === raw) record = { ...raw };
    this.#coerce(record, this.#zone, spelling, errors);
    return record;
  }

  /** The record to publish, with its errors added to `errors`. */
  check(mapped: Json, errors: RecordError[], cautions?: Cautions): Json {
    const { schema, rules = [], stripUnknown } = this.#rules;
    const record = stripUnknown && isObject(mapped) ? without(mapped, (name) => !schema.properties.has(name)) : mapped;
    if (!schema.validate(record)) {
      // A field that could not be converted is not reported again as missing.
      const unconverted = errors.map((error) => error.field);
      errors.push(...schemaErrors(schema.validate.errors).filter((error) => !unconverted.includes(error.field)));
    }
    for (const { check, field, message } of rules) {
      try {
        if (!holds('A rule', check, record, cautions))
          errors.push({ field, message, validator: 'rule', expected: check.text });
      } catch {
        errors.push(expressionError(field, check.text));
      }
    }
    return record;
  }
}

function without(record: JsonObject, dropped: (name: string) => boolean): JsonObject {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !dropped(name)));
}
