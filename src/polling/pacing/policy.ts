import type { PollVerdict } from '../../base/http/outcome.ts';
import type { EndpointPace } from './endpoint-pace.ts';
import type { Observation } from './observation.ts';

/** Why a pace is what it is. `cause` changes seldom, so a log can follow it; `text` has today's figures. */
export interface Explanation {
  cause: 'outage' | 'batch' | 'rate_limit' | 'pressure' | 'strain' | 'signs' | 'backoff' | 'sharing' | 'calm';
  text: string;
}

/** A request that waits for its permit. A `page` continues a poll, and a `job` is repair work. */
export interface QueuedRequest {
  endpoint: EndpointPace;
  kind: 'poll' | 'page' | 'job';
}

export type Pressure = { value: number; high: boolean } | { error: string };

/**
 * What a pacing policy decides. The hard limits, holds and the circuit breaker are the scheduler's, under every policy.
 */
export interface Policy {
  /** The rest before an endpoint's next poll. It is then kept within the endpoint's two intervals. */
  intervalAfter(endpoint: EndpointPace, verdict: PollVerdict, outage: boolean): number;
  explain(now: number): Explanation;
  /** Whether the pace follows the WMS. If not, no interval is carried over a restart, and there are no batch pulls. */
  readonly adapts: boolean;
  /** What it has learned, to be stored. */
  readonly state?: object;
  /** What this endpoint's last request takes when the WMS is calm, where the policy knows. */
  baselineOf?(endpoint: EndpointPace): number | undefined;
  /** Present where the endpoints share one budget. */
  budget?: Budget;
}

export interface Budget {
  /** The share of time for which a request of ours may be in the WMS. */
  dutyCycle(now: number): number;
  /** The latest reading of `pacing.pressure`. Its reader sets this. */
  pressure: Pressure | undefined;
  readonly isUnderPressure: boolean;
  /**
   * The earliest time for this request. `overdue`: its endpoint is about to pass its `max_interval`. `maxRest`: the
   * even spacing at which no endpoint would. After longer rests they would fall due in a bunch, which does more harm.
   */
  readyAt(request: QueuedRequest, overdue: boolean, maxRest: number, now: number): number;
  started(request: QueuedRequest, now: number): void;
  /** Returns a time until which nothing should be sent. */
  finished(request: QueuedRequest, observation: Observation, now: number): number;
  onOverload(sign: string): void;
  onOutageEnd(): void;
}
