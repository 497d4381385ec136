import { SECOND } from '../../../base/support/units.ts';

/** Lines of one clock are out of order by less than this. */
const TOLERANCE_MS = 5 * SECOND;
const CLOCKS_KEPT = 8;

/**
 * Puts a log's lines on one clock. Several servers may write to it, each by its own, and any of those may be set.
 * Lines are written as requests end, so a line that is far from the one before is on another clock.
 */
export class LogClock {
  #offsets = [0];
  /** How far the log's time may have come by the latest read. */
  #reachable = -Infinity;
  #latest: { time: number; readAt: number } | undefined;

  timeOf(end: number, now: number): number {
    const { time: before = end, readAt = now } = this.#latest ?? {};
    // A buffered log gives a silence's lines all at once.
    if (now !== readAt) this.#reachable = before + Math.max(0, now - readAt);
    const fits = (offset: number): boolean =>
      end + offset >= before - TOLERANCE_MS && end + offset <= Math.max(before, this.#reachable) + TOLERANCE_MS;
    let offset = this.#offsets.find(fits);
    if (offset === undefined) {
      offset = Math.round((before - end) / SECOND) * SECOND;
      this.#offsets = [offset, ...this.#offsets].slice(0, CLOCKS_KEPT);
    }
    this.#latest = { time: end + offset, readAt: now };
    return end + offset;
  }
}
