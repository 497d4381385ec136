import type { Pacing } from '../../../base/config/settings.ts';
import { MINUTE, SECOND } from '../../../base/support/units.ts';
import { spareFor, spareOf } from '../load/queue-model.ts';
import { Histogram } from './histogram.ts';
import { arrivalsOf, eachArrival, eachByNeighbours, hasExactTimes } from './in-flight.ts';
import { LogClock } from './log-clock.ts';
import { MeasuredHarm } from './measured-harm.ts';
import type { LoggedRequest } from './request.ts';
import { UnqueuedTime } from './unqueued-time.ts';
import { type Waits, WaitTest } from './wait-test.ts';
import { WorkerCount } from './worker-count.ts';

/** What the access log shows of the WMS's load. */
export interface ScannerLoad {
  /** The share of one worker that the WMS can spare. */
  spare: number;
  /** Whether that is set by the calls which met our requests, and not by the load. */
  isSlowedByUs: boolean;
  waitMs: number;
  /** The share of our requests' latency that is work for the WMS. The rest is the network and the queue. */
  workShare: number;
}

/** The scanner calls of about the last minute. */
export interface ScannerLatency {
  p95Ms: number;
  perSecond: number;
}

/** The log is judged in stretches of this length, by its own clock. */
const STRETCH_MS = 5 * SECOND;
const STRETCHES_SHOWN = 12;
/** A log with no scanner call for this long says nothing of the present. */
const SILENT_AFTER_MS = MINUTE;
/** The load is a mean over this time. What a scanner call takes, and the number of workers, change more slowly. */
const LOAD_MEMORY_MS = 30 * SECOND;
const SERVER_MEMORY_MS = 10 * MINUTE;
/** Our requests may be a few a minute, so their effect takes minutes to measure. */
const HARM_MEMORY_MS = 5 * MINUTE;
/** The model fits no WMS exactly, and too fast is the worse error. */
const SAFETY = 0.66;
/** The bound from the fullest moments rests on few scanner calls, so it counts only where it is clearly the higher. */
const CROWDING_DISCOUNT = 0.85;
const LEAST_SPARE = 0.001;
/** A longer line is a download or a socket, and no scanner call. */
const LONGEST_REQUEST_MS = MINUTE;
const MAX_STRETCH_REQUESTS = 100_000;

/**
 * Measures the WMS's load by its access log. The scanner calls that meet few others give a scanner call's own time, and
 * with the rate of scanner calls that gives the busy workers. The rest of the mean duration is waiting, which gives the
 * number of workers.
 */
