import type * as Tough from 'tough-cookie';
import { MAX_REDIRECTS, redirectOf, tooManyRedirects } from '../../base/http/redirect.ts';
import { type HttpRequest, type HttpResponse, type Limits, Transport } from '../../base/http/transport.ts';
import { lazily } from '../../base/support/lazy.ts';
import type { Secrets } from '../../base/support/secrets.ts';

const tough = lazily<typeof Tough>('tough-cookie');

/** RFC 6265 asks a client to keep at least 50 cookies of 4,096 bytes for each domain. */
const MAX_COOKIES = 200;
const MAX_COOKIE_LENGTH = 8192;
/** A shorter value, such as a language, is no session id, and blanking it would spoil messages. */
const MIN_SECRET_COOKIE_LENGTH = 8;

/** One source's transport, with its cookies. */
export class Connection {
  readonly #transport: Transport;
  readonly #secrets: Secrets;
  #jar: Tough.CookieJar | undefined;

  constructor(limits: Limits, secrets: Secrets) {
    this.#transport = new Transport(limits);
    this.#secrets = secrets;
  }

  get cookies(): Tough.SerializedCookieJar | undefined {
    return this.#jar?.serializeSync();
  }

  set cookies(saved: Tough.SerializedCookieJar | undefined) {
    this.#jar = saved && tough().CookieJar.deserializeSync(saved);
    for (const { value } of saved?.cookies ?? []) this.#hide(value);
  }

  async send(request: HttpRequest, signal: AbortSignal): Promise<HttpResponse> {
    const answer = await this.#transport.send(this.#withCookies(request), signal);
    if (answer.setCookies?.length) this.#keep(answer.setCookies, request.url);
    return answer;
  }

  /**
   * For a sign-in. An address that has moved gets the same request. A 303, or a 302 that sets a cookie, says that the
   * request has done its work; `afterSuccess` says whether the page that it points to is wanted.
   */
  async follow(
    first: HttpRequest,
    setting: string,
    signal: AbortSignal,
    afterSuccess: 'get' | 'stop' = 'get',
  ): Promise<HttpResponse> {
    let request = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const answer = await this.send(request, signal);
      const done = answer.status === 303 || (answer.status === 302 && Boolean(answer.setCookies?.length));
      if (done && afterSuccess === 'stop') return { ...answer, status: 200 };
      const url = redirectOf(answer, request.url, setting);
      if (!url) return answer;
      request = done ? { method: 'GET', url, headers: request.headers } : { ...request, url };
    }
    throw tooManyRedirects();
  }

  close(): Promise<void> {
    return this.#transport.close();
  }

  /** A cookie from the WMS takes the place of one with its name in the config's own Cookie header. */
  #withCookies(request: HttpRequest): HttpRequest {
    const kept = this.#jar?.getCookiesSync(request.url.href) ?? [];
    if (kept.length === 0) return request;
    const own =
      request.headers.cookie?.split(/;\s*/).filter((pair) => !kept.some(({ key }) => pair.startsWith(`${key}=`))) ?? [];
    return {
      ...request,
      headers: { ...request.headers, cookie: [...own, ...kept.map((cookie) => cookie.cookieString())].join('; ') },
    };
  }

  #keep(lines: string[], url: URL): void {
    this.#jar ??= new (tough().CookieJar)(undefined, { rejectPublicSuffixes: false });
    for (const line of lines.slice(0, MAX_COOKIES))
      if (line.length <= MAX_COOKIE_LENGTH)
        this.#hide(this.#jar.setCookieSync(line, url.href, { ignoreError: true })?.value);
    const all = this.cookies;
    if (all && all.cookies.length > MAX_COOKIES)
      this.cookies = { ...all, cookies: all.cookies.slice(-MAX_COOKIES / 2) };
  }

  #hide(value = ''): void {
    if (value.length >= MIN_SECRET_COOKIE_LENGTH) this.#secrets.addIssued(value);
  }
}
