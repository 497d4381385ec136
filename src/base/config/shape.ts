import { Ajv2020, type ErrorObject, type ValidateFunction } from 'ajv/dist/2020.js';
import { isObject, type Json, type JsonObject } from '../support/json.ts';
import { suggest } from '../support/text.ts';
import { type ConfigFile, configDefinition } from './definition/root.ts';
import type { ConfigDocument } from './document.ts';

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  object: 'a group of keys',
  array: 'a list, such as [a, b]',
};
const YES_OR_NO: Record<string, boolean> = { true: true, yes: true, on: true, false: false, no: false, off: false };
const MAX_FIXING_ROUNDS = 8;

let validate: ValidateFunction<ConfigFile> | undefined;

const pathOf = (error: ErrorObject): string[] =>
  error.instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));

function kindsOf(error: ErrorObject): string[] {
  return ((error.parentSchema?.oneOf ?? []) as { properties: { type: { const: string } } }[]).map(
    (kind) => kind.properties.type.const,
  );
}

function sameButForCase(value: unknown, allowed: string[]): string | undefined {
  return allowed.find((other) => typeof value === 'string' && other.toLowerCase() === value.trim().toLowerCase());
}

/** What the user plainly meant: a port from a variable, `get` for `GET`, one key for a list of one. */
function meantValue(error: ErrorObject, typed: string | undefined): Json | undefined {
  const value = error.data as Json;
  if (error.keyword === 'enum') return sameButForCase(value, error.params.allowedValues as string[]);
  if (error.keyword === 'discriminator' && isObject(value)) {
    const type = sameButForCase(value.type, kindsOf(error));
    return type && { ...value, type };
  }
  if (error.keyword !== 'type' || typeof value === 'object') return undefined;
  const wanted = [error.params.type as string | string[]].flat();
  if (wanted.includes('string')) return typed ?? String(value);
  if (wanted.includes('array')) return [value];
  if (wanted.includes('boolean')) return YES_OR_NO[String(value).toLowerCase()];
  const numeric = typeof value === 'string' && /^\s*-?\d[\d_]*(\.\d+)?\s*$/.test(value) && !wanted.includes('object');
  return numeric ? Number(value.replaceAll('_', '')) : undefined;
}

function fix(error: ErrorObject, data: Json, document: ConfigDocument): boolean {
  const path = pathOf(error);
  const name = path.at(-1);
  const parent = path.slice(0, -1).reduce<Json | undefined>((at, step) => (at as JsonObject | undefined)?.[step], data);
  if (name === undefined || typeof parent !== 'object' || parent === null) return false;
  // A key with nothing after it is a key left out.
  if (error.data === null && !Array.isArray(parent)) return delete parent[name];
  const meant = meantValue(error, document.sourceAt(path));
  if (meant !== undefined) (parent as JsonObject)[name] = meant;
  return meant !== undefined;
}

/** Messages name keys and choices, and never the value, which may be a secret. */
function report(error: ErrorObject, document: ConfigDocument): void {
  const path = pathOf(error);
  const { params } = error;
  if (error.keyword === 'additionalProperties') {
    const known = Object.keys(error.parentSchema?.properties ?? {});
    document.problem([...path, params.additionalProperty], `unknown key. ${suggest(params.additionalProperty, known)}`);
  } else if (error.keyword === 'propertyNames') {
    document.problem(
      [...path, params.propertyName],
      'a name has up to 64 letters, digits, - and _, and starts with a letter or a digit',
    );
  } else if (error.keyword === 'discriminator') {
    document.problem([...path, 'type'], `must be one of: ${kindsOf(error).join(', ')}`);
  } else if (error.keyword === 'required') {
    const about = error.parentSchema?.properties?.[params.missingProperty]?.description;
    if (!error.parentSchema?.discriminator)
      document.problem(path, `add the key "${params.missingProperty}". ${about ?? ''}`.trim());
  } else if (error.keyword === 'type') {
    document.problem(
      path,
      `must be ${[params.type as string]
        .flat()
        .map((type) => TYPE_WORDS[type])
        .join(' or ')}`,
    );
  } else if (error.keyword === 'enum') {
    document.problem(path, `must be one of: ${params.allowedValues.join(', ')}`);
  } else if (error.propertyName === undefined) {
    document.problem(
      path,
      params.limit === 1 && /^min[LIP]/.test(error.keyword) ? 'must not be empty' : (error.message ?? 'is not valid'),
    );
  }
}

/** Checks the data against the definition, and fills in its defaults. */
export function checkShape(data: Json, document: ConfigDocument): ConfigFile {
  validate ??= new Ajv2020({
    allErrors: true,
    useDefaults: true,
    discriminator: true,
    verbose: true,
    strict: false,
    validateSchema: false,
    meta: false,
    code: { optimize: false },
  }).compile<ConfigFile>(configDefinition);
  for (let round = 0; !validate(data); round++) {
    const errors = validate.errors ?? [];
    const fixed = errors.filter((error) => fix(error, data, document));
    if (fixed.length > 0 && round < MAX_FIXING_ROUNDS) continue;
    for (const error of errors) report(error, document);
    document.throwIfWrong();
    break;
  }
  return data as ConfigFile;
}
