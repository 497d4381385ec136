import type { JsonObject } from '../support/json.ts';
import type { Endpoint, FieldType } from './settings.ts';

/** The type that a schema gives one of its properties. */
export function typeFor(property: JsonObject): FieldType {
  const choices = [property.enum ?? property.const ?? []].flat().map((choice) => typeof choice);
  const types = [property.type ?? choices].flat();
  if (property.format === 'date-time') return 'time';
  if (types.includes('string'))
    return types.some((type) => type === 'number' || type === 'integer') ? undefined : 'string';
  if (types.includes('array') || types.includes('object')) return 'json';
  return (['number', 'integer', 'boolean'] as const).find((type) => types.includes(type));
}

/** Each field of an endpoint's records, with the type that its mapping or else its schema gives it. */
export function fieldTypes({ fields, schema }: Endpoint): Record<string, FieldType> {
  const ofSchema = (name: string): FieldType => typeFor(schema.properties.get(name) ?? {});
  const types =
    fields?.map(({ name, type }) => [name, type ?? ofSchema(name)]) ??
    [...schema.properties.keys()].map((name) => [name, ofSchema(name)]);
  return Object.fromEntries(types) as Record<string, FieldType>;
}
