import { SECOND } from '../../base/support/units.ts';

/** How often a source's owner stores a sample. */
export const REPORT_PERIOD = 2 * SECOND;

/** One point of the console's charts. */
export interface Sample {
  at: number;
  latency_ms: number | null;
  baseline_ms: number | null;
  interval_seconds: number;
  requests: number;
  published: number;
  /** Older owners leave these out. `request_ms`: how long the requests took in all. */
  request_ms?: number;
  scanner_p95_ms?: number | null;
}
