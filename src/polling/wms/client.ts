import { randomUUID } from 'node:crypto';
import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { placeholdersIn } from '../../base/config/template.ts';
import { isHtml } from '../../base/decode/document.ts';
import { conditionalHeaders, holdFor } from '../../base/http/headers.ts';
import { MAX_REDIRECTS, redirectOf, tooManyRedirects } from '../../base/http/redirect.ts';
import { RequestError } from '../../base/http/request-error.ts';
import { type Quote, quoter, textOf } from '../../base/http/status.ts';
import type { HttpRequest, HttpResponse } from '../../base/http/transport.ts';
import { backoff } from '../../base/support/backoff.ts';
import type { Log } from '../../base/support/log.ts';
import type { Secrets } from '../../base/support/secrets.ts';
import { sleep } from '../../base/support/waiting.ts';
import type { TokenStore } from '../../store/tokens.ts';
import type { Observation } from '../pacing/observation.ts';
import { authenticatorFor } from './auth/authenticator.ts';
import type { Authenticator, Credentials } from './auth/credentials.ts';
import { Connection } from './connection.ts';
import type { Permit } from './limiter.ts';
import { describeRequest as describe, type Page, type PageRequest, readPage } from './page.ts';
import { asSent, buildRequest, withParameters } from './request.ts';
import { SharedAnswers } from './shared-answers.ts';

export interface FetchOptions extends PageRequest {
  endpoint: Endpoint;
  /** Waits for permission to send. `retry`: an earlier try has failed. */
  acquire(retry: boolean): Promise<Permit>;
  log: Log;
  /** Hear of each try. `retryIn`: the wait before the next, if there is one. */
  onSend?(request: string): void;
  onFailure?(error: RequestError, retryIn: number | undefined): void;
  signal: AbortSignal;
}

/** Where a request goes in place of its own URL. */
interface Redirect {
  to: URL;
  /** After a 303, the answer is fetched with a GET. */
  seeOther?: boolean;
}

const ACCEPT = { json: 'application/json', ndjson: 'application/x-ndjson', csv: 'text/csv', xml: 'application/xml' };
/** Refusals that the query or the body may have caused. `undefined` is an error inside a 200. */
const ABOUT_THE_QUERY = [undefined, 400, 404, 405, 406, 415, 422, 500];
const WITHHELD: Quote = (text) => text && 'text withheld, as this endpoint redacts';

/** Fetches pages from one WMS: signs in, waits its turn, follows redirects at home, and tries again. */
export class WmsClient {
  readonly shared = new SharedAnswers();
  readonly #source: Source;
  readonly #connection: Connection;
  readonly #auth: Authenticator;
  readonly #quote: Quote;
  readonly #closing = new AbortController();
  #inheritedFailed = false;

  constructor(source: Source, secrets: Secrets, tokens: TokenStore) {
    this.#source = source;
    this.#connection = new Connection(source, secrets);
    this.#auth = authenticatorFor(source, { connection: this.#connection, secrets, tokens }, this.#closing.signal);
    this.#quote = quoter(secrets);
  }

