import { STATUS_CODES } from 'node:http';
import { isHtml } from '../decode/document.ts';
import { decodeText, type TextHints } from '../decode/text.ts';
import type { Secrets } from '../support/secrets.ts';
import { excerpt } from '../support/text.ts';
import { holdFor } from './headers.ts';
import { RequestError } from './request-error.ts';
import type { HttpResponse } from './transport.ts';

const HINTS: Record<number, string> = {
  401: '; check auth',
  403: "; check the account's rights",
  404: '; check base_url and the path',
  407: '; check the user and password in HTTP_PROXY or HTTPS_PROXY',
};
const QUOTED_LENGTH = 300;
const SCRUBBED_LENGTH = 16_384;

/** Of a Python traceback, in plain text or inside JSON. The cause follows them. */
const STACK_FRAMES = /Traceback \(most recent call last\):(?:(?:\n|\\n) (?:(?!\\n).)*)*(?:\n|\\n)?/g;

/** Makes the WMS's own words fit for a message. */
export type Quote = (text: string) => string;

/** Secrets go before the text is cut, or half of one could be left. */
export function quoter(secrets: Secrets): Quote {
  return (text) => excerpt(secrets.scrub(text.slice(0, SCRUBBED_LENGTH)).replace(STACK_FRAMES, ''), QUOTED_LENGTH);
}

export function textOf({ body, headers }: HttpResponse, hints?: TextHints): string {
  return decodeText(body, { ...hints, label: /charset\s*=\s*"?([\w.:-]+)/i.exec(headers['content-type'] ?? '')?.[1] });
}

export function titleOf(html: string): string {
  return /<(?:title|h1)[^>]*>([^<]*)/i.exec(html.slice(0, SCRUBBED_LENGTH))?.[1] ?? '';
}

/** Only the schemes' names: their parameters may hold a nonce or a token. */
function schemesAskedFor({ status, headers }: HttpResponse): string {
  const challenges = (status === 401 && headers['www-authenticate']) || '';
  const parts = challenges.replace(/"(?:[^"\\]|\\.)*"/g, '').split(',');
  const schemes = new Set(parts.flatMap((part) => /^\s*([A-Za-z][\w-]{0,30})(?:\s+[^=\s]|\s*$)/.exec(part)?.[1] ?? []));
  return schemes.size > 0 ? `, and the server asks for ${[...schemes].slice(0, 5).join(' or ')}` : '';
}

export function statusError(
  answer: HttpResponse,
  retried: readonly number[],
  quote: Quote,
  hints = HINTS,
): RequestError {
  const { status } = answer;
  const text = textOf(answer);
  const said = quote(isHtml(text) ? titleOf(text) : text);
  const title = `${status} ${STATUS_CODES[status] ?? ''}`.trim();
  const message = title + (title.includes(said) ? '' : ` (${said})`) + schemesAskedFor(answer) + (hints[status] ?? '');
  const retry = retried.includes(status);
  const details = { status, retry, holdFor: holdFor(answer), tooSlow: status === 504 };
  if (status === 429) return new RequestError(message, 'throttled', details);
  if (status === 503 || status === 504) return new RequestError(message, 'overloaded', details);
  return new RequestError(message, retry || status >= 500 ? 'server_error' : 'refused', details);
}
