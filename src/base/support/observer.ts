import { ignore } from './waiting.ts';

export interface EndpointLabels {
  source: string;
  endpoint: string;
}

export type Counted =
  | 'requests'
  | 'retries'
  | 'polls'
  | 'received'
  | 'records'
  | 'suppressed'
  | 'errors'
  | 'warnings'
  | 'drift'
  | 'dropped'
  | 'undelivered'
  | 'reconciliations'
  | 'recovered';

export type Timed = 'latency' | 'validation';

/** Hears what the pollers do, so that they need not know Prometheus. */
export interface Observer {
  /** `kind` is the value of the counter's own label, where it has one. */
  count(what: Counted, labels: EndpointLabels, amount: number, kind?: string): void;
  time(what: Timed, labels: EndpointLabels, ms: number): void;
}

export const NO_OBSERVER: Observer = { count: ignore, time: ignore };
