import { FormatError } from '../../base/decode/limits.ts';
import { isObject, type JsonObject } from '../../base/support/json.ts';
import { type FileHints, openRowFile } from '../../files/file.ts';
import type { Input } from '../../files/input.ts';
import { Draft } from './draft.ts';
import { guessFields } from './fields.ts';

const ROWS_LOOKED_AT = 200_000;
/** Ten years. An export is studied as a whole, however old its first day. */
const RETENTION = '3660d';

/** A config with one endpoint that takes imports, from the rows of an export. */
export async function draftFromFile(input: Input, hints: Omit<FileHints, 'wanted'>): Promise<Draft> {
  const rows: JsonObject[] = [];
  for await (const batch of (await openRowFile(input, { ...hints, wanted: [] })).batches) {
    for (const row of batch) if ('value' in row && isObject(row.value)) rows.push(row.value);
    if (rows.length >= ROWS_LOOKED_AT) break;
  }
  if (rows.length === 0) throw new FormatError('it has no rows to learn from');
  const draft = new Draft({ timezone: 'UTC' }, { method: 'GET', path: '', query: {}, headers: {} }, {});
  guessFields(draft, rows);
  const hasTours = 'tour' in (draft.endpoint.fields as JsonObject);
  draft.source.velocity = { retention: RETENTION, ...(hasTours && { tour: 'tour' }) };
  return draft;
}

/** Which column was taken for what. */
export function columnsTaken({ endpoint }: Draft): { field: string; column: string }[] {
  const key = endpoint.key as string[];
  return Object.entries(endpoint.fields as JsonObject).flatMap(([field, rule]) => {
    const column = isObject(rule) ? rule.from : rule;
    return typeof column === 'string' ? { field: key.includes(field) ? 'key' : field, column } : [];
  });
}
