export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [name: string]: Json;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A property that the data itself holds: `constructor` and its like are not inherited. */
export function ownProperty(value: Json | undefined, name: string): Json | undefined {
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/** A field by its exact name, or failing that by a dotted path. */
export function fieldOf(record: Json | undefined, name: string): Json | undefined {
  const exact = ownProperty(record, name);
  if (exact !== undefined || !name.includes('.')) return exact;
  return name.split('.').reduce(ownProperty, record);
}

export function typeName(value: Json): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

export function asText(value: Json): string {
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}
