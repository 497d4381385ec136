import { mean, round } from '../../base/support/numbers.ts';
import type { Services } from '../../base/support/services.ts';
import { SECOND } from '../../base/support/units.ts';
import type { Explanation } from '../../polling/pacing/policy.ts';
import { REPORT_PERIOD, type Sample } from '../../polling/pacing/sample.ts';
import type { Waits } from '../../polling/pacing/scanners/wait-test.ts';
import type { Scheduler } from '../../polling/pacing/scheduler.ts';
import type { Lease } from '../../store/lease.ts';

const QUIET_BETWEEN_CHANGES = 30 * SECOND;

/** What a source's owner says of it, for the status of any replica or command. */
export interface SourceReport {
  cause: Explanation['cause'] | 'blocked' | 'unowned';
  reason: string;
  deadLetters: number;
  readers: { name: string; behind: number; error?: string | undefined }[];
  /** How long a renewed lease lasts, which tells from its rest when it was renewed. Older owners leave it out. */
  leaseMs?: number;
  /** Over the last minute, from `pacing.access_log`. */
  scanners?: { p95_ms: number; per_second: number } | undefined;
  logWaits?: Waits | undefined;
  /** The endpoints whose latest request or poll failed, or hangs. Older owners leave it out. */
  failing?: { name: string; error: string; at: number; nextTry?: number | undefined }[];
}

/** Stores what a source has learned and how it is doing, and logs why its pace changes. */
export class Reporter {
  /** Since the last report. */
  published = 0;
  #requests = 0;
  #answers = 0;
  #requestMs = 0;
  /** False from a period with failures and no answer, until the next answer. */
  #latencyHolds = true;
  #answeredAt = -Infinity;
  #hanging = new Set<string>();
  readonly #lease: Pick<Lease, 'saveReport'>;
  readonly #scheduler: Pick<Scheduler, 'state' | 'recent' | 'scanners'>;
  readonly #services: Pick<Services, 'log' | 'clock'>;
  #logged: SourceReport['cause'] = 'calm';
  #loggedAt = 0;

  constructor(
    lease: Pick<Lease, 'saveReport'>,
    scheduler: Pick<Scheduler, 'state' | 'recent' | 'scanners'>,
    services: Pick<Services, 'log' | 'clock'>,
  ) {
    this.#lease = lease;
    this.#scheduler = scheduler;
    this.#services = services;
  }

  countRequest(succeeded: boolean, latency: number): void {
    this.#requestMs += latency;
    this.#requests++;
    if (succeeded) this.#answers++;
  }

  /** `intervals`: of each endpoint that is being polled. */
  async report(status: SourceReport, intervals: number[]): Promise<void> {
    const now = this.#services.clock.now();
    if (status.cause !== 'unowned') this.#log(status.cause, status.reason, now);
    const { latency, baseline } = this.#scheduler.recent;
    const hanging = status.failing?.filter(({ nextTry }) => nextTry === undefined) ?? [];
    for (const { name, error } of hanging)
      if (!this.#hanging.has(name)) this.#services.log.warn({ endpoint: name }, `${error}.`);
    this.#hanging = new Set(hanging.map(({ name }) => name));
    if (this.#requests > 0 || hanging.length > 0) this.#latencyHolds = this.#answers > 0;
    if (this.#answers > 0) this.#answeredAt = now;
    // With no request for two intervals, as during a pause or a blackout, the last latency says nothing of the present.
    const isRecent = now - this.#answeredAt < 2 * Math.max(REPORT_PERIOD, mean(intervals) || 0) + REPORT_PERIOD;
    const scannerLatency = this.#scheduler.scanners?.latency(now);
    const scanners = scannerLatency && {
      p95_ms: round(scannerLatency.p95Ms, 1),
      per_second: round(scannerLatency.perSecond, 1),
    };
    const sample: Sample = {
      at: now,
      latency_ms: (this.#latencyHolds && isRecent && round(latency, 1)) || null,
      baseline_ms: round(baseline, 1) || null,
      interval_seconds: round(mean(intervals) / SECOND, 2) || 0,
      requests: this.#requests,
      published: this.published,
      request_ms: Math.round(this.#requestMs),
      scanner_p95_ms: scanners?.p95_ms ?? null,
    };
    const pace = this.#requests > 0 ? this.#scheduler.state : undefined;
    this.#requests = 0;
    this.#answers = 0;
    this.#requestMs = 0;
    this.published = 0;
    await this.#lease.saveReport({
      status: { ...status, scanners, logWaits: this.#scheduler.scanners?.waits },
      sample,
      pace,
    });
  }

  #log(cause: SourceReport['cause'], text: string, now: number): void {
    if (cause === this.#logged || now - this.#loggedAt < QUIET_BETWEEN_CHANGES) return;
    this.#logged = cause;
    this.#loggedAt = now;
    this.#services.log[['outage', 'batch', 'blocked'].includes(cause) ? 'warn' : 'info'](text);
  }
}
