import type { Source } from '../../base/config/settings.ts';
import { isOutage, type PollVerdict } from '../../base/http/outcome.ts';
import type { Hold, Rest } from '../../base/support/holds.ts';
import type { Random } from '../../base/support/numbers.ts';
import { DAY } from '../../base/support/units.ts';
import { BatchMode, type BatchState, DEGRADED_INTERVAL } from './batch-mode.ts';
import { Breaker, type BreakerState } from './breaker.ts';
import { EndpointPace, type EndpointPaceSettings, type EndpointPaceState } from './endpoint-pace.ts';
import type { Observation } from './observation.ts';
import { POLICIES } from './policies/policies.ts';
import type { YieldState } from './policies/yield.ts';
import type { Policy, QueuedRequest } from './policy.ts';
import type { RateState } from './rate-learner.ts';
import { Scanners } from './scanners/scanners.ts';
import { allows, isWithin, nextMinute } from './schedule.ts';

export type PaceSettings = Pick<Source, 'pacing' | 'retry' | 'schedule'>;

/** What a source has learned. The hold is stored apart, since `resume` clears it. */
export interface PaceState {
  yield?: YieldState | undefined;
  rate?: RateState | undefined;
  breaker: BreakerState;
  batch: BatchState;
  startedAt: number;
  /** Recent latency, and what the same requests take when the WMS is calm. */
  latency: number;
  baseline: number;
}

/** Send this request now, or ask again at that time. */
export type Decision = { send: QueuedRequest } | { send?: undefined; waitUntil: number };

/** A poll under way is finished soon, since its rows may shift. Repair work goes last. */
const URGENCY = { poll: 1, page: 8, job: 0.5 };
/**
 * An endpoint outranks the budget this far into its `max_interval` at the latest, which leaves time for a slow answer.
 */
const OVERDUE_AT = 0.97;
const SIGNS: Partial<Record<Observation['outcome'], string>> = {
  overloaded: 'a 503, a 504 or a timeout',
  unreadable: 'an answer that was cut off or unreadable',
};

/** Decides which request to one WMS goes next, and when. It does no I/O and reads no clock. */
export class Scheduler {
  readonly settings: PaceSettings;
  readonly policy: Policy;
  /** Present with `pacing.access_log`. */
  readonly scanners: Scanners | undefined;
  readonly breaker: Breaker;
  readonly batch: BatchMode;
  readonly recent: Pick<PaceState, 'latency' | 'baseline'>;
  /** The WMS has asked to be left alone until then. `length` bounds the wait if the clock steps back. */
  hold: Hold = { until: 0, length: 0 };
  /** The times in which `pickpace impact` wants nothing sent. */
  rests: Rest[] = [];
  readonly #endpoints = new Set<EndpointPace>();
  readonly #waiting = new Set<QueuedRequest>();
  #startedAt: number;
  #inFlight = 0;
  answers = 0;

  constructor(settings: PaceSettings, random: Random, now: number, saved?: PaceState) {
    const { pacing, retry } = settings;
    this.settings = settings;
    this.scanners = pacing.accessLog && new Scanners(pacing);
    this.policy = POLICIES[pacing.policy]({
      settings,
      endpoints: this.#endpoints,
      scanners: this.scanners,
      random,
      now,
      saved,
    });
    this.breaker = new Breaker(retry, random, saved?.breaker);
    this.batch = new BatchMode(this.policy.adapts ? saved?.batch : undefined);
    this.recent = { latency: saved?.latency ?? 0, baseline: saved?.baseline ?? 0 };
    this.#startedAt = saved?.startedAt ?? 0;
  }

  get state(): PaceState {
    return {
      ...this.policy.state,
      breaker: this.breaker.state,
      batch: this.batch.state,
      startedAt: this.#startedAt,
      ...this.recent,
    };
  }

  addEndpoint(settings: EndpointPaceSettings, now: number, saved?: EndpointPaceState): EndpointPace {
    const carried = this.policy.adapts ? saved : { ...saved, interval: settings.minInterval };
    const endpoint = new EndpointPace(settings, this.settings.pacing, now, carried);
    this.#endpoints.add(endpoint);
    return endpoint;
  }

  removeEndpoint(endpoint: EndpointPace): void {
    this.#endpoints.delete(endpoint);
  }

  isDeferred({ settings }: EndpointPace, now: number): boolean {
    const { schedule } = this.settings;
    return isWithin(schedule, 'blackout', now) || (settings.priority === 'low' && isWithin(schedule, 'peak', now));
  }

  /** Whether a blackout, a hold or a rest forbids its requests. One may begin while a request waits for its group. */
  isBarred(endpoint: EndpointPace, now: number): boolean {
    return this.isDeferred(endpoint, now) || this.hold.until > now || this.restEnd(now) > now;
  }

