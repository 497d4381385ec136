import { isObject, type Json } from '../support/json.ts';
import { SECRET_NAME } from '../support/secrets.ts';
import type { ConfigDocument } from './document.ts';
import type { Path } from './settings.ts';

const SENT_WITH_REQUESTS = new Set(['auth', 'headers', 'query', 'body', 'sasl']);
const NOT_SECRET = new Set(['token_url', 'type', 'scope', 'path', 'private_key', 'algorithm']);

function inUrl(text: string): string[] {
  if (!URL.canParse(text)) return [];
  const url = new URL(text);
  const password = url.password ? [url.password, new URLSearchParams(`p=${url.password}`).get('p') ?? ''] : [];
  return [...password, ...[...url.searchParams].filter(([name]) => SECRET_NAME.test(name)).map(([, value]) => value)];
}

function byName(value: Json, path: Path): string[] {
  const name = String(path.at(-1));
  if (isObject(value)) {
    // These hold field names and expressions, whatever they are called.
    if (
      path.length === 5 &&
      ['fields', 'schema', 'warn_schema', 'redact', 'reconcile', 'incremental', 'lookup'].includes(name)
    )
      return [];
    const { token: _, ...login } = value;
    const entries = Object.entries(value.type === 'login' ? login : value);
    return entries.flatMap(([key, item]) => byName(item, [...path, key]));
  }
  if (typeof value === 'string' && value.includes('PRIVATE KEY-----')) return [value];
  const isFileName = name === 'private_key' && path.at(-2) === 'auth';
  if (typeof value !== 'string' || value.includes('{{') || isFileName) return [];
  if (name.endsWith('url')) return inUrl(value);
  const secret =
    (SECRET_NAME.test(name) && path.at(-2) !== 'tls') ||
    name === 'passphrase' ||
    (name === 'value' && path.at(-2) === 'auth');
  // "Bearer abc" may be echoed without its first word.
  return secret ? [value, value.replace(/^\w+ /, '')] : [];
}

/** Every value that looks like a credential: by its key's name, or because a variable put it into a request. */
export function secretValues(data: Json, document: ConfigDocument): string[] {
  const substituted = document.substitutions.filter(
    ({ path }) => path.some((step) => SENT_WITH_REQUESTS.has(String(step))) && !NOT_SECRET.has(String(path.at(-1))),
  );
  return [...new Set([...byName(data, []), ...substituted.map(({ value }) => value)])];
}
