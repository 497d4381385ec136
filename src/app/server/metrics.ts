import { Counter, Histogram, Registry } from 'prom-client';
import type { Settings } from '../../base/config/settings.ts';
import type { Counted, EndpointLabels, Observer } from '../../base/support/observer.ts';
import { SECOND } from '../../base/support/units.ts';
import { OUTCOMES } from '../../store/source-store.ts';
import type { Store } from '../../store/store.ts';
import type { Daemon } from '../runtime/daemon.ts';
import { gaugeText } from './gauges.ts';

/** Stands for the endpoints past `metrics.max_endpoints`. No endpoint can have this name. */
const OTHER = '_other';
const PLACE = ['source', 'endpoint'];

export const HISTOGRAMS = {
  response_latency_ms: 'How long the WMS took to answer a request, in milliseconds.',
  pickpace_validation_seconds: "Time to map and validate one record, as each page's mean.",
};

export const COUNTERS: Record<Counted, [name: string, help: string, label?: string]> = {
  requests: ['pickpace_requests_total', 'Requests sent to the WMS.', 'outcome'],
  retries: ['pickpace_retries_total', 'Requests that repeated a failed one.'],
  polls: [
    'pickpace_polls_total',
    'Polls that have ended. The verdict `healthy` means read completely, with few invalid records.',
    'verdict',
  ],
  received: ['pickpace_records_received_total', 'Records that the WMS sent, new or not.'],
  records: ['pickpace_records_total', 'Records received, by what became of them.', 'outcome'],
  suppressed: ['dedup_suppression_count', 'Records held back as duplicates.'],
  errors: ['pickpace_validation_errors_total', 'Errors of new dead letters, by schema keyword.', 'keyword'],
  warnings: ['pickpace_validation_warnings_total', 'Errors under warn_schema, by schema keyword.', 'keyword'],
  drift: ['pickpace_schema_drift_total', 'Fields that appeared, vanished or changed type.', 'change'],
  dropped: ['pickpace_dead_letters_dropped_total', 'Dead letters dropped at stream.max_dead.'],
  undelivered: ['pickpace_undelivered_total', 'Events that a sink refused for good.', 'sink'],
  reconciliations: ['pickpace_reconciliations_total', 'Reconciliation jobs that finished.'],
  recovered: ['pickpace_records_recovered_total', 'Records that reconciliation found missing or replayed.'],
};

/** Series that exist from the start, since Prometheus cannot see the first rise of one that does not. */
const ZEROED: [Counted, (string | undefined)[]][] = [
  ['received', [undefined]],
  ['records', [...OUTCOMES]],
  ['suppressed', [undefined]],
  ['retries', [undefined]],
  ['dropped', [undefined]],
  ['drift', ['appeared', 'vanished', 'retyped']],
];

/** Counts what the pollers do, and writes `/metrics`. */
export class Metrics implements Observer {
  readonly #registry = new Registry();
  readonly #counters: Record<Counted, Counter>;
  readonly #latency: Histogram;
  readonly #validation: Histogram;
  #named = new Map<string, Set<string>>();

  constructor() {
    const registers = [this.#registry];
    const counters = Object.entries(COUNTERS).map(([what, [name, help, label]]) => [
      what,
      new Counter({ name, help, labelNames: label ? [...PLACE, label] : PLACE, registers }),
    ]);
    this.#counters = Object.fromEntries(counters) as Record<Counted, Counter>;
    const histogram = (name: keyof typeof HISTOGRAMS, buckets: number[]): Histogram =>
      new Histogram({ name, help: HISTOGRAMS[name], buckets, labelNames: PLACE, registers });
    this.#latency = histogram('response_latency_ms', [10, 25, 50, 100, 200, 400, 800, 1600, 3200, 6400, 15_000]);
    this.#validation = histogram('pickpace_validation_seconds', [1e-5, 1e-4, 5e-4, 2e-3, 1e-2]);
  }

  /** The first endpoints of the config get series of their own. */
  configure({ sources, maxMetricEndpoints }: Settings): void {
    let room = maxMetricEndpoints;
    this.#named = new Map();
    for (const source of sources) {
      const names = source.endpoints.slice(0, room).map(({ name }) => name);
      room -= names.length;
      this.#named.set(source.name, new Set(names));
      for (const endpoint of names.length < source.endpoints.length ? [...names, OTHER] : names) {
        for (const [what, kinds] of ZEROED)
          for (const kind of kinds) this.count(what, { source: source.name, endpoint }, 0, kind);
      }
    }
  }

  count(what: Counted, place: EndpointLabels, amount: number, kind?: string): void {
    const label = COUNTERS[what][2];
    this.#counters[what].inc({ ...this.#labels(place), ...(label && { [label]: kind ?? '' }) }, amount);
  }

  time(what: 'latency' | 'validation', place: EndpointLabels, ms: number): void {
    if (what === 'latency') this.#latency.observe({ ...this.#labels(place) }, ms);
    else this.#validation.observe({ ...this.#labels(place) }, ms / SECOND);
  }

  async text(daemon: Daemon, store: Store): Promise<string> {
    return `${await this.#registry.metrics()}\n${await gaugeText(daemon, store, (place) => this.#labels(place))}`;
  }

  #labels(place: EndpointLabels): EndpointLabels {
    return this.#named.get(place.source)?.has(place.endpoint) ? place : { source: place.source, endpoint: OTHER };
  }
}
