import { type AnswerHead, compileExpression } from '../../base/config/expression.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';

/** A plain value in an answer or a row. `name` is its last step, without case or punctuation. */
export interface Leaf {
  path: string[];
  name: string;
  value: Json;
}

const MAX_DEPTH = 6;
const NOT_ROWS = /^(links|errors|warnings|messages|included|columns|facets|fields|sort|filters)$/;
const TOTAL_NAME =
  /^(odata|num|nb|filteredtable)?(total(count|results|items|rows|records|elements|size|hits|entries)?|(records?|results?|rows?|items?)?count|recordstotal|found)$/;

export function expressionFor(path: string[]): string {
  const plain = path.every((step) => /^[a-z_]\w*$/i.test(step));
  if (plain || (path.length === 1 && /^[\p{L}@][\p{L}\w .@-]*$/u.test(path[0] ?? '') && /[^\w.]/.test(path[0] ?? '')))
    return path.join('.');
  return path
    .map((step) => (/^\[\d+\]$/.test(step) ? step : `.${/^[a-z_]\w*$/i.test(step) ? step : JSON.stringify(step)}`))
    .join('')
    .replace(/^\./, '');
}

export function leavesOf(value: Json, path: string[] = []): Leaf[] {
  const name = looseName(path.at(-1) ?? '');
  // Odoo writes a relation as [id, name].
  if (Array.isArray(value))
    return value.length === 2 && typeof value[0] === 'number' && typeof value[1] === 'string'
      ? [{ path: [...path, '[1]'], name, value: value[1] }]
      : [];
  if (!isObject(value)) return [{ path, name, value }];
  return path.length < MAX_DEPTH
    ? Object.entries(value).flatMap(([step, item]) => leavesOf(item, [...path, step]))
    : [];
}

/** The longest list of objects in a value. */
export function longestList(value: Json, path: string[] = []): { path: string[]; rows: JsonObject[] } | undefined {
  if (Array.isArray(value)) return value.every(isObject) ? { path, rows: value } : undefined;
  if (!isObject(value) || path.length >= MAX_DEPTH) return undefined;
  const lists = Object.entries(value).flatMap(([name, item]) =>
    NOT_ROWS.test(looseName(name)) ? [] : (longestList(item, [...path, name]) ?? []),
  );
  return lists.sort((a, b) => b.rows.length - a.rows.length)[0];
}

export function rowsAt(path: string[], { document }: { document: Json }): JsonObject[] {
  const found = path.length === 0 ? document : compileExpression(expressionFor(path)).read(document);
  return [found].flat().filter(isObject);
}

/**
 * The numbers in an answer that may count the whole list, each with its expression. A name with "total" comes first.
 */
export function totalsIn({
  document,
  answer,
}: {
  document: Json;
  answer: AnswerHead;
}): { expression: string; value: number }[] {
  const inBody = leavesOf(document)
    .filter(({ name, path }) => TOTAL_NAME.test(name) || (name === 'value' && path.at(-2) === 'total'))
    .map(({ path, value }) => ({ expression: expressionFor(path), value }));
  const inHeaders = Object.entries(answer.headers)
    .filter(([name]) => /total(-?(count|items|records|results))?$/.test(name))
    .map(([name, value = '']) => ({ expression: `header('${name}')`, value }));
  return [...inBody, ...inHeaders]
    .flatMap(({ expression, value }) => (/^\d+$/.test(String(value)) ? { expression, value: Number(value) } : []))
    .sort((a, b) => Number(/total/i.test(b.expression)) - Number(/total/i.test(a.expression)));
}