  /** Whether `pacing.pressure` keeps this endpoint waiting for its `max_interval`. */
  isUnderPressure(endpoint: EndpointPace, now: number): boolean {
    return Boolean(this.policy.budget?.isUnderPressure) && now < this.overdueAt(endpoint);
  }

  /** When the endpoint may next ask for a poll. Ask again when that time comes: it may have moved. */
  dueAt(endpoint: EndpointPace, now: number): number {
    const { state } = endpoint;
    if (this.isDeferred(endpoint, now)) return nextMinute(now);
    if (this.batch.state.active && !allows(this.settings.schedule, 'peak', now)) this.batch.leave();
    // The clock may have stepped back, or the last owner's was ahead.
    state.polledAt = Math.min(state.polledAt, now);
    const due = state.polledAt + state.interval;
    return this.batch.state.active
      ? Math.min(nextMinute(now), Math.max(due, state.polledAt + this.settings.pacing.batchInterval))
      : due;
  }

  /** The time between an endpoint's polls, as it now stands. */
  intervalOf({ state }: EndpointPace): number {
    if (this.batch.state.active) return Math.max(state.interval, this.settings.pacing.batchInterval);
    const takesTurns = this.policy.budget !== undefined || this.settings.pacing.group !== undefined;
    return takesTurns ? Math.max(state.interval, state.achieved) : state.interval;
  }

  hurry(endpoint: EndpointPace, now: number): void {
    endpoint.state.polledAt = 0;
    endpoint.servedAt = now - endpoint.settings.maxInterval;
    this.breaker.state.trialAt = 0;
  }

  ask(endpoint: EndpointPace, kind: QueuedRequest['kind']): QueuedRequest {
    const request = { endpoint, kind };
    this.#waiting.add(request);
    return request;
  }

