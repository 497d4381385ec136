import { busyAtCalls, waitChanceOf } from './queue-model.ts';

const POINTS = 256;
const curves: QueueCurve[] = [];

/**
 * A queue that is not in balance, taken at each moment to behave as the balanced one with as many scanner calls in it
 * (the pointwise stationary fluid flow approximation). Tabled, since it is read for every hypothesis.
 */
export class QueueCurve {
  readonly #workers: number;
  readonly #busy: Float64Array;
  readonly #waitChance: Float64Array;

  static of(workers: number): QueueCurve {
    curves[workers] ??= new QueueCurve(workers);
    return curves[workers];
  }

  private constructor(workers: number) {
    this.#workers = workers;
    this.#busy = Float64Array.from({ length: POINTS + 1 }, (_, at) =>
      busyAtCalls(workers, (workers * at) / (POINTS - at)),
    );
    this.#waitChance = this.#busy.map((busy) => waitChanceOf(workers, busy));
  }

  waitChance(scannerCalls: number): number {
    return this.#read(this.#waitChance, scannerCalls);
  }

  /** Of the requests that wait. */
  meanWait(scannerCalls: number): number {
    return 1 / (this.#workers - this.#read(this.#busy, scannerCalls));
  }

  /**
   * The scanner calls in the WMS after this time, as they arrive at the rate `load`.
   * The steps are implicit, so they cannot overshoot.
   */
  after(time: number, scannerCalls: number, load: number): number {
    let count = scannerCalls;
    for (let step = 0; step < 2; step++) {
      const busy = this.#read(this.#busy, count);
      const slope = (this.#read(this.#busy, count + 0.01) - busy) / 0.01;
      count = Math.max(Math.min(count, load), count + (load - busy) / (2 / time + slope));
    }
    return count;
  }

  #read(table: Float64Array, scannerCalls: number): number {
    const place = (POINTS * scannerCalls) / (scannerCalls + this.#workers);
    const at = place | 0;
    const low = table[at] ?? 0;
    return low + ((table[at + 1] ?? low) - low) * (place - at);
  }
}
