import type { Lookup } from '../../base/config/settings.ts';
import { keyText } from '../../base/support/fingerprint.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { excerpt } from '../../base/support/text.ts';
import { expressionError } from './mapping.ts';
import type { RecordError } from './record-error.ts';

/** The validator of a dead letter that waits for a key. */
const UNKNOWN_KEY = 'lookup';

/** Fetches an endpoint's last published records, by key. A key with no record is left out. */
export type LookupReader = (endpoint: string, keys: string[]) => Promise<Map<string, Json>>;

/** For some rows: by lookup's name, the records that they name. */
export type LookedUp = ReadonlyMap<string, ReadonlyMap<string, Json>>;

export const NOTHING_LOOKED_UP: LookedUp = new Map();

export const isUnknownKey = ({ validator }: RecordError): boolean => validator === UNKNOWN_KEY;

/** Empty where the row names no record. Odoo and others write `false` for that. */
function keyIn(row: JsonObject, { key }: Lookup): string {
  const parts = key.map((part) => part.read(row));
  return parts.includes(false) ? '' : keyText(parts);
}

function unknownKey({ name, endpoint }: Lookup, key: string): RecordError {
  const message = `waits for the key ${excerpt(key, 100)} in the endpoint ${endpoint}`;
  return { field: `_lookup.${name}`, message, validator: UNKNOWN_KEY, expected: endpoint };
}

/** A copy of the row with `_lookup` in it. A lookup's key may read the lookups before it. */
export function join(raw: Json, lookups: Lookup[], lookedUp: LookedUp, errors: RecordError[]): Json {
  if (lookups.length === 0 || !isObject(raw)) return raw;
  const records: JsonObject = {};
  const row = { ...raw, _lookup: records };
  for (const lookup of lookups) {
    try {
      const key = keyIn(row, lookup);
      const record = key === '' ? null : lookedUp.get(lookup.name)?.get(key);
      if (record === undefined) errors.push(unknownKey(lookup, key));
      else records[lookup.name] = record;
    } catch {
      errors.push(expressionError(`_lookup.${lookup.name}`, lookup.key.map(({ text }) => text).join(', ')));
    }
  }
  return row;
}

/**
 * Fetches what these rows name, with one read for each lookup.
 * Nothing is kept from page to page, so memory is bounded by a page.
 */
export async function lookUp(rows: Json[], lookups: Lookup[], read: LookupReader): Promise<LookedUp> {
  const lookedUp = new Map<string, Map<string, Json>>();
  for (const [at, lookup] of lookups.entries()) {
    const earlier = lookups.slice(0, at);
    const keys = new Set<string>();
    for (const raw of rows) {
      const row = join(raw, earlier, lookedUp, []);
      try {
        if (isObject(row)) keys.add(keyIn(row, lookup));
      } catch {
        // `join` reports it.
      }
    }
    keys.delete('');
    lookedUp.set(lookup.name, await read(lookup.endpoint, [...keys]));
  }
  return lookedUp;
}
