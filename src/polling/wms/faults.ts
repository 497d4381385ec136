import { type Expression, flagIn } from '../../base/config/expression.ts';
import type { Endpoint } from '../../base/config/settings.ts';
import { holdFor } from '../../base/http/headers.ts';
import { RequestError } from '../../base/http/request-error.ts';
import type { Quote } from '../../base/http/status.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { asText, fieldOf, isObject, type Json } from '../../base/support/json.ts';

export const unreadable = (message: string): RequestError => new RequestError(message, 'unreadable');

export function evaluate(expression: Expression | undefined, document: Json, answer: HttpResponse): Json {
  try {
    return expression?.read(document, answer) ?? null;
  } catch {
    // The body of a refusal need not have the usual shape.
    if (answer.status >= 300) return null;
    throw unreadable(`the expression ${expression?.text} does not fit the answer`);
  }
}

/** The words of a SOAP 1.1 or 1.2 Fault. */
export function soapFaultIn(document: Json): string | undefined {
  const fault = fieldOf(document, 'Envelope.Body.Fault');
  if (fault === undefined) return undefined;
  const words = fieldOf(fault, 'faultstring') ?? fieldOf(fault, 'Reason.Text') ?? fault;
  return asText(isObject(words) ? (words.text ?? words) : words);
}

/** The expressions by which an answer says that it holds no rows. */
export type Signs = Record<'expired' | 'throttled' | 'error' | 'tokenExpired', Expression | undefined>;

export function signsOf({ response: { expired, throttled, error }, syncToken }: Endpoint): Signs {
  return { expired, throttled, error, tokenExpired: syncToken?.expired };
}

/**
 * An answer of any status may say in its own way that the session or the sync token has ended, or that it throttles.
 */
export function throwIfTurnedAway(
  { expired, throttled, tokenExpired }: Signs,
  document: Json,
  answer: HttpResponse,
): void {
  if (flagIn(evaluate(tokenExpired, document, answer)))
    throw new RequestError('the WMS says that the sync token has expired (incremental.expired)', 'refused', {
      tokenExpired: true,
    });
  if (flagIn(evaluate(expired, document, answer)))
    throw new RequestError('the WMS says that the session has ended (response.expired); check auth', 'refused', {
      status: 401,
    });
  if (flagIn(evaluate(throttled, document, answer)))
    throw new RequestError(`the WMS is throttling, inside a ${answer.status}`, 'throttled', {
      retry: true,
      holdFor: holdFor(answer),
    });
}

/**
 * An error that the WMS puts in words shows that it is up.
 * Statuses that speak of load or of a gateway keep their meaning.
 */
export function throwIfError({ error }: Signs, document: Json, answer: HttpResponse, quote: Quote): void {
  const { status } = answer;
  if (status === 408 || status === 429 || status > 500) return;
  const found = evaluate(error, document, answer);
  const fault = soapFaultIn(document);
  const words = flagIn(found) ? asText(found) : fault;
  if (words === undefined) return;
  if (status < 300) throw new RequestError(`the WMS reports an error: ${quote(words)}`, 'refused');
  // A 500 may be a deadlock, which one more try gets past.
  const details = { status, retry: status === 500 && fault === undefined, attempts: 2, holdFor: holdFor(answer) };
  throw new RequestError(`${status}, and the WMS reports an error: ${quote(words)}`, 'refused', details);
}
