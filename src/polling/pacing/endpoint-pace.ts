import type { Endpoint, Pacing } from '../../base/config/settings.ts';
import { clamp } from '../../base/support/numbers.ts';
import type { CalmSample } from './load/baseline.ts';
import type { Observation } from './observation.ts';

export type EndpointPaceSettings = Pick<Endpoint, 'name' | 'priority' | 'minInterval' | 'maxInterval'>;

export interface EndpointPaceState {
  /** The least rest between polls that the policy now asks for. */
  interval: number;
  /** The rest that it really gets, budget and all. */
  achieved: number;
  latencies: number[];
  calm: CalmSample[];
  /** What its last request cost the WMS, and the rows that it brought. */
  lastCost: number;
  rows: number;
  /** From 0 to 1: how many of the last five polls or so brought something new. */
  changing: number;
  polledAt: number;
}

/** When the budget is short, each step of priority is polled four times as often. */
const WEIGHTS = { high: 16, normal: 4, low: 1 };

/** For an endpoint whose request was edited: what the old request cost says nothing of the new one. */
export function withoutBaseline(state: EndpointPaceState): EndpointPaceState {
  return { ...state, latencies: [], calm: [], lastCost: 0, rows: 0 };
}

/** One endpoint's own pace. */
export class EndpointPace {
  readonly settings: EndpointPaceSettings;
  readonly state: EndpointPaceState;
  /** Failed requests since its last answer. */
  failures = 0;
  /**
   * Of those, the ones that came after another endpoint had succeeded.
   * The WMS was up then, so the fault is this endpoint's.
   */
  ownFailures = 0;
  /** Whether a request of the current poll was throttled, or found the WMS overloaded or unreachable. */
  pushedBack = false;
  /** When its latest request went out, and how long after the one before. */
  servedAt: number;
  gap: number | undefined;
  #served = false;
  #answersAtFailure = 0;
  readonly #window: number;

  constructor(settings: EndpointPaceSettings, pacing: Pacing, now: number, saved?: Partial<EndpointPaceState>) {
    const { minInterval, maxInterval } = settings;
    const {
      interval = minInterval,
      achieved = minInterval,
      latencies = [],
      calm = [],
      lastCost = 0,
      rows = 0,
      changing = 0,
      polledAt = 0,
    } = saved ?? {};
    this.settings = settings;
    this.#window = pacing.window;
    // A restart must not begin the wait for `max_interval` again.
    this.servedAt = Math.min(now - minInterval, polledAt || now);
    this.state = {
      interval: clamp(interval, minInterval, maxInterval),
      achieved,
      latencies,
      // A sample that was stored without its gap cannot be corrected for a cold cache, so it is learned again.
      calm: calm.filter((sample) => sample.length === 3),
      lastCost,
      rows,
      changing,
      polledAt,
    };
  }

  get weight(): number {
    return WEIGHTS[this.settings.priority] * (1 + this.state.changing);
  }

  started(now: number): void {
    this.gap = this.#served ? Math.max(1, now - this.servedAt) : undefined;
    this.servedAt = now;
    this.#served = true;
  }

  /** `answers`: how many requests of all endpoints have succeeded so far. */
  observe({ outcome, latency, rows }: Observation, answers: number): void {
    this.pushedBack ||= outcome === 'throttled' || outcome === 'overloaded' || outcome === 'unreachable';
    if (outcome === 'ok' || outcome === 'not_modified') {
      Object.assign(this.state, {
        rows,
        latencies: [...this.state.latencies, Math.round(latency)].slice(-this.#window),
      });
      this.failures = 0;
      this.ownFailures = 0;
      return;
    }
    if (this.failures++ > 0 && this.#answersAtFailure !== answers) this.ownFailures++;
    this.#answersAtFailure = answers;
  }

  pollEnded(interval: number, changed: boolean, now: number): void {
    const { state, settings } = this;
    state.interval = clamp(interval, settings.minInterval, settings.maxInterval);
    state.changing += (Number(changed) - state.changing) / 5;
    state.polledAt = now;
    this.pushedBack = false;
  }
}
