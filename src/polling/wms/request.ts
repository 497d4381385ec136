import type { RequestFile } from '../../base/config/definition/connection.ts';
import { isHeaderValue } from '../../base/config/request.ts';
import {
  type Filled,
  fill,
  fillBody,
  fillJsonText,
  fillText,
  isPlaceholder,
  toJsonText,
  type Values,
} from '../../base/config/template.ts';
import { RequestError } from '../../base/http/request-error.ts';
import type { HttpRequest } from '../../base/http/transport.ts';

import type { Json } from '../../base/support/json.ts';
import { SECRET_NAME } from '../../base/support/secrets.ts';
import { escapeXml } from '../../base/support/text.ts';

export const FORM = 'application/x-www-form-urlencoded';

const isPlain = (value: Filled): boolean => typeof value !== 'object';
const asParameter = (value: Filled): string => (typeof value === 'string' ? value : toJsonText(value));
// Through a Buffer, since encodeURIComponent throws on half a surrogate pair.
const encode = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

/** Spaces go as %20 and `$` as itself, which OData servers insist on. */
export function encodeParameters(parameters: { [name: string]: Filled | undefined }): string {
  const pairs = Object.entries(parameters).flatMap(([name, value = null]) => {
    const values = Array.isArray(value) && value.every(isPlain) ? value : value === null ? [] : [value];
    return values.map((item) => `${encode(name).replaceAll('%24', '$')}=${encode(asParameter(item))}`);
  });
  return pairs.join('&');
}

/** In OData, text stands between single quotes, and a single quote within it is doubled. */
function inODataQuotes(text: string, before: string): string {
  return before.split("'").length % 2 === 0 ? text.replaceAll("'", "''") : text;
}

function encodeSegment(text: string, before: string): string {
  if (/^\.{0,2}$/.test(text)) throw new RequestError(`"${text}" cannot stand in a path`, 'refused');
  const startsPath = /^\/?$/.test(before);
  if (startsPath && /^https?:\/\//i.test(text)) {
    const advice = 'Map its id to a field of the parent, and write the path round that, as in /exports/{{parent.id}}';
    throw new RequestError(
      `the placeholder in the path holds a whole URL, but stands for one part of a path below base_url. ${advice}`,
      'refused',
    );
  }
  return encode(/\((\w+=)?'|\$filter=/.test(before) ? inODataQuotes(text, before) : text);
}

function fillQuery(query: RequestFile['query'], values: Values): Record<string, Filled> {
  const filled = Object.entries(query).map(([name, template]) => [
    name,
    /^\$(filter|expand|apply)$/.test(name) && typeof template === 'string'
      ? fillText(template, values, inODataQuotes)
      : fill(template, values),
  ]);
  return Object.fromEntries(filled);
}

function buildUrl(base: URL, request: RequestFile, values: Values): URL {
  const filled = fillText(request.path, values, encodeSegment);
  if (filled === null) throw new RequestError(`a placeholder in the path ${request.path} has no value`, 'refused');
  const whole = /^https?:\/\//i.test(request.path);
  const url = new URL(whole ? filled : base);
  const [path = '', ...ownQuery] = whole ? [] : filled.split('?');
  if (path !== '') url.pathname = `${base.pathname.replace(/\/$/, '')}/${path.replace(/^\//, '')}`;
  const query = encodeParameters(fillQuery(request.query, values));
  url.search = [url.search.slice(1), ownQuery.join('?'), query].filter(Boolean).join('&');
  return url;
}

function buildHeaders(templates: RequestFile['headers'], values: Values): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [name, template] of Object.entries(templates)) {
    const value = fillText(String(template), values);
    if (value === null) continue;
    if (!isHeaderValue(value))
      throw new RequestError(
        `the value for the header ${name} holds a character that a header cannot carry`,
        'refused',
      );
    headers[name.toLowerCase()] = value;
  }
  return headers;
}

function buildBody(template: Json, values: Values, contentType: string): string {
  if (typeof template === 'string' && !isPlaceholder(template)) {
    if (contentType.includes('json')) return fillJsonText(template, values);
    return fillBody(
      template,
      values,
      contentType.includes('xml') ? escapeXml : contentType.startsWith(FORM) ? encode : String,
    );
  }
  const body = fill(template, values);
  if (contentType.startsWith(FORM) && typeof body === 'object' && body !== null && !Array.isArray(body))
    return encodeParameters(body);
  return typeof body === 'string' && !contentType.includes('json') ? body : toJsonText(body);
}

/** Fills a request in. Each value is encoded once, for the place where it lands. */
export function buildRequest(
  base: URL,
  common: RequestFile['headers'],
  request: RequestFile,
  values: Values,
): HttpRequest {
  const headers = { ...buildHeaders(common, values), ...buildHeaders(request.headers, values) };
  const built = { method: request.method, url: buildUrl(base, request, values), headers };
  if (request.method === 'GET' || request.body === undefined) return built;
  headers['content-type'] ??=
    typeof request.body === 'string' && /^\s*</.test(request.body) ? 'text/xml; charset=utf-8' : 'application/json';
  return { ...built, body: buildBody(request.body, values, headers['content-type'].toLowerCase()) };
}

/** Adds the parameters that the URL lacks, and leaves the rest of it exactly as it is. */
export function withParameters(url: URL, parameters: Record<string, string>): URL {
  const missing = Object.entries(parameters).filter(([name]) => !url.searchParams.has(name));
  if (missing.length === 0) return url;
  const extended = new URL(url);
  extended.search = [url.search.slice(1), encodeParameters(Object.fromEntries(missing))].filter(Boolean).join('&');
  return extended;
}

/**
 * The query and the body as they went out, for a person to compare with the WMS's manual.
 * Known secrets are still to be scrubbed.
 */
export function asSent({ url, body }: HttpRequest): string {
  const query = [...url.searchParams]
    .map(([name, value]) => `${name}=${SECRET_NAME.test(name) ? '[secret]' : value}`)
    .join('&');
  return [query && `?${query}`, body].filter(Boolean).join(' ');
}
