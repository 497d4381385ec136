import type { Source } from '../../../base/config/settings.ts';
import type { PollVerdict } from '../../../base/http/outcome.ts';
import { backoff } from '../../../base/support/backoff.ts';
import type { Random } from '../../../base/support/numbers.ts';
import { formatDuration, SECOND } from '../../../base/support/units.ts';
import type { EndpointPace } from '../endpoint-pace.ts';
import type { CalmSample } from '../load/baseline.ts';
import { type EstimatorState, LoadEstimator } from '../load/load-estimator.ts';
import type { Observation } from '../observation.ts';
import type { Budget, Explanation, Policy, Pressure, QueuedRequest } from '../policy.ts';
import { RateLearner, type RateState } from '../rate-learner.ts';
import type { ScannerLoad, Scanners } from '../scanners/scanners.ts';
import { isWithin } from '../schedule.ts';
import { SlowAnswers } from '../slow-answers.ts';

export interface YieldState {
  estimator: EstimatorState;
  /** The factor (at most 1) by which overload has cut the duty cycle, and the latest sign of overload. */
  caution: number;
  lastSign: string;
  /** For each recent answer, whether it was above `slow_above`. */
  slow: boolean[];
  slowEvidence?: number;
  /** Work done and not yet rested for, in milliseconds, as of `debtAt`. */
  debt: number;
  debtAt: number;
}

export interface YieldParts {
  settings: Pick<Source, 'pacing' | 'retry' | 'schedule'>;
  endpoints: ReadonlySet<EndpointPace>;
  scanners: Scanners | undefined;
  random: Random;
  now: number;
  saved: { yield?: YieldState | undefined; rate?: RateState | undefined; baseline: number } | undefined;
}

/** An idle WMS does not show how many workers it has. One with two can spare about this much of one. */
const IDLE_DUTY_CYCLE = 0.64;
/** The estimate errs both ways, and too fast is the worse error. */
const SAFETY = 0.75;
/**
 * Behind a queue, this share of requests is followed by another at once, which meets the queue that the first has left.
 */
const PAIRED_SHARE = 0.5;
/** What a small WMS can spare at its peak, for a queue that cannot be measured yet. */
const UNMEASURED_DUTY_CYCLE = 0.07;
/** The duty cycle under delay that the queue model cannot explain, such as a p95 above `slow_above`. */
const SLOW_DUTY_CYCLE = 0.15;
/** Under outside pressure, a poll that has begun still ends, at about the pace of the heaviest load. */
const PRESSURE_DUTY_CYCLE = 0.02;
/** Each sign of overload halves the duty cycle, three times at most, and seven good answers double it again. */
const MIN_CAUTION = 1 / 8;
const CAUTION_RECOVERY = 1.1;

/**
 * One budget of the WMS's time for all endpoints: what it can spare before the scanner calls slow by `max_slowdown`.
 */
export class YieldPolicy implements Policy, Budget {
  readonly adapts = true;
  readonly budget = this;
  readonly rate: RateLearner;
  pressure: Pressure | undefined;
  readonly #settings: Pick<Source, 'pacing' | 'retry' | 'schedule'>;
  readonly #estimator: LoadEstimator;
  readonly #state: Omit<YieldState, 'estimator' | 'slow' | 'slowEvidence'>;
  readonly #scanners: Scanners | undefined;
  readonly #random: Random;
  readonly #slow: SlowAnswers;
  #startedAt = 0;
  /** The latest request's place in a pair. The rest that the first skips is added to that of the second. */
  #pair: 'first' | 'second' | undefined;

  constructor({ settings, endpoints, scanners, random, now, saved }: YieldParts) {
    const {
      estimator,
      slow,
      slowEvidence = 0,
      ...state
    } = saved?.yield ?? {
      estimator: undefined,
      caution: 1,
      lastSign: '',
      slow: [],
      debt: 0,
      debtAt: now,
    };
    this.#settings = settings;
    this.#scanners = scanners;
    this.#random = random;
    this.#state = state;
    this.#slow = new SlowAnswers(settings.pacing, slow, slowEvidence);
    const samples = (): CalmSample[][] => [...endpoints].map(({ state }) => state.calm);
    this.#estimator = new LoadEstimator(settings.pacing, samples, saved?.baseline || 1, now, estimator);
    this.rate = new RateLearner(now, saved?.rate);
  }

