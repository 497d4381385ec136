import type { Retry } from '../config/settings.ts';
import type { Random } from '../support/numbers.ts';

export interface BreakerState {
  failures: number;
  /** The endpoints among those failures, up to as many as it takes. */
  witnesses: string[];
  /** Above 0 while the breaker is open. */
  trials: number;
  trialAt: number;
}

const FAILURES_TO_OPEN = 3;

/** At least half the exponential bound, so that a run of short waits cannot add up to a burst. */
export function spacedBackoff(failures: number, { base, max }: Retry, random: Random): number {
  return Math.min(max, base * 2 ** (failures - 1)) * (0.5 + random() / 2);
}

/** Opens when the WMS as a whole is failing, and then lets one trial through at a time. */
export class Breaker {
  readonly state: BreakerState;
  readonly #retry: Retry;
  readonly #random: Random;

  constructor(retry: Retry, random: Random, saved?: BreakerState) {
    this.#retry = retry;
    this.#random = random;
    this.state = saved ?? { failures: 0, witnesses: [], trials: 0, trialAt: 0 };
  }

  get open(): boolean {
    return this.state.trials > 0;
  }

  failed(endpoint: string, endpoints: number, now: number): void {
    const { state } = this;
    state.failures++;
    if (state.witnesses.length < FAILURES_TO_OPEN && !state.witnesses.includes(endpoint)) state.witnesses.push(endpoint);
    const general = state.failures >= FAILURES_TO_OPEN && state.witnesses.length >= Math.min(FAILURES_TO_OPEN, endpoints);
    // Requests that were already in flight when it opened are no trials.
    if ((general || this.open) && now >= state.trialAt) state.trialAt = now + spacedBackoff(++state.trials, this.#retry, this.#random);
  }

  answered(): void {
    if (this.state.failures > 0) Object.assign(this.state, { failures: 0, witnesses: [], trials: 0, trialAt: 0 });
  }
}
