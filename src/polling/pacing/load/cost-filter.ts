import { clamp, medianIndex, sum } from '../../../base/support/numbers.ts';
import { SECOND } from '../../../base/support/units.ts';
import type { Baseline, Level } from './baseline.ts';
import { CostCandidates, factorAt, stepOf } from './cost-candidates.ts';
import { type Likelihoods, WAITS } from './latency-shape.ts';

/** The likeliest candidate of each kind. */
export interface CostBelief {
  rows: number;
  time: number;
}

const series = (first: number, ratio: number, length: number): number[] =>
  Array.from({ length }, (_, at) => first * ratio ** at);
const shared = (odds: number, candidates: unknown[]): number[] => candidates.map(() => odds / candidates.length);

/** A row costs nothing, which is as likely as not, or from 0.02 to 11 ms. */
const MS_PER_ROW = [0, ...series(0.02, 1.3, 25)];
/** The whole WMS is 1.4 to 13 times slower, as after an upgrade. */
const SLOWDOWNS = series(0.35, 1.2, 12).map(Math.exp);
/** Every answer is 6% to 35% slower, as on a longer route. */
const SHIFTS = [0.06, 0.12, 0.18, 0.24, 0.3].map(Math.exp);
/** A cold request costs 1.3 to 4 times a warm one, and a cache cools in 5 s to 2 minutes. */
const CACHES = series(5 * SECOND, 1.11, 32).flatMap((coolsIn) =>
  series(1.3, 1.05, 24).map((cold) => ({ coolsIn, cold })),
);
/** How likely each of those three is, against 1 for a cost that stays as it was. */
const SLOWDOWN_ODDS = 0.05;
const SHIFT_ODDS = 0.05;
const CACHE_ODDS = 0.15;
/**
 * The WMS is blamed only if the gap before a request was at most this many times the usual.
 * After a longer one, a cache may be cold.
 */
const FAMILIAR_GAP = 1.5;

/**
 * Each cache's factor is tabled for gaps 4% apart, from one that leaves them all warm to one that leaves them all cold.
 */
const WARM_GAP = SECOND / 2;
const GAP_STEP = 0.04;
const GAPS = 140;
const cacheSteps: Int8Array[] = [];

function cacheStepsAt(gap: number): Int8Array {
  const at = clamp(Math.round(Math.log(gap / WARM_GAP) / GAP_STEP), 0, GAPS);
  const tabled = WARM_GAP * Math.exp(at * GAP_STEP);
  cacheSteps[at] ??= Int8Array.from(CACHES, ({ coolsIn, cold }) =>
    stepOf(1 + (cold - 1) * Math.min(1, tabled / coolsIn) ** 2),
  );
  return cacheSteps[at];
}

/**
 * Learns the causes of latency other than queueing: more rows, a cache that has cooled, or a path or WMS that is slower
 * at everything.
 * The first two follow from our own backing off, and would keep us backed off if they were mistaken for a queue.
 */
export class CostFilter {
  /** The factor on the latest request's cost, its rows apart. */
  factor = 1;
  readonly #rows: CostCandidates;
  /** No change, then the slowdowns, the shifts and the caches. */
  readonly #time: CostCandidates;

  constructor(saved?: Partial<CostBelief>) {
    this.#rows = new CostCandidates([1, ...shared(1, MS_PER_ROW.slice(1))], saved?.rows);
    this.#time = new CostCandidates(
      [1, ...shared(0, SLOWDOWNS), ...shared(SHIFT_ODDS, SHIFTS), ...shared(CACHE_ODDS, CACHES)],
      saved?.time,
    );
    this.#time.steps.set([...SLOWDOWNS, ...SHIFTS].map(stepOf), 1);
  }

  get belief(): CostBelief {
    return { rows: this.#rows.favourite, time: this.#time.favourite };
  }

  /** The part of that factor that is the whole WMS's. */
  get slowdown(): number {
    return Math.exp(sum(SLOWDOWNS.map((factor, at) => Math.log(factor) * (this.#time.weights[1 + at] ?? 0))));
  }

  /** The belief's median. */
  get msPerRow(): number {
    return MS_PER_ROW[medianIndex(this.#rows.weights)] ?? 0;
  }

  /** Returns the answer's likelihood under each queue, given the uncertain cost. */
  observe(baseline: Baseline, calm: Level, { latency, rows, gap }: Level): Likelihoods {
    this.#rows.steps.set(MS_PER_ROW.map((ms) => stepOf(Math.max(0.1, 1 + (ms * (rows - calm.rows)) / calm.latency))));
    const { steps, prior } = this.#time;
    const before = cacheStepsAt(calm.gap);
    const now = cacheStepsAt(gap);
    const firstCache = steps.length - CACHES.length;
    for (let at = 0; at < now.length; at++) steps[firstCache + at] = (now[at] ?? 0) - (before[at] ?? 0);
    prior.fill(gap < FAMILIAR_GAP * calm.gap ? SLOWDOWN_ODDS / SLOWDOWNS.length : 0, 1, 1 + SLOWDOWNS.length);

    const byRows = this.#rows.predict();
    const byTime = this.#time.predict();
    const chances = new Map<number, number>();
    for (const [rowStep, rowChance] of byRows.chances)
      for (const [step, chance] of byTime.chances)
        chances.set(rowStep + step, (chances.get(rowStep + step) ?? 0) + rowChance * chance);
    const likelihoods = { calm: 0, waited: new Float64Array(WAITS) };
    for (const [step, chance] of chances)
      baseline.shapeAt(factorAt(step)).addLikelihoods(likelihoods, latency, calm.latency * factorAt(step), chance);

    this.#rows.observe(baseline, latency, calm.latency, Math.round(byTime.mean));
    this.#time.observe(baseline, latency, calm.latency, Math.round(byRows.mean));
    this.factor = factorAt(byTime.mean);
    return likelihoods;
  }
}
