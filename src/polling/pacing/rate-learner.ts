import { MINUTE, SECOND } from '../../base/support/units.ts';

export interface RateState {
  /** Requests a millisecond that the gateway was last found to allow; 0 where it has shown no limit. */
  limit: number;
  /** Answers to collect before the limit is tested again. */
  patience: number;
  /** Since the last run of refusals ended: when that was, and the answers since. */
  since: number;
  answers: number;
  /** The same span with its older part fading, for measuring the rate. */
  recentAnswers: number;
  recentTime: number;
  lastAt: number;
  refusals: number;
}

/**
 * The share of a learned limit that is used at first, since the measure and our timers are both off by a few percent.
 */
const MARGIN = 0.85;
/** Answers for each refusal that testing the limit costs. */
const ANSWERS_PER_REFUSAL = 120;
/** A single refusal may be chance, and is soon tested. */
const FIRST_PATIENCE = 8;
/** Long enough to span a limit that is counted by the minute. */
const MEMORY = 2 * MINUTE;
/** A limit that has been passed by this factor with no refusal is gone. */
const FORGOTTEN_AT = 8;
/** If slowing down has failed this often to stop the 503s, they are no rate limit. */
const MAX_UNHELPFUL_SLOWDOWNS = 6;
const CLOSE_TOGETHER_ANSWERS = 40;
const DOUBT_MS = 30 * MINUTE;

/** Learns an unpublished rate limit from refusals, stays under it, and tests now and then whether it still holds. */
export class RateLearner {
  readonly state: RateState;
  /** Whether the current refusals are 503s, which may be an outage, and when they began. */
  #unsure: { since: number } | undefined;
  #unhelpfulSlowdowns = 0;
  #doubtUntil = 0;

  constructor(now: number, saved?: RateState) {
    this.state = saved ?? {
      limit: 0,
      patience: 0,
      since: now,
      answers: 0,
      recentAnswers: 0,
      recentTime: 0,
      lastAt: now,
      refusals: 0,
    };
  }

  /** Least time between two requests. */
  spacing(now: number): number {
    return this.state.limit === 0 ? 0 : 1 / (this.state.limit * this.#factor(now));
  }

  /** Whether a 503 should be taken for a limit. */
  suspectsLimit(now: number): boolean {
    return now >= this.#doubtUntil;
  }

  /** Returns how many refusals have come in a row. `unsure`: it was no 429. */
  refused(now: number, unsure: boolean): number {
    this.#unsure = unsure ? (this.#unsure ?? { since: now }) : undefined;
    if (this.state.refusals === 0) this.#pass(now, this.#longestGap(now));
    return ++this.state.refusals;
  }

  answered(now: number): void {
    const { state } = this;
    // A pause of our own says nothing about the limit, but the wait after a refusal does.
    this.#pass(now, state.refusals > 0 ? MINUTE : this.#longestGap(now));
    if (state.refusals > 0) this.#endRefusals(now);
    state.answers++;
    state.recentAnswers++;
    if (state.limit > 0 && this.#factor(now) > FORGOTTEN_AT) state.limit = 0;
  }

  #endRefusals(now: number): void {
    const unsure = this.#unsure;
    this.#unhelpfulSlowdowns = unsure && this.state.answers < CLOSE_TOGETHER_ANSWERS ? this.#unhelpfulSlowdowns + 1 : 0;
    this.#unsure = undefined;
    this.#settle(now);
    if (this.#unhelpfulSlowdowns > MAX_UNHELPFUL_SLOWDOWNS) {
      this.#doubtUntil = now + DOUBT_MS;
      this.#unhelpfulSlowdowns = 0;
    }
    // No limit refuses everything for longer than its minute. That was an outage.
    if (unsure && (now - unsure.since > MINUTE || !this.suspectsLimit(now))) this.state.limit = 0;
  }

  #longestGap(now: number): number {
    return Math.max(5 * SECOND, 2 * this.spacing(now));
  }

  #pass(now: number, longest: number): void {
    const { state } = this;
    const gap = Math.max(0, Math.min(now - state.lastAt, longest));
    const kept = state.recentTime > MEMORY ? Math.exp(-gap / MEMORY) : 1;
    Object.assign(state, {
      recentAnswers: state.recentAnswers * kept,
      recentTime: state.recentTime * kept + gap,
      lastAt: now,
    });
  }

  #settle(now: number): void {
    const { state } = this;
    const confirmed = state.limit > 0 || state.refusals > 1;
    const measured = state.recentAnswers / Math.max(1, state.recentTime);
    const tried = state.limit > 0 ? state.limit * this.#factor(now) : Infinity;
    // With next to no answers there is no rate to measure.
    const limit =
      state.recentAnswers < 3
        ? state.limit > 0
          ? Math.max(measured, tried / 2)
          : Math.max(measured, 1 / SECOND)
        : Math.min(tried, measured * 1.05);
    const patience =
      confirmed && state.recentAnswers >= 3 ? ANSWERS_PER_REFUSAL * Math.min(state.refusals, 8) : FIRST_PATIENCE;
    Object.assign(state, {
      limit: Math.max(limit, 1 / MINUTE),
      patience,
      since: now,
      answers: 0,
      recentAnswers: 0,
      recentTime: 0,
      refusals: 0,
    });
  }

  /** Creeps up to the limit, and then past it ever faster. Time counts too, or a low limit would never be tested. */
  #factor(now: number): number {
    const { answers, since, patience } = this.state;
    const progress = Math.max(answers, (now - since) / (10 * SECOND)) / patience;
    return MARGIN + (1 - MARGIN) * progress + 0.5 * Math.max(0, progress - 1) ** 2;
  }
}
