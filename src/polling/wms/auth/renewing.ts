import { isHeaderValue } from '../../../base/config/request.ts';
import { parseJson } from '../../../base/decode/json.ts';
import { FormatError } from '../../../base/decode/limits.ts';
import { parseXml } from '../../../base/decode/xml.ts';
import { RequestError } from '../../../base/http/request-error.ts';
import { textOf } from '../../../base/http/status.ts';
import type { HttpResponse } from '../../../base/http/transport.ts';
import type { Json } from '../../../base/support/json.ts';
import type { Secrets } from '../../../base/support/secrets.ts';
import { MINUTE, SECOND } from '../../../base/support/units.ts';
import type { Authenticator, Credentials } from './credentials.ts';

export interface Issued extends Pick<Credentials, 'token' | 'inherited'> {
  renewAt: number;
}

/** A sign-in's answer as JSON or XML, or as plain text where it is neither. */
export function documentOf(answer: HttpResponse): Json {
  const text = textOf(answer).trim();
  try {
    return text.startsWith('<') ? parseXml(text) : parseJson(text);
  } catch (error) {
    if (error instanceof FormatError) return text;
    throw error;
  }
}

export function usableToken(token: Json | undefined): string {
  if (token && typeof token !== 'object' && isHeaderValue(String(token))) return String(token);
  throw new RequestError('the answer holds no usable token; check auth', 'refused');
}

/** A little before the end of a life that is given in seconds, as a number or as text. */
export function renewalTime(askedAt: number, life: Json | undefined): number {
  const lifeMs = Number(life) > 0 ? Number(life) * SECOND : Infinity;
  return askedAt + lifeMs - Math.min(MINUTE, lifeMs / 5);
}

/** A token that is renewed ahead of its expiry, and by one request at a time. */
export class RenewingToken implements Authenticator {
  readonly renews = true;
  readonly #issue: (signal: AbortSignal) => Promise<Issued>;
  readonly #secrets: Secrets;
  readonly #closing: AbortSignal;
  #held: Credentials | undefined;
  #renewAt = 0;
  #renewal: Promise<Credentials> | undefined;

  /** A renewal serves every endpoint, so it ends only with `closing`, not with the poll that began it. */
  constructor(issue: (signal: AbortSignal) => Promise<Issued>, secrets: Secrets, closing: AbortSignal) {
    this.#issue = issue;
    this.#secrets = secrets;
    this.#closing = closing;
  }

  current(): Credentials | undefined {
    return Date.now() < this.#renewAt ? this.#held : undefined;
  }

  fetch(): Promise<Credentials> {
    this.#renewal ??= this.#renew().finally(() => {
      this.#renewal = undefined;
    });
    return this.#renewal;
  }

  discard(used: Credentials): void {
    if (used === this.#held) this.#held = undefined;
  }

  async #renew(): Promise<Credentials> {
    try {
      const { renewAt, ...credentials } = await this.#issue(this.#closing);
      if (credentials.token) this.#secrets.addIssued(credentials.token);
      this.#held = credentials;
      this.#renewAt = renewAt;
      return this.#held;
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      throw new RequestError(`signing in failed: ${error.message}`, error.outcome, {
        signIn: true,
        retry: error.details.retry ?? false,
        holdFor: error.details.holdFor,
      });
    }
  }
}
