import { waitChanceOf } from '../load/queue-model.ts';

const MAX_WORKERS = 256;
/** Above this share of busy workers, a queue needs longer to settle than the load lasts. */
const MAX_UTILISATION = 0.93;
/** A longer wait is a stall, which says little of the workers. */
const LONGEST_WAIT = 10;
/** A shorter one cannot be told from none. */
const LEAST_WAIT = 0.01;

function meanWaitOf(workers: number, busy: number): number {
  const settled = Math.min(busy, MAX_UTILISATION * workers);
  return waitChanceOf(workers, settled) / (workers - settled);
}

/**
 * How many workers the WMS has: the number at which a queue would have made the scanner calls wait as long as they did.
 * Waits are in units of a scanner call's own time.
 * Whatever else makes calls wait, such as bursts or a lock, counts as fewer workers.
 */
export class WorkerCount {
  /** By number of workers, the total wait that the queue model predicts. */
  readonly #predicted = new Float64Array(MAX_WORKERS + 1);
  #observed = 0;
  #scannerCalls = 0;

  /** `busy`: the mean number of workers that all requests kept busy. */
  add(scannerCalls: number, busy: number, meanWait: number): void {
    this.#scannerCalls += scannerCalls;
    this.#observed += scannerCalls * Math.min(meanWait, LONGEST_WAIT);
    for (let workers = 1, wait = Infinity; workers <= MAX_WORKERS && wait > LEAST_WAIT / 100; workers++) {
      wait = meanWaitOf(workers, busy);
      this.#predicted[workers] = (this.#predicted[workers] ?? 0) + scannerCalls * wait;
    }
  }

  /** Keeps this share of what is known. */
  fade(share: number): void {
    this.#predicted.set(this.#predicted.map((wait) => wait * share));
    this.#observed *= share;
    this.#scannerCalls *= share;
  }

  /** May be a fraction. If no wait was seen, it is the fewest workers that would cause none. */
  get workers(): number {
    const observed = Math.max(this.#observed, LEAST_WAIT * this.#scannerCalls);
    const enough = this.#predicted.findIndex((wait, workers) => workers > 0 && wait <= observed);
    if (enough <= 1) return enough === 1 ? 1 : MAX_WORKERS;
    const [longer = 0, shorter = 0] = this.#predicted.subarray(enough - 1);
    return enough - Math.log(observed / shorter) / Math.log(longer / shorter) || enough;
  }
}
