import type { Endpoint } from '../../base/config/settings.ts';
import type { HttpResponse } from '../../base/http/transport.ts';
import { MEBIBYTE } from '../../base/support/units.ts';

const MAX_BYTES = 32 * MEBIBYTE;
const MAX_ANSWERS = 1000;

interface Shared {
  /** Gives nothing where the request failed. */
  answer: Promise<HttpResponse | undefined>;
  at: number;
  bytes: number;
  /** An endpoint gets each shared answer once. Its next request belongs to a new poll, which needs a fresh one. */
  usedBy: Set<string>;
}

/** Lets endpoints that would send the same request share one answer. */
export class SharedAnswers {
  readonly #kept = new Map<string, Shared>();
  #twins = new Map<string, number>();
  #bytes = 0;

  setEndpoints(endpoints: Endpoint[]): void {
    this.#twins = new Map();
    for (const { requestSignature } of endpoints)
      this.#twins.set(requestSignature, (this.#twins.get(requestSignature) ?? 0) + 1);
  }

  hasTwin(endpoint: Endpoint): boolean {
    return (this.#twins.get(endpoint.requestSignature) ?? 0) > 1;
  }

  take(request: string, endpoint: Endpoint): Promise<HttpResponse | undefined> | undefined {
    const shared = this.#kept.get(request);
    if (!shared || shared.usedBy.has(endpoint.name) || performance.now() - shared.at > endpoint.minInterval)
      return undefined;
    if (shared.usedBy.add(endpoint.name).size === this.#twins.get(endpoint.requestSignature)) this.#drop(request);
    return shared.answer;
  }

  offer(request: string, endpoint: Endpoint, pending: Promise<HttpResponse>): void {
    const settle = (answer: HttpResponse): HttpResponse | undefined => {
      if (this.#kept.get(request) === shared) this.#weigh(shared, answer);
      return answer.status < 300 ? answer : undefined;
    };
    const shared: Shared = {
      answer: pending.then(settle, () => undefined),
      at: Infinity,
      bytes: 0,
      usedBy: new Set([endpoint.name]),
    };
    this.#drop(request);
    this.#kept.set(request, shared);
    pending.catch(() => this.#drop(request));
  }

  #weigh(shared: Shared, answer: HttpResponse): void {
    Object.assign(shared, { at: answer.receivedAt, bytes: answer.body.length });
    this.#bytes += shared.bytes;
    for (const oldest of this.#kept.keys()) {
      if (this.#bytes <= MAX_BYTES && this.#kept.size <= MAX_ANSWERS) break;
      this.#drop(oldest);
    }
  }

  #drop(request: string): void {
    this.#bytes -= this.#kept.get(request)?.bytes ?? 0;
    this.#kept.delete(request);
  }
}