  /** Ends a sign-in that is under way, so that those who wait for it can stop. */
  interrupt(): void {
    this.#closing.abort();
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  /** Throws a RequestError once trying again is of no use. */
  async fetch(options: FetchOptions): Promise<Page> {
    const { retry } = this.#source;
    let failures = 0;
    let redirects = 0;
    let renewals = 0;
    const start = options.link && { to: options.link };
    let detour: Redirect | undefined = start;
    for (let isRetry = false; ; isRetry = true) {
      try {
        const result = await this.#try(options, detour, isRetry);
        if (!('to' in result)) return { ...result, retried: failures > 0 };
        if (++redirects > MAX_REDIRECTS) throw tooManyRedirects();
        detour = { ...detour, ...result };
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
        const { details } = error;
        detour = start;
        redirects = 0;
        // Sign in a second time if the first renewal only took over an earlier run's session.
        if (details.expired && this.#auth.renews && renewals++ < (this.#inheritedFailed ? 2 : 1)) continue;
        const smaller = details.tooSlow && options.shrink?.();
        const givesUp =
          !smaller && (!details.retry || ++failures >= Math.min(retry.attempts, details.attempts ?? Infinity));
        const wait = backoff(Math.max(1, failures), retry);
        options.onFailure?.(error, givesUp ? undefined : wait);
        if (givesUp) throw error;
        options.log.debug(`Trying again${smaller ? ' with a smaller page' : ''}: ${error.message}`);
        await sleep(wait, options.signal);
      }
    }
  }

  /** A request as it would go out, without credentials. Known secrets are still to be scrubbed. */
  preview(endpoint: Endpoint, values: Values): string {
    const request = buildRequest(
      this.#source.baseUrl,
      {},
      { ...endpoint.request, headers: {} },
      { ...values, token: 'secret' },
    );
    // A parent's fields stand in a child's request, and may be among the redacted ones.
    return endpoint.parent
      ? `${request.method} ${endpoint.request.path}`
      : `${describe(request)} ${asSent(request)}`.replace(' ?', '?').trim();
  }

  #build(
    { endpoint, values, validators }: FetchOptions,
    detour: Redirect | undefined,
    credentials: Credentials,
  ): HttpRequest {
    const { baseUrl, headers: common } = this.#source;
    const { token } = credentials;
    const built = buildRequest(baseUrl, common, endpoint.request, { ...values(), token });
    const bearer: Record<string, string> =
      token !== undefined && !endpoint.placeholders.has('token') ? { authorization: `Bearer ${token}` } : {};
    const accept = `${ACCEPT[endpoint.response.format]}, */*;q=0.5`;
    const headers = { accept, ...bearer, ...credentials.headers, ...conditionalHeaders(validators), ...built.headers };
    // A link lacks the parameters that carry credentials.
    const carrying = [...built.url.searchParams].filter(([name]) =>
      placeholdersIn(endpoint.request.query[name]).includes('token'),
    );
    const url = withParameters(detour?.to ?? built.url, { ...Object.fromEntries(carrying), ...credentials.query });
    const request = detour?.seeOther ? { method: 'GET', headers, url } : { ...built, headers, url };
    return credentials.sign
      ? { ...request, headers: { ...headers, authorization: credentials.sign(request) } }
      : request;
  }

  async #try(options: FetchOptions, detour: Redirect | undefined, isRetry: boolean): Promise<Page | Redirect> {
    const sharing = this.shared.hasTwin(options.endpoint);
    const borrow = (): Promise<HttpResponse | undefined> | undefined =>
      sharing ? this.shared.take(this.#name(options, detour), options.endpoint) : undefined;
    for (let signedIn = false; ; ) {
      let borrowed = borrow();
      if (!borrowed) {
        const permit = await options.acquire(isRetry);
        try {
          borrowed = borrow();
          // A sign-in uses up one permit. If its token has expired by the next permit, that one serves both.
          if (!borrowed && (signedIn || this.#auth.current())) return await this.#send(options, detour, permit);
          if (!borrowed) signedIn = Boolean(await this.#signIn(permit));
        } finally {
          permit.cancel();
        }
      }
      const answer = await borrowed;
      if (answer) return this.#read(answer, this.#build(options, detour, {}), options);
    }
  }

  #name(options: FetchOptions, detour: Redirect | undefined): string {
    return JSON.stringify(this.#build(options, detour, {}));
  }

  async #signIn(permit: Permit): Promise<Credentials> {
    try {
      return this.#auth.current() ?? (await this.#auth.fetch());
    } catch (error) {
      if (error instanceof RequestError)
        permit.complete({ outcome: error.outcome, latency: 0, rows: 0, timed: false, holdFor: error.details.holdFor });
      throw error;
    }
  }

  async #send(options: FetchOptions, detour: Redirect | undefined, permit: Permit): Promise<Page | Redirect> {
    // Await nothing here if it can be helped: another endpoint with the same request must find this one under way.
    const credentials = this.#auth.current() ?? (await this.#signIn(permit));
    const request = this.#build(options, detour, credentials);
    const id = randomUUID();
    const started = performance.now();
    options.onSend?.(describe(request));
    let answer: HttpResponse | undefined;
    const report = (outcome: Observation['outcome'], rows: number): void => {
      const latency = answer?.latency ?? performance.now() - started;
      options.log.debug(
        { request_id: id, status: answer?.status, ms: Math.round(latency), rows },
        `${describe(request)}: ${outcome}`,
      );
      permit.complete({
        outcome,
        status: answer?.status,
        latency,
        rows,
        timed: answer?.timed ?? true,
        holdFor: answer && holdFor(answer),
      });
    };
    try {
      const pending = this.#connection.send(
        { ...request, headers: { ...request.headers, 'x-request-id': id } },
        options.signal,
      );
      if (this.shared.hasTwin(options.endpoint))
        this.shared.offer(this.#name(options, detour), options.endpoint, pending);
      answer = await pending;
      const result = this.#read(answer, request, options);
      if ('to' in result) report('refused', 0);
      else {
        report(answer.status === 304 ? 'not_modified' : 'ok', result.rows.length);
        credentials.inherited = false;
      }
      return result;
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      report(error.outcome, 0);
      const { details, outcome } = error;
      // A session that an earlier run left may have ended in a way that the config does not know.
      const suspect = credentials.inherited
        ? outcome === 'refused' || outcome === 'unreadable'
        : detour !== undefined && answer !== undefined && answer.status < 300 && isHtml(textOf(answer));
      const expired = Boolean(details.status === 401 || details.expired || suspect);
      if (expired) this.#auth.discard(credentials);
      this.#inheritedFailed = expired && Boolean(credentials.inherited);
      const mayBeTheQuerysFault =
        answer &&
        outcome === 'refused' &&
        !details.pending &&
        ABOUT_THE_QUERY.includes(details.status) &&
        options.endpoint.redact.length === 0;
      const sent = mayBeTheQuerysFault ? this.#quote(asSent(request)) : '';
      throw new RequestError(
        `${describe(request)}: ${error.message}${sent && `. Sent: ${sent}`}`,
        outcome,
        { ...details, expired },
        { cause: error },
      );
    }
  }

  #read(answer: HttpResponse, request: HttpRequest, { endpoint, unread }: FetchOptions): Page | Redirect {
    const to = redirectOf(answer, request.url, 'base_url');
    if (to) return answer.status === 303 ? { to, seeOther: true } : { to };
    if (unread && answer.status < 300)
      return { rows: [], spelling: { allText: false }, answer, url: request.url, request: describe(request) };
    return readPage(
      answer,
      request,
      endpoint,
      this.#source.retry.statuses,
      endpoint.redact.length > 0 ? WITHHELD : this.#quote,
    );
  }
}
