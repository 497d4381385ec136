import { TAIL } from '../load/queue-model.ts';
import { Histogram } from './histogram.ts';
import type { Arrival } from './in-flight.ts';

/**
 * Compares the scanner calls that arrive just behind a request of ours with the others.
 * This needs no model, so it also sees a request that takes two workers or holds a lock.
 * It misses a queue that outlasts the request, and so can only lower the pace.
 */
export class MeasuredHarm {
  readonly #behind = new Histogram();
  readonly #others = new Histogram();
  #ownRequests = 0;

  /**
   * `ownMs`: how long ours take on average.
   * Each one's own duration would count more calls as behind it whenever there is a queue.
   */
  add(arrivals: Arrival[], ownMs: number): void {
    let ownStart = -Infinity;
    for (const { start, duration, own } of arrivals) {
      if (own) {
        ownStart = start;
        this.#ownRequests++;
      } else if (start - ownStart < ownMs) this.#behind.add(duration);
      else this.#others.add(duration);
    }
  }

  /** Keeps this share of what is known. */
  fade(share: number): void {
    this.#behind.fade(share);
    this.#others.fade(share);
    this.#ownRequests *= share;
  }

  /**
   * The share of the time for which a request of ours may be in the WMS, before the p95 of all calls rises by
   * `maxSlowdown`.
   */
  allowedShare(maxSlowdown: number): number {
    if (this.#behind.count === 0 || this.#others.count === 0) return Infinity;
    const limitMs = this.#others.quantile(1 - TAIL) * (1 + maxSlowdown);
    const slowAnyway = this.#others.shareAbove(limitMs);
    // Calls behind one request share its queue, so together they are one sample.
    const samples = Math.min(this.#behind.count, this.#ownRequests);
    const standardError = Math.sqrt((TAIL * (1 - TAIL)) / samples);
    const slowedByUs = this.#behind.shareAbove(limitMs) - slowAnyway - standardError;
    return slowedByUs > 0 ? (TAIL - slowAnyway) / slowedByUs : Infinity;
  }
}