  /** For a request that is still waiting, or that had its permit and sent nothing. */
  withdraw(request: QueuedRequest): void {
    if (!this.#waiting.delete(request)) this.#inFlight--;
  }

  next(now: number): Decision {
    const { pacing } = this.settings;
    const { breaker } = this;
    if (this.#waiting.size === 0 || this.#inFlight >= (breaker.open ? 1 : pacing.maxConcurrency))
      return { waitUntil: Infinity };
    const { request, firstOverdueAt, maxRest } = this.#choose(now);
    if (!request) return { waitUntil: nextMinute(now) };
    const { budget } = this.policy;
    const overdue = now >= this.overdueAt(request.endpoint);
    const budgetAt =
      budget && !breaker.open
        ? Math.min(budget.readyAt(request, overdue, maxRest, now), overdue ? Infinity : firstOverdueAt)
        : 0;
    this.#startedAt = Math.min(this.#startedAt, now);
    this.hold.until = Math.min(this.hold.until, now + this.hold.length);
    const readyAt = Math.max(
      this.hold.until,
      this.restEnd(now),
      breaker.readyAt(request.endpoint.settings.name, now),
      this.#startedAt + pacing.spacing,
      budgetAt,
    );
    if (readyAt > now) return { waitUntil: readyAt };
    this.#start(request, now);
    return { send: request };
  }

  finish(request: QueuedRequest, observation: Observation, now: number): void {
    const { endpoint } = request;
    const { outcome, latency, holdFor = 0 } = observation;
    const { policy, recent } = this;
    this.#inFlight--;
    const failedWithAll = endpoint.failures > 0 && endpoint.ownFailures === 0;
    endpoint.observe(observation, this.answers);
    if (outcome === 'ok' && observation.timed) this.scanners?.answered(latency, now);
    const backoffUntil = policy.budget?.finished(request, observation, now) ?? 0;
    if (!isOutage(outcome)) this.#wmsAnswered();
    else if (endpoint.ownFailures === 0 || this.breaker.open)
      this.breaker.failed(endpoint.settings.name, this.#endpoints.size, now);
    // An open breaker spaces the requests itself, and a hold would hide the outage in the status.
    const until = Math.max(holdFor && now + Math.min(holdFor, DAY), this.breaker.open ? 0 : backoffUntil);
    if (until > this.hold.until) this.hold = { until, length: until - now };
    if (outcome === 'ok' || outcome === 'not_modified') {
      this.answers++;
      if (failedWithAll) this.#bringForward(({ failures }) => failures > 0);
      this.batch.observe(false, this.#endpoints.size, now);
      const calm = policy.baselineOf?.(endpoint) ?? Math.min(...endpoint.state.latencies);
      // The charts show the mean of the last ten answers or so.
      const blend = recent.baseline === 0 ? 1 : 0.1;
      recent.latency += (latency - recent.latency) * blend;
      recent.baseline += (calm - recent.baseline) * blend;
    } else if (endpoint.ownFailures === 0 && outcome !== 'refused') {
      this.batch.observe(true, this.#endpoints.size, now);
      const sign = SIGNS[outcome];
      if (sign && !holdFor && endpoint.failures === 1) policy.budget?.onOverload(sign);
    }
  }

  /** When the rest that is under way ends, or else now. */
  restEnd(now: number): number {
    return this.rests.find(([from, to]) => from <= now && now < to)?.[1] ?? now;
  }

  /** The time from the start of this endpoint's last request to the next of any endpoint, by the budget alone. */
  budgetFor({ state }: EndpointPace, now: number): number {
    return state.lastCost / (this.policy.budget?.dutyCycle(now) ?? Infinity);
  }

  pollEnded(endpoint: EndpointPace, verdict: PollVerdict, changed: boolean, now: number): void {
    // While the breaker spaces the requests, the endpoint need not.
    endpoint.pollEnded(
      this.policy.intervalAfter(endpoint, verdict, this.breaker.open && verdict === 'failed'),
      changed,
      now,
    );
  }

  /** All endpoints may fall due together, so each does so early enough for a whole round of requests. */
  overdueAt({ servedAt, settings: { maxInterval } }: EndpointPace): number {
    const roundMs = (this.recent.latency * this.#endpoints.size) / this.settings.pacing.maxConcurrency;
    return servedAt + maxInterval * OVERDUE_AT - Math.min(roundMs / 2, maxInterval / 3);
  }

  /**
   * The claim is age times weight, so that every endpoint's grows while it waits. One that is overdue goes before all.
   */
  #choose(now: number): { request: QueuedRequest | undefined; firstOverdueAt: number; maxRest: number } {
    let request: QueuedRequest | undefined;
    let bestClaim = -Infinity;
    let bestOverdue = false;
    let firstOverdueAt = Infinity;
    let leastRate = 0;
    for (const candidate of this.#waiting) {
      const { endpoint, kind } = candidate;
      if (this.isDeferred(endpoint, now)) continue;
      endpoint.servedAt = Math.min(endpoint.servedAt, now);
      const waited = now - endpoint.servedAt + 1;
      const overdue = !this.breaker.open && now >= this.overdueAt(endpoint);
      // A half-open attempt goes to the endpoint least likely to fail for reasons of its own.
      const claim = this.breaker.open
        ? -endpoint.failures - 1 / waited
        : waited * (overdue ? 1 : endpoint.weight) * URGENCY[kind];
      const beatsBest = overdue === bestOverdue ? claim > bestClaim : overdue;
      if (beatsBest) {
        request = candidate;
        bestClaim = claim;
        bestOverdue = overdue;
      }
      firstOverdueAt = Math.min(firstOverdueAt, this.overdueAt(endpoint));
      leastRate += 1 / (endpoint.settings.maxInterval * OVERDUE_AT);
    }
    return { request, firstOverdueAt, maxRest: 1 / leastRate };
  }

  #start(request: QueuedRequest, now: number): void {
    const { endpoint } = request;
    const { state, settings } = endpoint;
    this.#waiting.delete(request);
    this.#inFlight++;
    this.#startedAt = now;
    this.policy.budget?.started(request, now);
    const rested = now - state.polledAt;
    // Only a rest that this owner saw whole says anything about the pace.
    if (request.kind === 'poll' && state.polledAt > endpoint.servedAt) {
      state.achieved = Math.min(rested, Math.max(settings.maxInterval, state.interval));
      const stretched = rested > DEGRADED_INTERVAL && !this.breaker.open && allows(this.settings.schedule, 'peak', now);
      const countsTowardBatchMode =
        this.policy.adapts && settings.minInterval < DEGRADED_INTERVAL / 2 && endpoint.ownFailures === 0;
      if (countsTowardBatchMode) this.batch.pollStarted(stretched, now);
    }
    endpoint.started(now);
  }

  /** A fault of the whole source, such as an outage or a wrong password, has ended. Its backoff ends too. */
  #bringForward(isMeant: (endpoint: EndpointPace) => boolean): void {
    for (const endpoint of this.policy.budget ? this.#endpoints : [])
      if (endpoint.ownFailures === 0 && isMeant(endpoint)) endpoint.state.interval = endpoint.settings.minInterval;
  }

  #wmsAnswered(): void {
    const { budget } = this.policy;
    if (this.breaker.open) {
      budget?.onOutageEnd();
      this.batch.pollStarted(false, 0);
      this.#bringForward(() => true);
    }
    this.breaker.answered();
  }
}
