import type { Expression } from '../config/expression.ts';
import { isObject, type Json, type JsonObject } from '../support/json.ts';

/** One record for each item of the lists, level by level. `kept` names the fields that expressions read. */
export function explode(row: Json, levels: Expression[], kept: ReadonlySet<string>): Json[] {
  const [level, ...deeper] = levels;
  if (!level || !isObject(row)) return [row];
  const found = level.read(row);
  // XML and some JSON give a list of one as the item itself.
  const items = Array.isArray(found) ? found : found === null || found === '' ? [] : [found];
  // Each item would otherwise carry all its siblings into a dead letter.
  const [list = ''] = level.names;
  const parent: JsonObject =
    kept.has(list) || level.path?.length !== 1 ? row : Object.fromEntries(Object.entries(row).filter(([name]) => name !== list));
  return items.flatMap((item) => explode({ ...(isObject(item) ? item : { value: item }), _parent: parent }, deeper, kept));
}
