import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Ajv2020, type FormatDefinition, MissingRefError, type ValidateFunction } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { parse as parseYaml } from 'yaml';
import { MAX_NESTING } from '../decode/limits.ts';
import { decodeText } from '../decode/text.ts';
import { fileProblem, messageOf } from '../support/errors.ts';
import { isObject, type Json, type JsonObject } from '../support/json.ts';
import { packageFile } from '../support/package.ts';
import { digestOf } from '../support/text.ts';

export interface RecordSchema {
  hash: string;
  definition: JsonObject;
  /** The schema of each top-level property, with `$ref` and `allOf` followed. */
  properties: Map<string, JsonObject>;
  validate: ValidateFunction;
}

export const BUILT_IN_SCHEMAS = ['pick', 'stock', 'inventory-update'];
const MAX_FILES = 100;
const DATE_TIME = formats.default.get('date-time') as FormatDefinition<string> & { validate(text: string): boolean };
/** Most times need no calendar arithmetic to be proven valid, and the full check is a tenth of a record's cost. */
const PLAIN_DATE_TIME = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?Z$/;

function readSchemaFile(path: string): JsonObject {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    throw new Error(
      `cannot read ${path}: ${fileProblem(error)}. Give ${BUILT_IN_SCHEMAS.join(', ')}, or the path of a JSON Schema`,
    );
  }
  let schema: unknown;
  try {
    schema = /\.ya?ml$/i.test(path) ? parseYaml(text, { prettyErrors: false }) : JSON.parse(text);
  } catch (error) {
    throw new Error(`${path} cannot be parsed: ${messageOf(error)}`);
  }
  if (!isObject(schema)) throw new Error(`${path} does not hold a JSON Schema object`);
  return schema;
}

/** Older drafts are read as 2020-12, where the few keywords that changed are refused by name. */
function withoutDraft({ $schema: _, ...schema }: JsonObject): JsonObject {
  return schema;
}

function propertiesOf(root: JsonObject, files: Map<string, JsonObject>): Map<string, JsonObject> {
  const parts = (schema: Json | undefined, depth: number): JsonObject[] => {
    if (!isObject(schema) || depth > 8) return [];
    const [file = '', pointer = ''] = typeof schema.$ref === 'string' ? schema.$ref.split('#') : [];
    const document =
      [...files].find(([address]) => file !== '' && address.endsWith(file.replace(/^[./]+/, '')))?.[1] ?? root;
    const steps = pointer.split('/').slice(1);
    const target = schema.$ref
      ? steps.reduce<Json | undefined>((at, step) => (isObject(at) ? at[step] : undefined), document)
      : undefined;
    const branches = [schema.allOf, schema.anyOf, schema.oneOf, schema.then, schema.else, target].flat();
    return [schema, ...branches.flatMap((branch) => parts(branch, depth + 1))];
  };
  const declared = parts(root, 0).flatMap((part) => (isObject(part.properties) ? Object.entries(part.properties) : []));
  const merged = new Map<string, JsonObject>();
  for (const [name, schema] of declared)
    merged.set(name, Object.assign({}, ...parts(schema, 0).reverse(), merged.get(name)));
  return merged;
}

/** Binary fractions miss 0.01 a little, and the more the larger the amount, so the tolerance grows with it. */
function isMultiple(step: number, value: number): boolean {
  const steps = value / step;
  return Math.abs(steps - Math.round(steps)) <= Math.max(1e-9, 4 * Number.EPSILON * Math.abs(steps));
}

function checkDepth(schema: Json, room = MAX_NESTING): void {
  if (typeof schema !== 'object' || schema === null) return;
  if (room === 0) throw new Error(`the schema is nested deeper than the limit of ${MAX_NESTING} levels`);
  for (const part of Object.values(schema)) checkDepth(part, room - 1);
}

function compileSchema(definition: JsonObject, location: string, trusted: boolean): RecordSchema {
  // Users' schemas may hold keywords of their own, so strict mode is off.
  const ajv = new Ajv2020({
    allErrors: true,
    strict: false,
    verbose: true,
    logger: false,
    validateSchema: false,
    ownProperties: !trusted,
  });
  formats.default(ajv);
  ajv.removeKeyword('multipleOf').addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    errors: false,
    error: { message: ({ schema }) => `must be multiple of ${schema}` },
    validate: isMultiple,
  });
  ajv.addFormat('date-time', {
    ...DATE_TIME,
    validate: (text: string) => PLAIN_DATE_TIME.test(text) || DATE_TIME.validate(text),
  });
  const files = new Map<string, JsonObject>();
  const checked = (schema: JsonObject): JsonObject => {
    checkDepth(schema);
    if (trusted || ajv.validateSchema(schema)) return schema;
    const [first] = ajv.errors ?? [];
    throw new Error(`it is not valid JSON Schema 2020-12: ${first?.instancePath} ${first?.message}`);
  };
  const root = checked({ $id: pathToFileURL(location).href, ...withoutDraft(definition) });
  if (root.$async) throw new Error('$async schemas are not supported');
  for (;;) {
    try {
      const validate = ajv.compile(root);
      return {
        hash: digestOf([definition, ...files.values()]),
        definition,
        properties: propertiesOf(definition, files),
        validate,
      };
    } catch (error) {
      if (!(error instanceof MissingRefError)) throw error;
      const address = error.missingSchema;
      if (!address.startsWith('file:') || address === root.$id || files.has(address) || files.size >= MAX_FILES) {
        throw new Error(
          `$ref ${error.missingRef} cannot be found. It must point into the schema or at a file beside it; nothing is fetched`,
        );
      }
      files.set(address, readSchemaFile(fileURLToPath(address)));
      ajv.addSchema(checked(withoutDraft(files.get(address) ?? {})), address);
    }
  }
}

/** Compiles each schema once, however many endpoints use it. */
export class SchemaLibrary {
  readonly #compiled = new Map<string, RecordSchema>();
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Takes a built-in name, a path or an inline schema. Throws with the cause. */
  load(reference: string | JsonObject): RecordSchema {
    const name = JSON.stringify(reference);
    const schema = this.#compiled.get(name) ?? this.#compile(reference);
    this.#compiled.set(name, schema);
    return schema;
  }

  #compile(reference: string | JsonObject): RecordSchema {
    if (typeof reference !== 'string') return compileSchema(reference, resolve(this.#folder, 'inline'), false);
    const path = resolve(this.#folder, reference);
    if (!BUILT_IN_SCHEMAS.includes(reference)) return compileSchema(readSchemaFile(path), path, false);
    return compileSchema(JSON.parse(packageFile(`config/schemas/${reference}.json`)) as JsonObject, path, true);
  }
}