  get state(): { yield: YieldState; rate: RateState } {
    const { recent: slow, evidence: slowEvidence } = this.#slow;
    return { yield: { ...this.#state, slow, slowEvidence, estimator: this.#estimator.state }, rate: this.rate.state };
  }

  get isUnderPressure(): boolean {
    return this.pressure !== undefined && 'high' in this.pressure && this.pressure.high;
  }

  dutyCycle(now: number): number {
    return this.isUnderPressure ? PRESSURE_DUTY_CYCLE : this.#spare(now) * this.#state.caution;
  }

  baselineOf({ state }: EndpointPace): number | undefined {
    return state.calm.length > 0 ? this.#estimator.baseline.expected(state.calm, state.rows) : undefined;
  }

  intervalAfter({ state: { interval } }: EndpointPace, verdict: PollVerdict, outage: boolean): number {
    if (verdict === 'healthy' || outage) return 0;
    return verdict === 'failed' ? Math.min(interval * 2, this.#settings.retry.max) : interval * 2;
  }

  readyAt({ kind }: QueuedRequest, overdue: boolean, maxRest: number, now: number): number {
    const state = this.#state;
    // The clock may have stepped back.
    state.debtAt = Math.min(state.debtAt, now);
    this.#startedAt = Math.min(this.#startedAt, now);
    const spaced = this.#startedAt + this.rate.spacing(now);
    if (overdue) return spaced;
    if (this.isUnderPressure && kind !== 'page') return Infinity;
    const rest = state.debt / this.dutyCycle(now);
    if (this.#pair === 'first' && rest > maxRest) this.#pair = undefined;
    if (this.#pair === 'first') return spaced;
    return Math.max(spaced, state.debtAt + Math.min(rest, this.#pair ? 2 * maxRest : maxRest));
  }

  /** Charged before the answer, so that requests side by side are paced too. */
  started({ endpoint }: QueuedRequest, now: number): void {
    const { debt, debtAt } = this.#state;
    const second = this.#pair === 'first';
    const skipped = second ? Math.max(0, debt - (now - debtAt) * this.dutyCycle(now)) : 0;
    Object.assign(this.#state, { debt: skipped + endpoint.state.lastCost, debtAt: now });
    if (second) this.#pair = 'second';
    else
      this.#pair =
        this.#estimator.queued && !this.#loggedLoad(now) && !this.isUnderPressure && this.#random() < PAIRED_SHARE
          ? 'first'
          : undefined;
    this.#startedAt = now;
  }

  finished({ endpoint, kind }: QueuedRequest, observation: Observation, now: number): number {
    const { outcome, holdFor, status } = observation;
    const state = this.#state;
    const charged = endpoint.state.lastCost;
    state.debt = Math.max(0, state.debt + this.#costOf(endpoint, kind, observation, now) - charged);
    if (outcome === 'ok' || outcome === 'not_modified') {
      state.caution = Math.min(1, state.caution * CAUTION_RECOVERY);
      this.rate.answered(now);
    }
    // Some gateways, nginx among them, answer 503 where others answer 429.
    const limited =
      endpoint.ownFailures < 2 &&
      (outcome === 'throttled' || (status === 503 && !holdFor && this.rate.suspectsLimit(now)));
    if (!limited) return 0;
    const wait = backoff(this.rate.refused(now, outcome !== 'throttled'), this.#settings.retry, this.#random);
    return holdFor ? 0 : now + wait;
  }

  onOverload(sign: string): void {
    Object.assign(this.#state, { caution: Math.max(MIN_CAUTION, this.#state.caution / 2), lastSign: sign });
  }

  /** The errors of an outage say nothing about today's load. */
  onOutageEnd(): void {
    Object.assign(this.#state, { caution: Math.max(0.5, this.#state.caution), debt: 0 });
  }

  explain(now: number): Explanation {
    const { cause, text } = this.#explainOwnMeasure(now);
    const { pressure } = this;
    if (pressure && 'error' in pressure)
      return {
        cause,
        text: `${text} pacing.pressure cannot be read (${pressure.error}), so only our own latency counts.`,
      };
    if (!pressure?.high) return { cause, text };
    return {
      cause: 'pressure',
      text: `Slowing down for the pickers: pacing.pressure is above its limit, at ${pressure.value}, so polls wait their max_interval.`,
    };
  }

  #loggedLoad(now: number): ScannerLoad | undefined {
    return this.#scanners?.waits === 'left_out' ? undefined : this.#scanners?.load(now);
  }

  #spare(now: number): number {
    const { spare, slowdown } = this.#estimator;
    const measured = this.#loggedLoad(now);
    const whenIdle = IDLE_DUTY_CYCLE * this.#settings.pacing.maxConcurrency;
    const whenSlow = this.#slow.tooMany ? SLOW_DUTY_CYCLE : Infinity;
    if (measured) return Math.min(measured.spare, whenIdle, whenSlow);
    // A log that leaves out the wait still gives an upper bound.
    const atMost = this.#scanners?.load(now)?.spare ?? Infinity;
    // A WMS that takes twice as long over everything has half the capacity, and then less than half of it to spare.
    return Math.min(
      spare === undefined ? UNMEASURED_DUTY_CYCLE : SAFETY * spare,
      whenIdle / slowdown ** 2,
      whenSlow,
      atMost,
    );
  }

  #costOf(
    endpoint: EndpointPace,
    kind: QueuedRequest['kind'],
    { outcome, latency, rows, timed }: Observation,
    now: number,
  ): number {
    const { pacing, schedule } = this.#settings;
    const { state: own, gap } = endpoint;
    const estimator = this.#estimator;
    if (outcome !== 'ok' || !timed) return Math.min(own.lastCost || latency, latency);
    const answer = {
      latency: Math.max(latency, 1),
      rows,
      samples: own.calm,
      paired: this.#pair === 'second',
      slow: this.#slow.tooMany,
    };
    // An endpoint's first request meets cold caches, and says nothing of the later ones.
    if (gap !== undefined && estimator.observe({ ...answer, gap }, now, isWithin(schedule, 'peak', now)))
      this.#slow.observe(latency, estimator.calmChanceAbove(pacing.slowAbove, own.calm, rows));
    // Rows that piled up while we waited are not charged: resting longer for them would only pile up more.
    const charged = kind === 'poll' ? Math.min(rows, estimator.baseline.levelOf(own.calm).rows) : rows;
    const inferred = own.calm.length > 0 ? estimator.costOf(own.calm, charged) : latency;
    const measured = this.#loggedLoad(now);
    own.lastCost = measured ? latency * measured.workShare : inferred;
    return own.lastCost;
  }

  #strain(now: number): string {
    const { spare, slowdown, waitMs } = this.#estimator;
    const measured = this.#loggedLoad(now);
    if (this.#slow.tooMany) return 'the p95 is above slow_above';
    if (measured?.isSlowedByUs) return 'the access log shows that scans are slower during our requests';
    if (measured) return `the access log shows that scans wait about ${formatDuration(measured.waitMs)}`;
    if (slowdown > 1) return `answers take ${slowdown.toFixed(1)} times as long as usual`;
    return spare === undefined
      ? 'the WMS has had a queue since polling began'
      : `requests wait about ${formatDuration(waitMs)} in its queue`;
  }

  #explainOwnMeasure(now: number): Explanation {
    const limit = `polling uses the WMS at most ${Math.max(1, Math.round(this.dutyCycle(now) * 100))}% of the time`;
    if (this.#spare(now) < IDLE_DUTY_CYCLE / 2) {
      return { cause: 'strain', text: `Slowing down for the pickers: ${this.#strain(now)}, so ${limit}.` };
    }
    const spacing = this.rate.spacing(now);
    if (spacing > 0)
      return {
        cause: 'rate_limit',
        text: `Staying under a rate limit that the WMS showed: ${Number((SECOND / spacing).toPrecision(2))} requests a second.`,
      };
    if (this.#state.caution < 0.7) return { cause: 'signs', text: `Slowed after ${this.#state.lastSign}: ${limit}.` };
    return { cause: 'calm', text: 'The WMS answers at its usual speed.' };
  }
}
