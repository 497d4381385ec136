import type { Endpoint } from '../../base/config/settings.ts';
import type { RequestError } from '../../base/http/request-error.ts';
import type { Clock } from '../../base/support/clock.ts';
import type { EndpointMonitor } from '../../base/support/endpoint-monitor.ts';
import { excerpt } from '../../base/support/text.ts';
import type { QueuedRequest } from '../pacing/policy.ts';
import type { WmsClient } from './client.ts';
import type { EndpointLimiter, Permit } from './limiter.ts';
import type { PageSource } from './page.ts';
import { RequestWatch } from './request-watch.ts';

const MAX_REQUEST_SHOWN = 600;

export interface CountedPages extends PageSource {
  /** How many pages were asked for, and the request for the first. */
  asked(): { pages: number; request: string | null };
}

/** Fetches one endpoint's pages through the limiter, and counts its requests. */
export class EndpointClient {
  readonly watch: RequestWatch;
  readonly #endpoint: Endpoint;
  readonly #client: WmsClient;
  readonly #limiter: Pick<EndpointLimiter, 'acquire'>;
  readonly #monitor: EndpointMonitor;

  constructor(
    endpoint: Endpoint,
    client: WmsClient,
    limiter: Pick<EndpointLimiter, 'acquire'>,
    monitor: EndpointMonitor,
    clock: Clock,
  ) {
    this.watch = new RequestWatch(clock);
    this.#endpoint = endpoint;
    this.#client = client;
    this.#limiter = limiter;
    this.#monitor = monitor;
  }

  /** Whether another endpoint sends the same request, and shares its answers. */
  get sharesAnswers(): boolean {
    return this.#client.shared.hasTwin(this.#endpoint);
  }

  /** The pages of one poll or job. A poll's later pages go before other polls, and a job's after them. */
  pagesFor(purpose: 'poll' | 'job', poll: string, signal: AbortSignal): CountedPages {
    const endpoint = this.#endpoint;
    const log = this.#monitor.log.isLevelEnabled('debug') ? this.#monitor.log.child({ poll }) : this.#monitor.log;
    let pages = 0;
    let first: string | null = null;
    return {
      asked: () => ({ pages, request: first }),
      fetch: async (request) => {
        const kind = pages++ > 0 && purpose === 'poll' && !endpoint.parent ? 'page' : purpose;
        first ??= excerpt(this.#monitor.scrub(this.#client.preview(endpoint, request.values())), MAX_REQUEST_SHOWN);
        const page = await this.#client.fetch({
          ...request,
          endpoint,
          log,
          signal,
          acquire: (retry) => this.#acquire(retry ? purpose : kind, retry, signal),
          onSend: (sent) => this.watch.sent(this.#monitor.scrub(sent)),
          onFailure: (error, retryIn) => this.#failed(error, retryIn, poll),
        });
        this.watch.succeeded();
        return page;
      },
    };
  }

  /** A request that is given up is its poll's to judge, since a refusal may only mean that a list has ended. */
  #failed(error: RequestError, retryIn: number | undefined, poll: string): void {
    const message = this.#monitor.scrub(error.message);
    const isFault = this.watch.failed(error, message, retryIn);
    if (isFault)
      this.#monitor.warnOnce(
        `request ${error.details.status ?? error.outcome}`,
        `A request failed, and is tried again: ${message}`,
        poll,
      );
  }

  async #acquire(kind: QueuedRequest['kind'], retry: boolean, signal: AbortSignal): Promise<Permit> {
    const permit = await this.#limiter.acquire(kind, signal);
    return {
      cancel: () => {
        this.watch.ended();
        permit.cancel();
      },
      complete: (observation) => {
        this.watch.ended();
        permit.complete(observation);
        this.#monitor.count('requests', 1, observation.outcome);
        if (retry) this.#monitor.count('retries', 1);
        this.#monitor.time('latency', observation.latency);
      },
    };
  }
}