export class Scanners {
  /** Why the log cannot be used. Its reader sets this. */
  problem: string | undefined;
  readonly #maxSlowdown: number;
  readonly #unqueued = new UnqueuedTime();
  readonly #workerCount = new WorkerCount();
  readonly #harm = new MeasuredHarm();
  readonly #clock = new LogClock();
  readonly #waitTest = new WaitTest();
  #waits: Waits = 'unknown';
  /** Fading sums. `own…`: of our requests in the log. `answer…`: of the same requests as we timed them. */
  readonly #sums = {
    ms: 0,
    scannerCalls: 0,
    scannerCallMs: 0,
    own: 0,
    ownMs: 0,
    answers: 0,
    answerMs: 0,
    answerSquares: 0,
  };
  #stretch: LoggedRequest[] = [];
  #shown: { durations: Histogram; ms: number }[] = [];
  #load: ScannerLoad | undefined;
  #hasExactTimes = false;
  #heardAt = -Infinity;

  constructor({ maxSlowdown }: Pick<Pacing, 'maxSlowdown'>) {
    this.#maxSlowdown = maxSlowdown;
  }

  /** Undefined while the log is unreadable, is silent, or has shown too few scanner calls. */
  load(now: number): ScannerLoad | undefined {
    return this.#isLive(now) ? this.#load : undefined;
  }

  get waits(): Waits {
    return this.#waits;
  }

  latency(now: number): ScannerLatency | undefined {
    const durations = Histogram.of(this.#shown.map((stretch) => stretch.durations));
    const ms = this.#shown.reduce((total, stretch) => total + stretch.ms, 0);
    return this.#isLive(now) && durations.count > 0
      ? { p95Ms: durations.quantile(0.95), perSecond: (durations.count * SECOND) / ms }
      : undefined;
  }

  /** Why the pace does not go by the log. */
  trouble(now: number): string | undefined {
    if (this.problem) return this.problem;
    if (!this.#isLive(now))
      return this.#heardAt === -Infinity ? 'it has shown no scan yet' : 'it has shown no scan for a minute';
    if (this.#waits === 'left_out') return 'it leaves out the wait for a worker, as our own requests in it show';
    return this.#load ? undefined : 'it has shown too few scans yet';
  }

  answered(latency: number, now: number): void {
    this.#waitTest.answered(latency, now);
    this.#sums.answers++;
    this.#sums.answerMs += latency;
    this.#sums.answerSquares += latency ** 2;
  }

  observe(requests: LoggedRequest[], now: number): void {
    for (const line of requests) {
      const neverReachedWms = line.failed && line.duration === 0;
      if (line.duration > LONGEST_REQUEST_MS || neverReachedWms) continue;
      if (line.own) this.#waitTest.logged(line);
      const request = { ...line, end: this.#clock.timeOf(line.end, now) };
      const span = request.end - (this.#stretch[0]?.end ?? request.end);
      // A long silence says nothing of the rate.
      if (span > SILENT_AFTER_MS + STRETCH_MS || this.#stretch.length > MAX_STRETCH_REQUESTS) this.#stretch = [];
      else if (span >= STRETCH_MS) this.#closeStretch(span);
      this.#stretch.push(request);
      if (!request.own) this.#heardAt = now;
    }
  }

  #isLive(now: number): boolean {
    return this.problem === undefined && Math.abs(now - this.#heardAt) < SILENT_AFTER_MS;
  }

  #closeStretch(ms: number): void {
    const sums = this.#sums;
    const durations = new Histogram();
    for (const name of Object.keys(sums) as (keyof typeof sums)[]) sums[name] *= Math.exp(-ms / LOAD_MEMORY_MS);
    for (const part of [this.#unqueued, this.#workerCount]) part.fade(Math.exp(-ms / SERVER_MEMORY_MS));
    this.#harm.fade(Math.exp(-ms / HARM_MEMORY_MS));
    const arrivals = arrivalsOf(this.#stretch);
    const note = (duration: number, inFlight: number): void => this.#unqueued.add(duration, inFlight);
    // One line in a thousand ends on a whole second by chance, so one that does not settles it.
    this.#hasExactTimes ||= hasExactTimes(this.#stretch);
    if (this.#hasExactTimes) eachArrival(arrivals, note);
    else eachByNeighbours(this.#stretch, ms, note);
    for (const { duration, own } of this.#stretch) {
      sums[own ? 'own' : 'scannerCalls']++;
      sums[own ? 'ownMs' : 'scannerCallMs'] += duration;
      if (!own) durations.add(duration);
    }
    sums.ms += ms;
    if (this.#hasExactTimes) this.#waitTest.addStretch(arrivals, ms);
    this.#waits = this.#waitTest.verdict(sums.scannerCallMs / sums.scannerCalls || 0, this.#load?.waitMs ?? 0);
    this.#harm.add(arrivals, sums.own > 0 ? sums.ownMs / sums.own : 0);
    this.#shown = [...this.#shown, { durations, ms }].slice(-STRETCHES_SHOWN);
    this.#stretch = [];
    if (durations.count > 0) this.#load = this.#estimate(durations);
  }

  #estimate(latest: Histogram): ScannerLoad | undefined {
    const { ms, scannerCalls, scannerCallMs, own, ownMs, answers, answerMs, answerSquares } = this.#sums;
    const unqueuedMs = this.#unqueued.ms;
    if (!unqueuedMs) return undefined;
    const meanMs = Math.max(unqueuedMs, scannerCallMs / scannerCalls);
    const waitMs = meanMs - unqueuedMs;
    const latency = answers > 0 ? answerMs / answers : meanMs;
    // Where our requests are not in this log, their network time counts as work.
    const isLogged = own > answers / 2;
    const inWms = isLogged ? ownMs / own : latency;
    const work = Math.max(inWms - waitMs, (inWms * unqueuedMs) / meanMs);
    const busy = (scannerCalls * unqueuedMs) / ms;
    const ours = ((isLogged ? own : answers) * work) / ms;
    this.#workerCount.add(latest.count, busy + ours, latest.mean / unqueuedMs - 1);
    const byCrowding = this.#hasExactTimes ? CROWDING_DISCOUNT * this.#unqueued.leastWorkers(unqueuedMs) : 0;
    const workers = Math.max(this.#workerCount.workers, byCrowding);
    // Each request is weighted by its duration, since a long one delays more scanner calls.
    const length = (work / unqueuedMs) * (answers > 0 ? answerSquares / answerMs / latency : 1);
    const spareAt = (count: number): number =>
      busy < count ? spareFor(spareOf(count, busy, this.#maxSlowdown), count, length) : 0;
    const modelled = spareAt(Math.floor(workers)) * (1 - (workers % 1)) + spareAt(Math.ceil(workers)) * (workers % 1);
    const measured = (this.#harm.allowedShare(this.#maxSlowdown) * work) / inWms;
    return {
      spare: Math.max(LEAST_SPARE, SAFETY * Math.min(modelled, measured)),
      isSlowedByUs: measured < modelled,
      waitMs,
      workShare: Math.min(1, work / latency),
    };
  }
}
