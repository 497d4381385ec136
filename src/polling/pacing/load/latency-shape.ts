import { clamp, quantile } from '../../../base/support/numbers.ts';

/** How likely one answer is if it did not wait, and if it did, for each mean wait of the wait table. */
export interface Likelihoods {
  calm: number;
  waited: Float64Array;
}

/** Latencies are binned by their ratio to the expected one, in steps of 3%, from a fifth to about 40 times. */
export const BIN_STEP = 0.03;
const LOWEST_RATIO = 0.2;
const BINS = 176;
/** Mean waits are tabled in steps of 28%: in milliseconds from 1 to 5,000, and as a ratio from 1% to 60 times. */
const WAIT_STEP = 0.25;
const LOWEST_WAIT = 0.01;
export const WAITS = 36;
/** A few hundred answers do not show every stall that a calm WMS has. This share is left for anything at all. */
const OUTLIERS = 0.03;
/** Padding for the calm distribution's tail: its weight in standard errors, and its length as a share of the spread. */
const MARGIN = 2;
const TAIL = 0.5;
const RATIOS = Float64Array.from({ length: BINS + 1 }, (_, edge) => LOWEST_RATIO * Math.exp(edge * BIN_STEP));

export const waitMsAt = (step: number): number => Math.exp(step * WAIT_STEP);
export const waitStepOf = (ms: number): number => Math.log(ms) / WAIT_STEP;
const binOf = (ratio: number): number => clamp(Math.floor(Math.log(ratio / LOWEST_RATIO) / BIN_STEP), 0, BINS - 1);

/** A kernel density estimate over the bins. */
function densityOf(ratios: number[], minWidth: number): Float64Array {
  const logs = ratios.map(Math.log);
  // Silverman's rule, on the spread of the faster half, so that a second, slower speed does not blur the first.
  const width = Math.max(minWidth, (quantile(logs, 0.5) - quantile(logs, 0.1)) * ratios.length ** -0.2) / BIN_STEP;
  const counts = new Float64Array(BINS);
  for (const log of logs) {
    const centre = (log - Math.log(LOWEST_RATIO)) / BIN_STEP - 0.5;
    for (
      let bin = Math.max(0, Math.floor(centre - 4 * width));
      bin <= Math.min(BINS - 1, centre + 4 * width + 1);
      bin++
    )
      counts[bin] = (counts[bin] ?? 0) + Math.exp(-(((bin - centre) / width) ** 2) / 2);
  }
  const total = counts.reduce((sum, count) => sum + count, Number.MIN_VALUE);
  return counts.map((count) => count / total);
}

/** The density after an exponential wait is added. The wait has no memory, so one pass over the bins is enough. */
function withWait(calm: Float64Array, mean: number): Float64Array {
  let waiting = 0;
  return calm.map((arriving, bin) => {
    const width = ((RATIOS[bin + 1] ?? 0) - (RATIOS[bin] ?? 0)) / mean;
    const before = waiting + arriving;
    waiting = bin === BINS - 1 ? 0 : waiting * Math.exp(-width) + (arriving * -Math.expm1(-width)) / width;
    return before - waiting;
  });
}

/**
 * How a calm WMS's answers spread around their expected latency, noise and all, and how they would with a wait added.
 */
export class LatencyShape {
  readonly #calm: Float64Array;
  /** By mean wait, then by bin. */
  readonly #waited = new Float32Array(WAITS * BINS);

  /** `minWidth`: differences of a smaller share are not told apart. */
  constructor(ratios: number[], minWidth: number) {
    const sampled = densityOf(ratios, Math.max(minWidth, BIN_STEP / 2));
    // A finite sample misses some of the tail, and that error must not pass for a queue. So the calm shape is given
    // a little more tail than was seen: the more, the noisier the samples are and the fewer.
    const slower = withWait(sampled, Math.max(LOWEST_WAIT, quantile(ratios, 0.9) - quantile(ratios, 0.1)) * TAIL);
    const share = Math.min(1, MARGIN / Math.sqrt(ratios.length));
    this.#calm = sampled.map((chance, bin) => chance * (1 - share) + share * (slower[bin] ?? 0));
    for (let step = 0; step < WAITS; step++)
      this.#waited.set(withWait(this.#calm, LOWEST_WAIT * waitMsAt(step)), step * BINS);
  }

  /** Adds one explanation of an answer, that it takes `expected` with no wait, to the others. */
  addLikelihoods(total: Likelihoods, latency: number, expected: number, weight: number): void {
    const bin = binOf(latency / expected);
    const shift = Math.round(waitStepOf(LOWEST_WAIT * expected));
    total.calm += weight * ((this.#calm[bin] ?? 0) + OUTLIERS / BINS);
    for (let step = 0; step < WAITS; step++)
      total.waited[step] = (total.waited[step] ?? 0) + weight * (this.#waitedAt(step - shift, bin) + OUTLIERS / BINS);
  }

  /**
   * How likely a ratio is where this share of requests wait, for a mean ratio that is known only to within a factor of
   * three.
   */
  likelihood(ratio: number, waitChance: number, meanWait: number): number {
    const bin = binOf(ratio);
    const step = meanWait > LOWEST_WAIT ? Math.round(waitStepOf(meanWait / LOWEST_WAIT)) : 0;
    const waited =
      0.6 * this.#waitedAt(step, bin) + 0.2 * (this.#waitedAt(step - 4, bin) + this.#waitedAt(step + 4, bin));
    return (1 - waitChance) * (this.#calm[bin] ?? 0) + waitChance * waited + OUTLIERS / BINS;
  }

  #waitedAt(step: number, bin: number): number {
    return this.#waited[clamp(step, 0, WAITS - 1) * BINS + bin] ?? 0;
  }
}
