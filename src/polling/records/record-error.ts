import type { ErrorObject } from 'ajv/dist/2020.js';
import type { Json } from '../../base/support/json.ts';
import { excerpt } from '../../base/support/text.ts';

/** One thing that is wrong with a record. It never quotes the value. */
export interface RecordError {
  field: string;
  message: string;
  validator: string;
  expected: Json;
}

const MAX_ERRORS = 100;

function plainMessage(keyword: string, { allowedValues }: ErrorObject['params']): string | undefined {
  if (keyword === 'required') return 'is missing';
  if (keyword === 'enum')
    return `must be one of ${excerpt((allowedValues as Json[]).map((value) => JSON.stringify(value)).join(', '), 200)}`;
  return /^(additional|unevaluated)Properties$/.test(keyword) ? 'is not allowed' : undefined;
}

function fromAjv({ instancePath, keyword, params, message, schema }: ErrorObject): RecordError {
  const steps = instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const property: unknown = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
  if (property !== undefined) steps.push(String(property));
  return {
    field: steps.join('.') || 'root',
    message: plainMessage(keyword, params) ?? message ?? 'is not valid',
    validator: keyword,
    expected: (schema ?? null) as Json,
  };
}

export function schemaErrors(errors: ErrorObject[] | null | undefined): RecordError[] {
  return (errors ?? []).slice(0, MAX_ERRORS).map(fromAjv);
}
