import type { ErrorObject } from 'ajv/dist/2020.js';
import type { Json } from '../../base/support/json.ts';

/** One thing that is wrong with a record. It never quotes the value. */
export interface RecordError {
  field: string;
  message: string;
  validator: string;
  expected: Json;
}

const MAX_ERRORS = 100;

function fromAjv({ instancePath, keyword, params, message, schema }: ErrorObject): RecordError {
  const steps = instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const property: unknown = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
  if (property !== undefined) steps.push(String(property));
  const plain =
    keyword === 'required'
      ? 'is missing'
      : /^(additional|unevaluated)Properties$/.test(keyword)
        ? 'is not allowed'
        : message;
  return {
    field: steps.join('.') || 'root',
    message: plain ?? 'is not valid',
    validator: keyword,
    expected: (schema ?? null) as Json,
  };
}

export function schemaErrors(errors: ErrorObject[] | null | undefined): RecordError[] {
  return (errors ?? []).slice(0, MAX_ERRORS).map(fromAjv);
}
