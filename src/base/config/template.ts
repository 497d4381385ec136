import { asText, fieldOf, isObject, type Json } from '../support/json.ts';
import { escapeJson, suggest } from '../support/text.ts';

const PLACEHOLDERS = ['since', 'until', 'size', 'offset', 'page', 'cursor', 'token'] as const;
const PLACEHOLDER = /\{\{\s*([\w.-]+)\s*\}\}/g;
const PARENT = 'parent.';

/** A sequence number may be past 2^53, and must keep its digits. */
export type Filled = Json | bigint | Filled[] | { [name: string]: Filled };
export type Values = { [name in (typeof PLACEHOLDERS)[number] | 'parent']?: Json | bigint | undefined };

/** The placeholders in a value, at any depth. Throws on one that does not exist. */
export function placeholdersIn(template: Json | undefined): string[] {
  if (typeof template === 'object' && template !== null) return Object.values(template).flatMap(placeholdersIn);
  if (typeof template !== 'string') return [];
  return [...template.matchAll(PLACEHOLDER)].map(([, name = '']) => {
    if (name.startsWith(PARENT)) return 'parent';
    if (PLACEHOLDERS.some((known) => known === name)) return name;
    throw new Error(`{{${name}}} is not a placeholder. ${suggest(name, [...PLACEHOLDERS, 'parent.FIELD'])}`);
  });
}

/** Whether a placeholder shares a value with other text. That text is lost while the placeholder has no value. */
export function isInsideText(name: string, template: Json): boolean {
  if (typeof template === 'object' && template !== null)
    return Object.values(template).some((item) => isInsideText(name, item));
  if (typeof template !== 'string') return false;
  return [...template.matchAll(PLACEHOLDER)].some(([whole, found]) => found === name && whole !== template);
}

function valueNamed(name: string, values: Values): Json | bigint {
  if (!name.startsWith(PARENT)) return values[name as keyof Values] ?? null;
  return fieldOf(values.parent as Json | undefined, name.slice(PARENT.length)) ?? null;
}

/** Makes a value fit for its place. `before`: the template's text up to the placeholder. */
export type Encoder = (text: string, before: string) => string;

const textOf = (value: Json | bigint): string => (typeof value === 'bigint' ? String(value) : asText(value));

/** Fills text in, passing each value through `encode`. Null when a placeholder has no value yet. */
export function fillText(template: string, values: Values, encode: Encoder = String): string | null {
  let complete = true;
  const text = template.replace(PLACEHOLDER, (_, name: string, at: number) => {
    const value = valueNamed(name, values);
    complete &&= value !== null;
    return encode(textOf(value), template.slice(0, at));
  });
  return complete ? text : null;
}

/** Fills a body that is text in. A placeholder with no value is empty. */
export function fillBody(template: string, values: Values, encode: (text: string) => string): string {
  return template.replace(PLACEHOLDER, (_, name: string) => encode(textOf(valueNamed(name, values) ?? '')));
}

/** The same for JSON. A placeholder that is a whole string, or stands outside one, is null while it has no value. */
export function fillJsonText(template: string, values: Values): string {
  return template.replace(
    new RegExp(`"(?:[^"\\\\]|\\\\.)*"|${PLACEHOLDER.source}`, 'g'),
    (piece: string, name: string | undefined) => {
      if (name !== undefined) return toJsonText(valueNamed(name, values));
      return isPlaceholder(piece.slice(1, -1))
        ? (fillText(piece, values, escapeJson) ?? 'null')
        : fillBody(piece, values, escapeJson);
    },
  );
}

export function isPlaceholder(text: string): boolean {
  return text.match(PLACEHOLDER)?.[0] === text;
}

/** Fills a value in at any depth. Text that is one placeholder takes that value's type. */
export function fill(template: Json, values: Values): Filled {
  if (Array.isArray(template)) return template.map((item) => fill(item, values));
  if (isObject(template))
    return Object.fromEntries(Object.entries(template).map(([name, item]) => [name, fill(item, values)]));
  if (typeof template !== 'string' || !template.includes('{{')) return template;
  const [first] = template.matchAll(PLACEHOLDER);
  return first?.[0] === template ? valueNamed(first[1] ?? '', values) : fillText(template, values);
}

export function toJsonText(value: Filled): string {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(toJsonText).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([name, item]) => `${JSON.stringify(name)}:${toJsonText(item)}`)
    .join(',')}}`;
}
