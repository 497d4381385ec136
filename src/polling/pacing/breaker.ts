import type { Retry } from '../../base/config/settings.ts';
import { backoff } from '../../base/support/backoff.ts';
import type { Random } from '../../base/support/numbers.ts';

/** The names are stored. */
export interface BreakerState {
  failures: number;
  /** The failing endpoints, up to as many as it takes to open. */
  witnesses: string[];
  /** Half-open attempts so far, which is above 0 while the breaker is open, and the time of the next. */
  trials: number;
  trialAt: number;
}

/** Failures in a row, of as many endpoints, that show the WMS as a whole to be failing. */
const FAILURES_TO_OPEN = 3;
/**
 * One endpoint's failures open it too, since the others may be idle.
 * One request makes five at most, which is not enough.
 */
const FAILURES_TO_OPEN_ALONE = 6;

/** Opens when the WMS as a whole is failing, and then lets one half-open attempt through at a time. */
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

  /** While few endpoints have failed, the others go at once: the WMS may be up. */
  readyAt(endpoint: string, now: number): number {
    const { state } = this;
    // The clock may have stepped back.
    state.trialAt = Math.min(state.trialAt, now + this.#retry.max);
    return state.witnesses.length < FAILURES_TO_OPEN && !state.witnesses.includes(endpoint) ? 0 : state.trialAt;
  }

  failed(endpoint: string, endpoints: number, now: number): void {
    const { state } = this;
    state.failures++;
    if (state.witnesses.length < FAILURES_TO_OPEN && !state.witnesses.includes(endpoint))
      state.witnesses.push(endpoint);
    const general =
      state.failures >=
      (state.witnesses.length >= Math.min(FAILURES_TO_OPEN, endpoints) ? FAILURES_TO_OPEN : FAILURES_TO_OPEN_ALONE);
    // Requests that were already in flight when it opened are no attempts.
    if ((general || this.open) && now >= state.trialAt)
      state.trialAt = now + backoff(++state.trials, this.#retry, this.#random);
  }

  answered(): void {
    if (this.state.failures > 0) Object.assign(this.state, { failures: 0, witnesses: [], trials: 0, trialAt: 0 });
  }
}
