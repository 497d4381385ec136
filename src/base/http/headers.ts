import LinkHeader from 'http-link-header';
import { SECOND } from '../support/units.ts';
import { RequestError } from './request-error.ts';
import type { HttpResponse } from './transport.ts';

const MIN_EPOCH_S = 1e9;
const MIN_EPOCH_MS = 1e12;

/** The WMS's own clock when it answered, to the second below. */
export function serverTime({ headers }: HttpResponse): number | undefined {
  const time = Date.parse(headers.date ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** A wait given as seconds, as an epoch time or as a date. Times are compared with the server's clock, not ours. */
function waitFor(text: string | undefined, answer: HttpResponse): number | undefined {
  if (!text?.trim()) return undefined;
  const number = Number(text.replace(/^([\d.]+)\s*(s|,.*)$/, '$1'));
  if (number < MIN_EPOCH_S) return Math.max(0, number * SECOND);
  const until = Number.isNaN(number) ? Date.parse(text) : number * (number < MIN_EPOCH_MS ? SECOND : 1);
  return Number.isNaN(until) ? undefined : Math.max(0, until - (serverTime(answer) ?? answer.receivedAt));
}

/** How long the WMS asks to be left alone: by `Retry-After`, or because a quota is spent. */
export function holdFor(answer: HttpResponse): number | undefined {
  const { headers } = answer;
  const waits = [waitFor(headers['retry-after'], answer)];
  for (const prefix of ['x-ratelimit', 'x-rate-limit', 'ratelimit']) {
    if (!(Number.parseFloat(headers[`${prefix}-remaining`] ?? '') < 1)) continue;
    waits.push(waitFor(headers[`${prefix}-reset`] ?? headers[`${prefix}-reset-after`], answer) ?? SECOND);
  }
  // The IETF draft lists policies as `"name";r=0;t=4`. Its earlier versions wrote `limit=9, remaining=0, reset=4`.
  const combined = headers.ratelimit?.replace(/"[^"]*"/g, '') ?? '';
  for (const policy of /\bremaining=/.test(combined) ? [combined] : combined.split(',')) {
    if (/\b(r|remaining)=0\b(?!\.)/.test(policy))
      waits.push(waitFor(/\b(?:t|reset)=([\d.]+)/.exec(policy)?.[1], answer) ?? SECOND);
  }
  return Math.max(...waits.map((wait) => wait ?? 0)) || undefined;
}

export function nextLink(header: string | undefined): string | undefined {
  try {
    return header && LinkHeader.parse(header).rel('next')[0]?.uri;
  } catch {
    throw new RequestError('the Link header cannot be read', 'unreadable');
  }
}

/** What lets the next poll ask "only if changed". */
export interface Validators {
  etag?: string | undefined;
  lastModified?: string | undefined;
}

export function validatorsOf(answer: HttpResponse): Validators {
  const { etag, 'last-modified': lastModified } = answer.headers;
  // A change later in the same second would carry the same date, and be missed.
  const settled = Date.parse(lastModified ?? '') + SECOND <= (serverTime(answer) ?? 0);
  return { etag, lastModified: settled ? lastModified : undefined };
}

export function conditionalHeaders({ etag, lastModified }: Validators = {}): Record<string, string> {
  if (etag) return { 'if-none-match': etag };
  return lastModified ? { 'if-modified-since': lastModified } : {};
}
