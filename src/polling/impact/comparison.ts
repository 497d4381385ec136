import { mean, type Random, round } from '../../base/support/numbers.ts';
import { Histogram } from '../pacing/scanners/histogram.ts';
import type { Plan, Side } from './plan.ts';

/** With polls over without, and its 90% interval. */
export interface Ratio {
  ratio: number;
  low: number;
  high: number;
}

export interface Comparison {
  polling: Histogram;
  resting: Histogram;
  /** Scans that failed. They are not among the durations, where a quick refusal would look like good service. */
  failed: Record<Side, number>;
  /** Undefined where too little was measured for an interval. */
  ratios: Record<'p95' | 'mean', Ratio> | undefined;
}

type Group = Record<Side | 'catchingUp', Histogram>;

/**
 * Neighbouring pairs are joined into this many groups at most, which bounds memory and allows for load that outlasts a
 * pair.
 */
const MAX_GROUPS = 40;
export const MIN_PAIRS = 5;
/** A p95 of fewer scans is little more than the slowest of them. */
export const MIN_CALLS = 100;
const RESAMPLES = 400;
const NORMAL_95 = 1.645;

/** Student's t at 95%, by the Cornish-Fisher expansion. It is within 0.3% from four degrees of freedom on. */
function studentT(degrees: number): number {
  const z = NORMAL_95;
  return z + (z ** 3 + z) / (4 * degrees) + (5 * z ** 5 + 16 * z ** 3 + 3 * z) / (96 * degrees ** 2);
}

function logRatios(pairs: Record<Side, Histogram>[]): Record<'p95' | 'mean', number> {
  const polling = Histogram.of(pairs.map((pair) => pair.polling));
  const resting = Histogram.of(pairs.map((pair) => pair.resting));
  return {
    p95: Math.log(polling.quantile(0.95) / resting.quantile(0.95)),
    mean: Math.log(polling.mean / resting.mean),
  };
}

/** Neighbouring scans share a queue, so the interval comes from resampling whole pairs of blocks, and not scans. */
function ratiosOf(pairs: Record<Side, Histogram>[], random: Random): Comparison['ratios'] {
  const count = pairs.length;
  const resamples = Array.from({ length: RESAMPLES }, () =>
    logRatios(pairs.flatMap(() => pairs[Math.floor(random() * count)] ?? [])),
  );
  const ratioOf = (name: 'p95' | 'mean'): Ratio => {
    const values = resamples.map((resample) => resample[name]);
    const centre = mean(values);
    const variance = (mean(values.map((value) => (value - centre) ** 2)) * count) / (count - 1);
    const found = logRatios(pairs)[name];
    const margin = studentT(count - 1) * Math.sqrt(variance);
    return {
      ratio: round(Math.exp(found), 3),
      low: round(Math.exp(found - margin), 3),
      high: round(Math.exp(found + margin), 3),
    };
  };
  return { p95: ratioOf('p95'), mean: ratioOf('mean') };
}

/** Sorts scans into the plan's blocks by when they arrived. */
export class ScanCounts {
  readonly #plan: Plan;
  readonly #pairsPerGroup: number;
  readonly #groups: Group[] = [];
  readonly #failed = { polling: 0, resting: 0, catchingUp: 0 };

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#pairsPerGroup = Math.ceil(plan.pairs / MAX_GROUPS);
  }

  add(arrivedAt: number, duration: number, failed = false): void {
    const place = this.#plan.placeOf(arrivedAt);
    if (!place || (place.isSettling && place.side === 'resting')) return;
    const at = Math.floor(place.pair / this.#pairsPerGroup);
    this.#groups[at] ??= { polling: new Histogram(), resting: new Histogram(), catchingUp: new Histogram() };
    const part = place.isSettling ? 'catchingUp' : place.side;
    if (failed) this.#failed[part]++;
    else this.#groups[at][part].add(duration);
  }

  /** `withCatchingUp`: the start of a polling block counts too. Where polls are rare, it holds most of them. */
  compare(withCatchingUp: boolean, random: Random): Comparison {
    const pairs = this.#groups
      .map(({ polling, resting, catchingUp }) => ({
        resting,
        polling: Histogram.of(withCatchingUp ? [polling, catchingUp] : [polling]),
      }))
      .filter(({ polling, resting }) => polling.count > 0 && resting.count > 0);
    const polling = Histogram.of(pairs.map((pair) => pair.polling));
    const resting = Histogram.of(pairs.map((pair) => pair.resting));
    const isEnough = pairs.length >= MIN_PAIRS && Math.min(polling.count, resting.count) >= MIN_CALLS;
    const failed = {
      polling: this.#failed.polling + (withCatchingUp ? this.#failed.catchingUp : 0),
      resting: this.#failed.resting,
    };
    return { polling, resting, failed, ratios: isEnough ? ratiosOf(pairs, random) : undefined };
  }
}
