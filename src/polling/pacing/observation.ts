import type { Outcome } from '../../base/http/outcome.ts';

/** What one request showed. */
export interface Observation {
  outcome: Outcome;
  status?: number | undefined;
  latency: number;
  rows: number;
  /** False where the latency is not the WMS's own: a cached answer, or this process was busy. */
  timed: boolean;
  /** From `Retry-After` or a spent quota. */
  holdFor?: number | undefined;
}
