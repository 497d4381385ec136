import type { Endpoint, Source } from '../../base/config/settings.ts';
import type { Values } from '../../base/config/template.ts';
import { RequestError } from '../../base/http/request-error.ts';
import type { Log } from '../../base/support/log.ts';
import { formatDuration, SECOND } from '../../base/support/units.ts';
import { ignore, sleep } from '../../base/support/waiting.ts';
import type { Observation } from '../../polling/pacing/observation.ts';
import type { LookupReader } from '../../polling/records/lookups.ts';
import type { FetchOptions, WmsClient } from '../../polling/wms/client.ts';
import type { Permit } from '../../polling/wms/limiter.ts';
import type { Page } from '../../polling/wms/page.ts';

const MIN_REST_MS = 200;
/** The WMS is left alone for this many times as long as it worked. */
const REST_FACTOR = 4;
const MAX_HOLD_MS = 10 * SECOND;

/** Sends single requests to one WMS, far apart, and notes every sign of trouble. */
export class Prober {
  observations: Observation[] = [];
  signs: Record<string, number> = {};
  /** Requests a minute that were being sent when the first was throttled. */
  throttledAt: number | undefined;
  readonly source: Source;
  /** The records that Redis holds for lookups, where it can be asked. */
  stored: LookupReader = async () => new Map();
  readonly #tools: { client: WmsClient; log: Log; signal: AbortSignal; onRequest(): void };
  #readyAt = 0;
  #sentAt = 0;

  constructor(source: Source, tools: { client: WmsClient; log: Log; signal: AbortSignal; onRequest(): void }) {
    this.source = source;
    this.#tools = tools;
  }

  /** True once the WMS has asked for a longer rest than a probe should sit through. */
  get held(): boolean {
    return (
      this.#readyAt - Date.now() >
      Math.max(
        MAX_HOLD_MS,
        this.source.pacing.spacing,
        REST_FACTOR * this.source.timeout * Number(!this.observations.at(-1)?.holdFor),
      )
    );
  }

  note(sign: string): void {
    this.signs[sign] = (this.signs[sign] ?? 0) + 1;
  }

  async fetch(
    endpoint: Endpoint,
    values: Values,
    { quiet, ...more }: Pick<FetchOptions, 'link' | 'validators' | 'unread'> & { quiet?: boolean } = {},
  ): Promise<Page | RequestError | undefined> {
    if (this.held) return undefined;
    const { client, log, signal } = this.#tools;
    try {
      const page = await client.fetch({
        endpoint,
        values: () => values,
        ...more,
        log,
        signal,
        acquire: () => this.#acquire(),
      });
      const { headers } = page.answer;
      const limit = headers['x-ratelimit-limit'] ?? headers['x-rate-limit-limit'] ?? headers['ratelimit-limit'];
      if (limit) this.note(`a rate-limit header, with a limit of ${Number.parseFloat(limit)}`);
      return page;
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      // A trial that the WMS may well refuse is no sign of throttling.
      if (!quiet || error.verdict === 'failed') this.note(error.message);
      return error;
    }
  }

  async #acquire(): Promise<Permit> {
    await sleep(this.#readyAt - Date.now(), this.#tools.signal);
    const gap = Date.now() - this.#sentAt;
    this.#sentAt = Date.now();
    this.#readyAt = this.#sentAt + this.source.pacing.spacing;
    this.#tools.onRequest();
    const complete = (observation: Observation): void => {
      const { outcome, latency, holdFor = 0 } = observation;
      this.observations.push(observation);
      if (outcome === 'throttled') this.throttledAt ??= (60 * SECOND) / gap;
      if (holdFor) this.note(`asked for a rest of ${formatDuration(holdFor)}`);
      const calm = outcome === 'ok' || outcome === 'not_modified';
      this.#readyAt = Math.max(
        this.#readyAt,
        Date.now() + Math.max(calm ? MIN_REST_MS : SECOND, REST_FACTOR * latency, holdFor),
      );
    };
    return { complete, cancel: ignore };
  }
}
