import type { Endpoint } from '../../base/config/settings.ts';
import type { PollVerdict } from '../../base/http/outcome.ts';
import type { Clock } from '../../base/support/clock.ts';
import { MINUTE, SECOND } from '../../base/support/units.ts';
import type { EndpointPace, EndpointPaceState } from '../pacing/endpoint-pace.ts';
import { explainEndpoint } from '../pacing/explain.ts';
import type { Observation } from '../pacing/observation.ts';
import type { QueuedRequest } from '../pacing/policy.ts';
import type { Scheduler } from '../pacing/scheduler.ts';

/**
 * Permission to send one request.
 * It fills a concurrency slot until it is completed or cancelled; after that, both do nothing.
 */
export interface Permit {
  complete(observation: Observation): void;
  cancel(): void;
}

export interface PacingGroup {
  /** Waits for the group's turn. Returns a function that releases it, given how long a turn the request has used up. */
  takeTurn(isOverdue: () => boolean, signal: AbortSignal): Promise<(usedUp: number) => void>;
}

export interface LimiterHooks {
  group?: PacingGroup | undefined;
  /** False while nothing that is fetched could be stored. */
  isOpen(): boolean;
  finished(observation: Observation): void;
}

/** One endpoint's side of the limiter. */
export interface EndpointLimiter {
  /** What it has learned, to be stored with its checkpoint. */
  readonly state: EndpointPaceState;
  acquire(kind: QueuedRequest['kind'], signal: AbortSignal): Promise<Permit>;
  /** When it may next ask for a poll. */
  dueAt(): number;
  /** The first moment from this one at which a hold and the breaker let its request go. */
  allowedAt(wanted: number): number;
  /** Makes it due, ahead of the budget and the breaker. A hold stays. */
  hurry(): void;
  interval(): number;
  /** Why it is at this pace, in plain words. */
  reason(): string;
  isDeferred(): boolean;
  isUnderPressure(): boolean;
  /** How many requests of all the source's endpoints have succeeded. */
  answers(): number;
  pollEnded(verdict: PollVerdict, changed: boolean): void;
  /** A sign of overload that only a complete poll can show. */
  onOverload(sign: string): void;
  remove(): void;
}

/** Runs the scheduler on timers: every request to one WMS waits here for its permit. */
export class Limiter {
  readonly scheduler: Scheduler;
  readonly #clock: Clock;
  readonly #hooks: LimiterHooks;
  readonly #waiting = new Map<QueuedRequest, () => void>();
  #timer: NodeJS.Timeout | undefined;

  constructor(scheduler: Scheduler, clock: Clock, hooks: LimiterHooks) {
    this.scheduler = scheduler;
    this.#clock = clock;
    this.#hooks = hooks;
  }

  addEndpoint(endpoint: Endpoint, saved: EndpointPaceState | undefined): EndpointLimiter {
    const { scheduler } = this;
    const clock = this.#clock;
    const pace = scheduler.addEndpoint(endpoint, clock.now(), saved);
    return {
      state: pace.state,
      acquire: (kind, signal) => this.#acquireInGroup(pace, kind, signal),
      dueAt: () => scheduler.dueAt(pace, clock.now()),
      allowedAt: (wanted) =>
        Math.max(wanted, clock.now(), scheduler.hold.until, scheduler.breaker.readyAt(endpoint.name, clock.now())),
      hurry: () => scheduler.hurry(pace, clock.now()),
      interval: () => scheduler.intervalOf(pace),
      reason: () => explainEndpoint(scheduler, pace, clock.now()).text,
      isDeferred: () => scheduler.isDeferred(pace, clock.now()),
      isUnderPressure: () => scheduler.isUnderPressure(pace, clock.now()),
      answers: () => scheduler.answers,
      pollEnded: (verdict, changed) => scheduler.pollEnded(pace, verdict, changed, clock.now()),
      onOverload: (sign) => scheduler.policy.budget?.onOverload(sign),
      remove: () => scheduler.removeEndpoint(pace),
    };
  }

  /** Lets through whoever may go now. Call it when something that held them has changed. */
  review(): void {
    clearTimeout(this.#timer);
    while (this.#hooks.isOpen()) {
      const now = this.#clock.now();
      const next = this.scheduler.next(now);
      if (!next.send) {
        // Timers do not follow a clock that steps, so a long wait is looked at again.
        if (next.waitUntil < Infinity)
          this.#timer = setTimeout(() => this.review(), Math.min(MINUTE, Math.ceil(next.waitUntil - now)));
        return;
      }
      this.#waiting.get(next.send)?.();
      this.#waiting.delete(next.send);
    }
  }

  /** The source's own limits come first, and then those of its group. */
  async #acquireInGroup(pace: EndpointPace, kind: QueuedRequest['kind'], signal: AbortSignal): Promise<Permit> {
    const { scheduler } = this;
    const { group } = this.#hooks;
    if (!group) return this.#acquire(pace, kind, signal);
    const overdueAt = scheduler.overdueAt(pace);
    const permit = await this.#acquire(pace, kind, signal);
    const askedAt = this.#clock.now();
    let endTurn: ((usedUp: number) => void) | undefined;
    try {
      endTurn = await group.takeTurn(() => this.#clock.now() >= overdueAt, signal);
    } catch (error) {
      permit.cancel();
      throw error;
    }
    if (!this.#hooks.isOpen() || scheduler.isBarred(pace, this.#clock.now())) {
      endTurn(0);
      permit.cancel();
      return this.#acquireInGroup(pace, kind, signal);
    }
    if (kind === 'poll') pace.state.achieved += this.#clock.now() - askedAt;
    const end = (usedUp: number): void => {
      // The WMS goes on with a request that was cut off, as when a source changes its owner.
      if (signal.aborted && endTurn)
        setTimeout(endTurn, Math.max(SECOND, 2 * scheduler.recent.latency), usedUp).unref();
      else endTurn?.(usedUp);
      endTurn = undefined;
    };
    return {
      complete: (observation) => {
        permit.complete(observation);
        end(scheduler.budgetFor(pace, this.#clock.now()));
      },
      cancel: () => {
        permit.cancel();
        end(0);
      },
    };
  }

  #acquire(pace: EndpointPace, kind: QueuedRequest['kind'], signal: AbortSignal): Promise<Permit> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const request = this.scheduler.ask(pace, kind);
      const giveUp = (): void => {
        this.#waiting.delete(request);
        this.scheduler.withdraw(request);
        if (this.#waiting.size === 0) clearTimeout(this.#timer);
        reject(signal.reason);
      };
      signal.addEventListener('abort', giveUp);
      this.#waiting.set(request, () => {
        signal.removeEventListener('abort', giveUp);
        resolve(this.#permitFor(request));
      });
      this.review();
    });
  }

  #permitFor(request: QueuedRequest): Permit {
    let released = false;
    const release = (observation?: Observation): void => {
      if (released) return;
      released = true;
      if (observation) {
        this.scheduler.finish(request, observation, this.#clock.now());
        this.#hooks.finished(observation);
      } else this.scheduler.withdraw(request);
      this.review();
    };
    return { complete: release, cancel: () => release() };
  }
}
