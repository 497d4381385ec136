import type { Json } from '../support/json.ts';
import type { RequestFile } from './definition/connection.ts';
import type { Reader } from './reader.ts';
import { placeholdersIn } from './template.ts';

const MANAGED_HEADERS = /^(connection|content-length|expect|keep-alive|transfer-encoding|upgrade)$/i;

export function isHeaderValue(text: string): boolean {
  return /^[\t\x20-\x7e\xa0-\xff]*$/.test(text);
}

export function checkHeaderValue(value: string, here: Reader): void {
  if (!isHeaderValue(value)) here.problem('holds a line break or another character that an HTTP header cannot carry');
}

export function checkHeaders(headers: RequestFile['headers'], here: Reader): void {
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) here.at(name).problem('is not a header name');
    if (MANAGED_HEADERS.test(name)) here.at(name).problem('is set by Pickpace itself; remove it');
    checkHeaderValue(String(value), here.at(name));
  }
}

export function readPlaceholders(template: Json | undefined, here: Reader): string[] {
  return here.attempt(() => placeholdersIn(template)) ?? [];
}

/** Checks a request, and returns the placeholders that it uses. */
export function readRequest(request: RequestFile, here: Reader): string[] {
  checkHeaders(request.headers, here.at('headers'));
  const hasBody = request.body != null && JSON.stringify(request.body) !== '{}';
  if (request.method === 'GET' && hasBody) here.at('body').problem('a GET has no body; set method: POST');
  return (['path', 'query', 'headers', 'body'] as const).flatMap((part) =>
    readPlaceholders(request[part], here.at(part)),
  );
}
