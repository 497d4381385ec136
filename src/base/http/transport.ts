import { randomUUID } from 'node:crypto';
import { unescape as unescapeUrl } from 'node:querystring';
import { Agent, type Dispatcher, ProxyAgent } from 'undici';
import type { Tls } from '../config/settings.ts';
import { codeOf, messageOf } from '../support/errors.ts';
import { VERSION } from '../support/package.ts';
import { formatDuration, MINUTE } from '../support/units.ts';
import { decompress, tooLarge } from './decompress.ts';
import { proxyFor } from './proxy.ts';
import { RequestError } from './request-error.ts';
import { watchStalls } from './stall-watch.ts';

export interface HttpRequest {
  method: string;
  url: URL;
  /** With names in lower case. */
  headers: Record<string, string>;
  body?: string | undefined;
}

export interface HttpResponse {
  status: number;
  headers: Record<string, string | undefined>;
  /** Apart from `headers`, since several cannot be joined with commas. */
  setCookies?: string[];
  body: Buffer;
  /** From the first byte sent to the last received: making a connection is not the WMS's work. */
  latency: number;
  /** False where the latency is a cache's, or partly this process's own. */
  timed: boolean;
  receivedAt: number;
}

export interface Limits {
  tls: Tls | undefined;
  timeout: number;
  maxBody: number;
}

const STANDARD_HEADERS = { 'user-agent': `pickpace/${VERSION}`, 'accept-encoding': 'gzip, br' };
const NEGLIGIBLE_STALL_MS = 20;

/** How requests reach one origin. `via` names the proxy for a message, or is empty. */
interface Route {
  agent: Dispatcher;
  via: string;
}

function networkError(error: Error, answering: boolean, via: string): RequestError {
  const code = codeOf(error) ?? '';
  if (answering) return new RequestError('the answer was cut off', 'unreadable', { retry: true });
  if (/CERT|SSL|TLS|SIGNATURE/.test(code)) {
    return new RequestError(`TLS failed (${code}); check the address, and tls.ca, tls.cert and tls.key`, 'refused');
  }
  return new RequestError(`no answer${via}: ${messageOf(error) || code}`, 'unreachable', { retry: true });
}

/** Sends single requests over pooled connections, within a deadline and a size limit. It follows no redirect. */
export class Transport {
  readonly #limits: Limits;
  readonly #routes = new Map<string, Route>();

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Throws a RequestError, or the signal's reason. */
  async send(request: HttpRequest, signal: AbortSignal): Promise<HttpResponse> {
    signal.throwIfAborted();
    const stalledFor = watchStalls();
    let stall = 0;
    const answer = await this.#exchange(request, signal).finally(() => {
      stall = stalledFor();
    });
    const timed = stall <= Math.max(NEGLIGIBLE_STALL_MS, answer.latency / 10) && !(Number(answer.headers.age) > 0);
    return {
      ...answer,
      timed,
      body: await decompress(answer.body, answer.headers['content-encoding'], this.#limits.maxBody),
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#routes.values()].map(({ agent }) => agent.destroy()));
  }

  #routeTo(url: URL): Route {
    const known = this.#routes.get(url.origin);
    if (known) return known;
    const tls = { ...this.#limits.tls, timeout: this.#limits.timeout };
    const options = { headersTimeout: 0, bodyTimeout: 0, keepAliveTimeout: MINUTE, connect: tls };
    const proxy = proxyFor(url, process.env);
    const token =
      proxy?.url.username &&
      `Basic ${Buffer.from(unescapeUrl(`${proxy.url.username}:${proxy.url.password}`)).toString('base64')}`;
    const route = proxy
      ? {
          agent: new ProxyAgent({
            ...options,
            uri: proxy.url.origin,
            ...(token && { token }),
            requestTls: tls,
            proxyTunnel: false,
          }),
          via: ` through the proxy ${proxy.url.host} (${proxy.variable})`,
        }
      : { agent: new Agent(options), via: '' };
    this.#routes.set(url.origin, route);
    return route;
  }

  #exchange(
    { method, url, headers: own, body }: HttpRequest,
    signal: AbortSignal,
  ): Promise<Omit<HttpResponse, 'timed'>> {
    const { timeout, maxBody } = this.#limits;
    const { agent, via } = this.#routeTo(url);
    return new Promise((resolve, reject) => {
      const setCookies: string[] = [];
      const chunks: Buffer[] = [];
      const headers: HttpResponse['headers'] = {};
      let status = 0;
      let size = 0;
      let sentAt = 0;
      let control: Dispatcher.DispatchController | undefined;
      let failure: Error | undefined;
      const cleanUp = (): void => {
        clearTimeout(deadline);
        signal.removeEventListener('abort', onAbort);
      };
      const fail = (error: Error): void => {
        if (failure) return;
        failure = error;
        cleanUp();
        reject(error);
        control?.abort(error);
      };
      const onAbort = (): void => fail(signal.reason as Error);
      const deadline = setTimeout(() => {
        const message = `no complete answer${via} within the timeout of ${formatDuration(timeout)}`;
        fail(
          new RequestError(message, control ? 'overloaded' : 'unreachable', {
            retry: true,
            tooSlow: control !== undefined,
          }),
        );
      }, timeout);
      signal.addEventListener('abort', onAbort);
      const sent = { ...STANDARD_HEADERS, 'x-request-id': own['x-request-id'] ?? randomUUID(), ...own };
      agent.dispatch(
        { origin: url.origin, path: url.pathname + url.search, method, headers: sent, body: body ?? null },
        {
          onRequestStart(controller) {
            control = controller;
            sentAt = performance.now();
            if (failure) controller.abort(failure);
          },
          onResponseStart(_, code, received) {
            status = code;
            setCookies.push(...[received['set-cookie'] ?? []].flat());
            for (const [name, value] of Object.entries(received)) headers[name] = [value].flat().join(', ');
          },
          onResponseData(_, chunk) {
            size += chunk.length;
            if (size > maxBody) fail(tooLarge(maxBody));
            else chunks.push(chunk);
          },
          onResponseEnd() {
            cleanUp();
            resolve({
              status,
              headers,
              setCookies,
              body: Buffer.concat(chunks),
              latency: performance.now() - sentAt,
              receivedAt: Date.now(),
            });
          },
          onResponseError: (_, error) => fail(networkError(error, status === 200, via)),
        },
      );
    });
  }
}
