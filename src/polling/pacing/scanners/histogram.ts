/** Durations are binned in steps of 2%, from 0.05 ms to about 6 minutes. */
const STEP = 0.02;
const LOWEST_MS = 0.05;
const BINS = 800;

const edgeOf = (bin: number): number => LOWEST_MS * Math.exp(bin * STEP);
const placeOf = (ms: number): number => Math.log(Math.max(1, ms / LOWEST_MS)) / STEP;

/** Durations in bounded memory. */
export class Histogram {
  count = 0;
  #sum = 0;
  readonly #bins = new Float64Array(BINS);

  get mean(): number {
    return this.#sum / this.count;
  }

  add(ms: number): void {
    const bin = Math.min(BINS - 1, Math.floor(placeOf(ms)));
    this.#bins[bin] = (this.#bins[bin] ?? 0) + 1;
    this.count++;
    this.#sum += ms;
  }

  merge(other: Histogram): this {
    for (let bin = 0; bin < BINS; bin++) this.#bins[bin] = (this.#bins[bin] ?? 0) + (other.#bins[bin] ?? 0);
    this.count += other.count;
    this.#sum += other.#sum;
    return this;
  }

  /** Keeps this share of what is known. */
  fade(share: number): void {
    for (let bin = 0; bin < BINS; bin++) this.#bins[bin] = (this.#bins[bin] ?? 0) * share;
    this.count *= share;
    this.#sum *= share;
  }

  shareAbove(ms: number): number {
    const place = placeOf(ms);
    const above = this.#bins.reduce(
      (total, count, bin) => total + count * Math.min(1, Math.max(0, bin + 1 - place)),
      0,
    );
    return above / this.count;
  }

  static of(parts: Histogram[]): Histogram {
    return parts.reduce((all, part) => all.merge(part), new Histogram());
  }

  quantile(share: number): number {
    let left = share * this.count;
    for (const [bin, count] of this.#bins.entries()) {
      if (count > 0 && count >= left) return edgeOf(bin + left / count);
      left -= count;
    }
    return Number.NaN;
  }
}
