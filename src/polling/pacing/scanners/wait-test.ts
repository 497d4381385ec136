import { mean, quantile, sum } from '../../../base/support/numbers.ts';
import { SECOND } from '../../../base/support/units.ts';
import type { Arrival } from './in-flight.ts';
import type { LoggedRequest } from './request.ts';

/**
 * Whether a log's durations include the wait for a worker. `unknown`: our requests in it are too few, or too uneven.
 */
export type Waits = 'included' | 'left_out' | 'unknown';

const REQUESTS_KEPT = 200;
const LEAST_REQUESTS = 10;
/** An answer and its line are this close, by clocks that are roughly set. */
const MATCH_WITHIN_MS = 3 * SECOND;
/** The network and our own timers vary by about this much. */
const NOISE_MS = 3;
/** A wait counts from this share of a scan's time. */
const LEAST_WAIT = 0.25;
/** A worker that is freed takes the next request within this time. */
const HANDOVER_MS = 1.5;
const LEAST_HANDOVERS = 0.05;
const STANDARD_ERRORS = 3;

const latest = <T>(items: T[]): T[] => items.slice(-REQUESTS_KEPT);

/**
 * Many servers time a request from when a worker takes it. Our own requests in the log show that in two ways.
 * They took longer than it says, by an amount that varies. And scans seem to begin just as one of them ends.
 */
export class WaitTest {
  #answers: { at: number; latency: number }[] = [];
  /** What each of our requests took beyond its logged duration. */
  #unlogged: number[] = [];
  #ends: { isHandover: boolean; byChance: number }[] = [];

  answered(latency: number, at: number): void {
    this.#answers = latest([...this.#answers, { at, latency }]);
  }

  /** Finds the answer that one of our lines is of. */
  logged({ end, duration }: LoggedRequest): void {
    const isWholeSecond = end % SECOND === 0;
    const apart = (at: number): number => Math.max(0, end - at, at - end - (isWholeSecond ? SECOND : 0));
    const candidates = this.#answers.filter(({ at, latency }) => apart(at) < MATCH_WITHIN_MS && latency > duration - 1);
    const [answer] = candidates.sort((a, b) => apart(a.at) - apart(b.at) || a.latency - b.latency);
    if (!answer) return;
    this.#answers = this.#answers.filter((other) => other !== answer);
    this.#unlogged = latest([...this.#unlogged, answer.latency - duration]);
  }

  /** For a stretch of `ms` with exact times. */
  addStretch(arrivals: Arrival[], ms: number): void {
    const scans = arrivals.filter(({ own }) => !own);
    const byChance = 1 - Math.exp((-2 * HANDOVER_MS * scans.length) / ms);
    const isHandover = (end: number): boolean => scans.some(({ start }) => Math.abs(start - end) < HANDOVER_MS);
    const ours = latest(arrivals.filter(({ own }) => own));
    this.#ends = latest([...this.#ends, ...ours.map(({ end }) => ({ isHandover: isHandover(end), byChance }))]);
  }

  /** A scan's mean duration in the log, and the part of that which seems to be a wait. */
  verdict(scanMs: number, loggedWaitMs: number): Waits {
    const unlogged = this.#unlogged;
    if (unlogged.length < LEAST_REQUESTS) return 'unknown';
    // The network is the part that never goes away. The longest are left out, since our own process stalls too.
    const [network, longest] = [quantile(unlogged, 0.1), quantile(unlogged, 0.95)];
    const waitMs = mean(unlogged.map((ms) => Math.min(ms, longest))) - network;
    const expected = sum(this.#ends.map(({ byChance }) => byChance));
    const handovers = this.#ends.filter(({ isHandover }) => isHandover).length - expected;
    const hasHandovers =
      handovers > Math.max(LEAST_HANDOVERS * this.#ends.length, STANDARD_ERRORS * Math.sqrt(expected + 1));
    if (hasHandovers) return 'left_out';
    if (waitMs <= Math.max(NOISE_MS, LEAST_WAIT * scanMs, loggedWaitMs)) return 'included';
    // Where handovers would show and do not, the cause is more likely an uneven network.
    const handoversWouldShow = expected < this.#ends.length / 2;
    return handoversWouldShow ? 'unknown' : 'left_out';
  }
}
