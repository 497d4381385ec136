const MAX_IN_FLIGHT = 256;
/** A mean of fewer scanner calls says too little, whatever their spread. */
const MIN_CALLS = 100;
const STANDARD_ERRORS = 3;

/**
 * What a scanner call takes when it does not wait.
 * The mean duration is flat while fewer requests are in flight than the WMS has workers, and rises from there.
 * So this averages the least crowded calls, up to the count whose mean plus error is lowest.
 */
export class UnqueuedTime {
  /** By the number in flight at a scanner call's arrival. */
  readonly #counts = new Float64Array(MAX_IN_FLIGHT);
  readonly #sums = new Float64Array(MAX_IN_FLIGHT);

  add(duration: number, inFlight: number): void {
    const at = Math.min(inFlight, MAX_IN_FLIGHT - 1);
    this.#counts[at] = (this.#counts[at] ?? 0) + 1;
    this.#sums[at] = (this.#sums[at] ?? 0) + duration;
  }

  /** Keeps this share of what is known. */
  fade(share: number): void {
    for (const table of [this.#counts, this.#sums]) table.set(table.map((value) => value * share));
  }

  /**
   * A call that meets n others takes (n + 1) / workers times its own time, or longer.
   * So the fullest moments bound the workers from below.
   */
  leastWorkers(unqueuedMs: number): number {
    let count = 0;
    let sum = 0;
    let work = 0;
    for (let at = MAX_IN_FLIGHT - 2; at >= 0 && count < 2 * MIN_CALLS; at--) {
      count += this.#counts[at] ?? 0;
      sum += this.#sums[at] ?? 0;
      work += (this.#counts[at] ?? 0) * (at + 1) * unqueuedMs;
    }
    return work / sum;
  }

  get ms(): number | undefined {
    let best: { mean: number; bound: number } | undefined;
    let count = 0;
    let sum = 0;
    for (const [at, more] of this.#counts.entries()) {
      count += more;
      sum += this.#sums[at] ?? 0;
      // Durations spread about as widely as their mean, which gives the mean this error.
      const bound = (sum / count) * (1 + STANDARD_ERRORS / Math.sqrt(count));
      if (count >= MIN_CALLS && bound < (best?.bound ?? Infinity)) best = { mean: sum / count, bound };
    }
    return best?.mean;
  }
}
