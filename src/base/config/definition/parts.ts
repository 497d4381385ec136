import Type, { type Static, type TObject, type TProperties, type TSchema, type TUnsafe } from 'typebox';
import type { Json, JsonObject } from '../../support/json.ts';

// A key with a default is filled in before it is checked, so the types count it as present.

export const optional = Type.Optional;

export function group<P extends TProperties>(properties: P, description: string, options: object = {}): TObject<P> {
  return Type.Object(properties, { additionalProperties: false, description, ...options });
}
export const settings = <P extends TProperties>(properties: P, description: string): TObject<P> =>
  group(properties, description, { default: {} });
export const text = (description: string, fallback?: string): Type.TString =>
  Type.String({ minLength: 1, description, default: fallback });
export const flag = (description: string): Type.TBoolean => Type.Boolean({ description, default: false });
export const count = (description: string, fallback?: number, minimum = 1, maximum?: number): Type.TInteger =>
  Type.Integer({ minimum, maximum, description, default: fallback });

export function choice<const V extends string>(values: readonly V[], description: string, fallback?: V): TUnsafe<V> {
  return Type.Unsafe<V>({ enum: values, description, default: fallback });
}

export function named<T extends TSchema>(
  value: T,
  description: string,
  options: object = {},
): TUnsafe<Record<string, Static<T>>> {
  return Type.Unsafe({ type: 'object', additionalProperties: value, description, ...options });
}

/** One of several groups, told apart by `type`. */
export function kinds<T extends TObject[]>(
  groups: [...T],
  description: string,
  options: object = {},
): TUnsafe<Static<T[number]>> {
  return Type.Unsafe({
    type: 'object',
    required: ['type'],
    discriminator: { propertyName: 'type' },
    oneOf: groups,
    description,
    ...options,
  });
}

export const list = (description: string): Type.TArray<Type.TString> =>
  Type.Array(Type.String({ minLength: 1 }), { minItems: 1, description });
export const anyValue = (description: string): TUnsafe<Json> => Type.Unsafe<Json>({ description });
export const statuses = (description: string, fallback: number[]): Type.TArray<Type.TInteger> =>
  Type.Array(Type.Integer({ minimum: 400, maximum: 599 }), { description, default: fallback });
export const headers = (description: string): TUnsafe<Record<string, string | number | boolean>> =>
  named(Type.Unsafe<string | number | boolean>({ type: ['string', 'number', 'boolean'] }), description, {
    default: {},
  });
export const recordSchema = (description: string): TUnsafe<string | JsonObject> =>
  Type.Unsafe({ type: ['string', 'object'], description });
export const NAMES = { propertyNames: { pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$' } };
