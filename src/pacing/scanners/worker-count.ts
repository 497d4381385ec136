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
 * How many workers the WMS has: the number at which a queue would have made the scans wait as long as they did.
 * Waits are in units of a scan's own time. Whatever else makes scans wait, such as bursts or a lock, counts as fewer workers.
 */
export class WorkerCount {
  /** By number of workers, the total wait that the queue model predicts. */
  readonly #predicted = new Float64Array(MAX_WORKERS + 1);
  #observed = 0;
  #scans = 0;

  /** `busy`: the mean number of workers that all requests kept busy. */
  add(scans: number, busy: number, meanWait: number): void {
    this.#scans += scans;
    this.#observed += scans * Math.min(meanWait, LONGEST_WAIT);
    for (let workers = 1, wait = Infinity; workers <= MAX_WORKERS && wait > LEAST_WAIT / 100; workers++) {
      wait = meanWaitOf(workers, busy);
      this.#predicted[workers] = (this.#predicted[workers] ?? 0) + scans * wait;
    }
  }

  /** Keeps this share of what is known. */
  fade(share: number): void {
    this.#predicted.set(this.#predicted.map((wait) => wait * share));
    this.#observed *= share;
    this.#scans *= share;
  }

  /** It lies between whole numbers where none fits exactly. With no wait to go by, it is the least that would show none. */
  get workers(): number {
    const observed = Math.max(this.#observed, LEAST_WAIT * this.#scans);
    const enough = this.#predicted.findIndex((wait, workers) => workers > 0 && wait <= observed);
    if (enough <= 1) return enough === 1 ? 1 : MAX_WORKERS;
    const [longer = 0, shorter = 0] = this.#predicted.subarray(enough - 1);
    return enough - Math.log(observed / shorter) / Math.log(longer / shorter) || enough;
  }
}
