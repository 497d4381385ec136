import { normalised } from '../../../base/support/numbers.ts';
import type { Baseline } from './baseline.ts';
import { BIN_STEP } from './latency-shape.ts';

/** For each answer, the chance that the WMS has changed in how its cost comes about. */
const CHANGE = 1e-4;
/**
 * Treat a candidate's remaining latency as queueing. It is averaged over this many answers, of which this share wait.
 */
const WAIT_MEMORY = 12;
const WAIT_CHANCE = 0.6;
/** A factor that has less of the belief than this is left out. */
const NEGLIGIBLE = 0.001;

/** Factors are counted in the steps that latencies are binned in. */
export const stepOf = (factor: number): number => Math.round(Math.log(factor) / BIN_STEP);
export const factorAt = (step: number): number => Math.exp(step * BIN_STEP);

/**
 * Possible causes of a request costing more than the calm ones did; the first is "no change". A cost delays even the
 * fastest answers, and a queue does not, so each cause is scored together with the queue that fits it best.
 */
export class CostCandidates {
  /** The factor that each candidate puts on the request at hand. The caller sets them. */
  readonly steps: Int16Array;
  readonly prior: Float64Array;
  readonly weights: Float64Array;
  /** The mean of what each has left unexplained, in milliseconds. */
  readonly #waits: Float64Array;

  /** `favourite`: the likeliest candidate of an earlier run. */
  constructor(prior: number[], favourite = 0) {
    this.prior = Float64Array.from(normalised(prior));
    this.weights = this.prior.map((weight, at) =>
      favourite > 0 ? weight / 100 + 0.99 * Number(at === favourite) : weight,
    );
    this.steps = new Int16Array(prior.length);
    this.#waits = new Float64Array(prior.length);
  }

  get favourite(): number {
    return this.weights.indexOf(Math.max(...this.weights));
  }

  /** The distribution of the current request's cost step, and its mean. */
  predict(): { chances: [step: number, chance: number][]; mean: number } {
    const { weights, prior, steps } = this;
    const chances = new Map<number, number>();
    let mean = 0;
    let run = 0;
    for (let at = 0; at < weights.length; at++) {
      const weight = (weights[at] ?? 0) * (1 - CHANGE) + CHANGE * (prior[at] ?? 0);
      const step = steps[at] ?? 0;
      weights[at] = weight;
      mean += weight * step;
      run += weight;
      if (at + 1 < steps.length && step === steps[at + 1]) continue;
      chances.set(step, (chances.get(step) ?? 0) + run);
      run = 0;
    }
    return { chances: [...chances].filter(([, chance]) => chance > NEGLIGIBLE), mean };
  }

  /** `calmMs`: the endpoint's level. `otherStep`: the factor from causes that these candidates do not cover. */
  observe(baseline: Baseline, latency: number, calmMs: number, otherStep: number): void {
    const { weights, steps } = this;
    const waits = this.#waits;
    let total = 0;
    const last = { step: Number.NaN, wait: 0, nextWait: 0, likelihood: 0 };
    for (let at = 0; at < weights.length; at++) {
      const step = steps[at] ?? 0;
      const wait = waits[at] ?? 0;
      // Most candidates agree with their neighbour most of the time, which saves most of the work.
      if (step !== last.step || Math.abs(wait - last.wait) > (BIN_STEP / 2) * calmMs) {
        const factor = factorAt(step + otherStep);
        const expected = factor * calmMs;
        last.likelihood = baseline
          .shapeAt(factor)
          .likelihood(latency / expected, WAIT_CHANCE, wait / WAIT_CHANCE / expected);
        // One stall must not pass for a queue.
        const unexplained = Math.min(latency - expected * baseline.meanRatio, 6 * Math.max(wait, 0) + 2 * expected);
        last.step = step;
        last.wait = wait;
        last.nextWait = wait + (unexplained - wait) / WAIT_MEMORY;
      }
      waits[at] = last.nextWait;
      weights[at] = (weights[at] ?? 0) * last.likelihood;
      total += weights[at] ?? 0;
    }
    for (let at = 0; at < weights.length; at++) weights[at] = (weights[at] ?? 0) / total;
  }
}
