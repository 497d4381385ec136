import { resolve } from 'node:path';
import { unescape as unescapeUrl } from 'node:querystring';
import { parseJson } from '../../base/decode/json.ts';
import { UsageError } from '../../base/support/errors.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';
import { SECRET_NAME } from '../../base/support/secrets.ts';
import type { GivenRequest } from './curl.ts';
import { Draft } from './draft.ts';

/** What a browser adds, and what Pickpace sets itself. */
const DROPPED_HEADER =
  /^(sec-.*|user-agent|accept-encoding|accept-language|referer|origin|priority|pragma|cache-control|dnt|te|host|connection|content-length|expect|if-.*|upgrade-insecure-requests|postman-token|x-request-id|traceparent|authority)$/i;
const CREDENTIAL_NAME =
  /auth(?!or(?!iz))|session|jwt|[-_]key$|^(app|access|user|subscription|client)_?key$|^(pass|sid|ticket)$/i;
const PAGING_TOKEN = /page|next|skip|contin|cursor|sync|delta/i;
/** Long, with letters and digits mixed, as generated keys are. */
const LOOKS_RANDOM = /^(\w+ )?(?=\S*\d)(?=\S*[a-z])[\w+/=.~-]{24,}$/i;

const literal = (text: string): string => text.replaceAll('${', '$$${');

/** Hands out a variable for each credential. */
class Variables {
  readonly values: Record<string, string> = {};

  for(value: string, kind = 'WMS_TOKEN'): string {
    let name = kind;
    for (let count = 2; (this.values[name] ?? value) !== value; count++) name = `${kind}_${count}`;
    this.values[name] = value;
    return `\${${name}}`;
  }

  /** The value as the config holds it, with its credentials taken out at any depth. */
  hide(name: string, value: Json): Json {
    if (Array.isArray(value)) return value.map((item) => this.hide(name, item));
    if (isObject(value))
      return Object.fromEntries(Object.entries(value).map(([inner, item]) => [inner, this.hide(inner, item)]));
    if (typeof value !== 'string' || value === '') return value;
    if (/passw|^(pass|pwd?)$/i.test(name)) return this.for(value, 'WMS_PASSWORD');
    if (PAGING_TOKEN.test(name)) return literal(value);
    return SECRET_NAME.test(name) || CREDENTIAL_NAME.test(name) || LOOKS_RANDOM.test(value)
      ? this.for(value)
      : literal(value);
  }
}

function parametersOf(pairs: URLSearchParams): JsonObject {
  return Object.fromEntries(
    [...pairs.keys()].map((name) => [name, pairs.getAll(name).length > 1 ? pairs.getAll(name) : pairs.get(name)]),
  );
}

function bodyOf({ body, headers }: GivenRequest, variables: Variables): Json | undefined {
  if (body === undefined) return undefined;
  const contentType = headers.find(([name]) => /^content-type$/i.test(name))?.[1] ?? '';
  if (/^\s*[[{]/.test(body) && !contentType.includes('urlencoded')) return variables.hide('', parseJson(body));
  const isForm = contentType.includes('urlencoded') && !/^\s*[[{<]/.test(body) && body.includes('=');
  if (isForm) return variables.hide('', parametersOf(new URLSearchParams(body)));
  const unescaped = (text: string): string =>
    text
      .replaceAll('&lt;', '<')
      .replaceAll('&gt;', '>')
      .replaceAll('&quot;', '"')
      .replaceAll('&apos;', "'")
      .replaceAll('&amp;', '&');
  // An element, an attribute or a JSON member, each with its name before its value.
  return literal(body).replace(
    /(<(?:\w+:)?([\w.-]+)(?:\s[^<>]*)?>)([^<]+)(?=<\/)|("?([\w.-]+)"?\s*[=:]\s*")([^"]+)(?=")/g,
    (whole, ...parts: string[]) => {
      const [start = '', name = '', value = ''] = parts[0] ? parts : parts.slice(3);
      const hidden = variables.hide(name, unescaped(value));
      return /^\$\{WMS_/.test(String(hidden)) ? start + hidden : whole;
    },
  );
}

function authOf({ url, user, headers }: GivenRequest, variables: Variables): JsonObject | undefined {
  const [, scheme = '', credential = ''] =
    /^(bearer|basic)\s+(.+)$/i.exec(headers.find(([name]) => /^authorization$/i.test(name))?.[1] ?? '') ?? [];
  if (/bearer/i.test(scheme)) return { type: 'bearer', token: variables.for(credential) };
  const inUrl = url.username ? unescapeUrl(`${url.username}:${url.password}`) : undefined;
  const pair = scheme ? Buffer.from(credential, 'base64').toString() : (user ?? inUrl);
  if (pair === undefined) return undefined;
  const [username = '', password] = pair.split(/:(.*)/s);
  if (password === undefined) throw new UsageError('Give the password too, as in -u USER:PASSWORD.');
  return {
    type: 'basic',
    username: variables.for(username, 'WMS_USER'),
    ...(password && { password: variables.for(password, 'WMS_PASSWORD') }),
  };
}

/** The given request as a config, with each credential in a variable. */
export function firstDraft(given: GivenRequest): Draft {
  const { method, url } = given;
  if (method !== 'GET' && method !== 'POST')
    throw new UsageError(`A ${method} may change the WMS. Give a GET, or a POST that only searches.`);
  const variables = new Variables();
  const auth = authOf(given, variables);
  const headers: Record<string, string> = {};
  for (const [name, value] of given.headers) {
    const isAuthorization = /^authorization$/i.test(name);
    if (DROPPED_HEADER.test(name) || (isAuthorization && auth) || value === '*/*') continue;
    if (isAuthorization && /^OAuth .*oauth_signature/i.test(value))
      throw new UsageError(
        'An OAuth 1 signature works only once. Start from "pickpace init generic", with auth of type oauth1.',
      );
    const [, scheme = '', rest = value] = (isAuthorization && /^([\w-]+ )(.+)$/.exec(value)) || [];
    headers[name] = scheme + variables.hide(name, rest);
  }
  const query = variables.hide('', parametersOf(url.searchParams)) as JsonObject;
  const body = bodyOf(given, variables);
  const tls = Object.fromEntries(Object.entries(given.tls).map(([name, path]) => [name, resolve(path)]));
  const source = {
    base_url: url.origin,
    timezone: 'UTC',
    ...(auth && { auth }),
    ...(Object.keys(tls).length > 0 && { tls }),
  };
  return new Draft(
    source,
    { method, path: url.pathname, query, headers, ...(body !== undefined && { body }) },
    variables.values,
  );
}
