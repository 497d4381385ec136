import { clamp, mean, quantile, round, sum } from '../../../base/support/numbers.ts';
import { LatencyShape } from './latency-shape.ts';

/** One answer of a calm WMS. `gap`: the time since its endpoint's request before. */
export type CalmSample = [latency: number, rows: number, gap: number];

/** An endpoint's usual calm answer. */
export interface Level {
  latency: number;
  rows: number;
  gap: number;
}

/** The samples that a source keeps in all, which shows a tail of one in a hundred, and the bounds for one endpoint. */
const SOURCE_SAMPLES = 1600;
const MIN_ENDPOINT_SAMPLES = 12;
const MAX_ENDPOINT_SAMPLES = 320;
/** A median of fewer says too little to hold an answer against. */
export const MIN_SAMPLES_TO_JUDGE = 3;
/** Timers and garbage collection move a latency by about this much. */
const RESOLUTION_MS = 2;
/**
 * A factor on our cost is known only roughly, so the shape is blurred by 3% for a factor from 1.15, and by 6% from 1.6.
 */
const BLUR = 0.03;
const BLURRED_FROM = [1.15, 1.6];

export const samplesWanted = (endpoints: number): number =>
  clamp(Math.ceil(SOURCE_SAMPLES / endpoints), MIN_ENDPOINT_SAMPLES, MAX_ENDPOINT_SAMPLES);

/** By bisection, so the values for which `holds` is true must come first. */
function countWhile(sorted: number[], holds: (value: number) => boolean): number {
  let count = 0;
  for (let step = 2 ** Math.floor(Math.log2(sorted.length)); step >= 1; step /= 2)
    if (count + step <= sorted.length && holds(sorted[count + step - 1] ?? 0)) count += step;
  return count;
}

/**
 * What requests take when the WMS is calm. Each endpoint has its own level, from its own samples. The spread around
 * the level is pooled, since the endpoints share a path and a server.
 */
export class Baseline {
  /** The mean latency over the expected one, which is a median. A long tail is work too. */
  readonly meanRatio: number;
  /** The length-weighted mean latency: a scanner call is more likely to meet a long request. */
  readonly typical: number;
  /** How many samples it rests on. */
  readonly size: number;
  readonly #msPerRow: number;
  readonly #calmShare: number;
  readonly #resolution: number;
  /** Sorted. */
  readonly #ratios: number[];
  readonly #shapes: LatencyShape[] = [];
  readonly #levels = new WeakMap<CalmSample[], Level>();

  /**
   * `calmShare`: below 1 where the samples were taken behind a queue, so that only the fastest of them did not wait.
   */
  constructor(endpoints: CalmSample[][], calmShare: number, msPerRow: number) {
    this.#calmShare = calmShare;
    this.#msPerRow = msPerRow;
    const pooled = endpoints
      .filter((samples) => samples.length >= MIN_SAMPLES_TO_JUDGE)
      .slice(0, SOURCE_SAMPLES / MIN_ENDPOINT_SAMPLES);
    const all = pooled.flatMap((samples) => {
      const sorted = this.#latenciesOf(samples, this.levelOf(samples).rows).sort((a, b) => a - b);
      const middle = Math.floor(((sorted.length - 1) * calmShare) / 2);
      // Each sample is held against the median of the others, as a new answer will be.
      return sorted.map((latency, at) => latency / (sorted[at <= middle ? middle + 1 : middle] ?? latency));
    });
    this.size = all.length;
    this.#ratios = all.sort((a, b) => a - b).slice(0, Math.ceil(all.length * calmShare));
    const levels = pooled.map((samples) => this.levelOf(samples).latency);
    this.typical = sum(levels.map((latency) => latency ** 2)) / sum(levels) || RESOLUTION_MS;
    this.#resolution = RESOLUTION_MS / Math.max(quantile(levels, 0.5), 2 * RESOLUTION_MS);
    // The slowest twentieth is left out: a stall on the path costs the WMS nothing.
    this.meanRatio = mean(this.#ratios.slice(0, Math.ceil(this.#ratios.length * 0.95))) || 1;
  }

  /** The shape of answers that cost this factor more than the calm ones did. */
  shapeAt(factor: number): LatencyShape {
    let blurs = 0;
    for (const from of BLURRED_FROM) if (factor > from || factor * from < 1) blurs++;
    const shape = this.#shapes[blurs] ?? new LatencyShape(this.#ratios, Math.max(blurs * BLUR, this.#resolution));
    this.#shapes[blurs] = shape;
    return shape;
  }

  /** The share of calm answers that were faster, against their expected latency. Equal ones count half. */
  rankOf(ratio: number): number {
    const ratios = this.#ratios;
    return (
      (countWhile(ratios, (other) => other < ratio) + countWhile(ratios, (other) => other <= ratio)) / 2 / ratios.length
    );
  }

  levelOf(samples: CalmSample[]): Level {
    const known = this.#levels.get(samples);
    if (known) return known;
    const medianOf = (field: 1 | 2): number =>
      quantile(
        samples.map((sample) => sample[field]),
        0.5,
      );
    const rows = medianOf(1);
    const level = { rows, gap: medianOf(2), latency: quantile(this.#latenciesOf(samples, rows), this.#calmShare / 2) };
    this.#levels.set(samples, level);
    return level;
  }

  expected(samples: CalmSample[], rows: number): number {
    const level = this.levelOf(samples);
    return Math.max(level.latency + this.#msPerRow * (rows - level.rows), RESOLUTION_MS);
  }

  /** The endpoint's level follows at once. The pooled figures wait for the next baseline. */
  add(samples: CalmSample[], { latency, rows, gap }: Level): void {
    samples.push([round(latency, 1), rows, Math.round(gap)]);
    this.#levels.delete(samples);
  }

  /** As if each had brought this many rows. */
  #latenciesOf(samples: CalmSample[], rows: number): number[] {
    return samples.map(([latency, own]) => Math.max(RESOLUTION_MS, latency + this.#msPerRow * (rows - own)));
  }
}
