import type { Pacing } from '../../../base/config/settings.ts';
import { clamp, medianIndex } from '../../../base/support/numbers.ts';
import { MINUTE, SECOND } from '../../../base/support/units.ts';
import { type Hypotheses, hypothesesFor, LOADS } from './hypotheses.ts';
import type { Likelihoods } from './latency-shape.ts';
import { OwnEffect, type Timing } from './own-effect.ts';
import { spareFor } from './queue-model.ts';

/** The two marginal distributions, which is enough to carry on from. */
export interface Belief {
  loads: number[];
  servers: number[];
}

/** The load moves about this often. It sets how far back the filter looks when the answers agree. */
const LOAD_CHANGES_EVERY_MS = 20 * MINUTE;
/** The model fits no real WMS exactly, so in this share of those moves the server is in doubt again too. */
const SERVER_DOUBT = 0.1;
/** Spare shares are tabled in steps of 10%, down from a share that is as good as unlimited to a thousandth of it. */
const SPARE_STEP = 0.1;
const SPARE_STEPS = 70;
const AMPLE_SPARE = 1.5;
/**
 * The spare share follows the belief over this many answers, so that a few stalls, or a few quick answers, move it
 * little.
 */
const SMOOTHING_ANSWERS = 6;

/**
 * Infers the WMS's load from our own latencies, as a hidden Markov model.
 *
 * Noise is there on every answer, idle or not, and the calm shape holds it. A queue is different: it leaves some
 * answers alone and adds an exponential wait to the others. How many wait tells the load, and how long they wait tells
 * the duration of a scanner call. Each hypothesis is weighed by how well it explains the answers, so where the noise is
 * large, the belief just moves more slowly.
 */
export class LoadFilter {
  readonly #hypotheses: Hypotheses;
  readonly #ownEffect: OwnEffect;
  readonly #weights: Float64Array;
  readonly #ample: number;
  /** For each hypothesis, the step of its spare share for requests as long as ours. */
  readonly #spareSteps: Uint8Array;
  readonly #bySpare = new Float64Array(SPARE_STEPS);
  readonly #byLoad = new Float64Array(LOADS);
  #requestMs = 0;
  #unmovedMs = 0;
  #spareStep = 0;

  constructor(pacing: Pacing, requestMs: number, saved?: Belief) {
    this.#hypotheses = hypothesesFor(pacing);
    const { all } = this.#hypotheses;
    this.#ownEffect = new OwnEffect(all);
    this.#weights = new Float64Array(all.length);
    this.#spareSteps = new Uint8Array(all.length);
    this.#ample = AMPLE_SPARE * pacing.maxConcurrency;
    this.setRequestCost(requestMs);
    this.reset(saved);
  }

  /** The share of one worker that the WMS can spare: the belief's median. */
  get spare(): number {
    return this.#ample * Math.exp(-this.#spareStep * SPARE_STEP);
  }

  /** The share of scanner calls that wait, and their mean wait, counting those that do not. */
  get waitChance(): number {
    return this.#byLoad.reduce(
      (total, weight, load) => total + weight * (this.#hypotheses.all[load]?.waitChance ?? 0),
      0,
    );
  }

  get waitMs(): number {
    return this.#hypotheses.all.reduce(
      (total, { waitChance, scannerCallMs, workers, busy }, at) =>
        total + ((this.#weights[at] ?? 0) * waitChance * scannerCallMs) / (workers - busy),
      0,
    );
  }

  get belief(): Belief {
    const brief = (weight: number): number => Number(weight.toPrecision(2));
    return {
      loads: [...this.#byLoad].map(brief),
      servers: this.#hypotheses.serverPrior.map((_, server) => brief(this.#weightOf(server))),
    };
  }

  /** With no belief given, or one over other hypotheses, the WMS is taken to be calm. */
  reset(belief?: Belief): void {
    const { serverPrior } = this.#hypotheses;
    const fits = belief?.servers.length === serverPrior.length && belief.loads.length === LOADS;
    const { loads, servers } = fits ? belief : { loads: [1], servers: serverPrior };
    for (let at = 0; at < this.#weights.length; at++)
      this.#weights[at] = (loads[at % LOADS] ?? 0) * (servers[Math.floor(at / LOADS)] ?? 0);
    this.#spareStep = this.#summarise();
  }

  /** One long request does more harm than the same work in short ones. */
  setRequestCost(ms: number): void {
    if (Math.abs(Math.log(ms / this.#requestMs)) < SPARE_STEP) return;
    this.#requestMs = ms;
    this.#hypotheses.all.forEach(({ workers, scannerCallMs, spare: bounds }, at) => {
      const spare = spareFor(bounds, workers, ms / scannerCallMs);
      this.#spareSteps[at] = clamp(Math.round(Math.log(this.#ample / spare) / SPARE_STEP), 0, SPARE_STEPS - 1);
    });
  }

  observe({ calm, waited }: Likelihoods, timing: Timing, elapsedMs: number): void {
    this.#unmovedMs += elapsedMs;
    if (this.#unmovedMs > SECOND) this.#moveLoads();
    const weights = this.#weights;
    const { chance, step } = this.#ownEffect.expect(timing);
    for (let at = 0; at < weights.length; at++) {
      const place = step[at] ?? 0;
      const below = place | 0;
      const low = waited[below] ?? 0;
      const afterWait = low + ((waited[below + 1] ?? 0) - low) * (place - below);
      weights[at] = (weights[at] ?? 0) * (calm + (chance[at] ?? 0) * (afterWait - calm));
    }
    this.#spareStep += (this.#summarise() - this.#spareStep) / SMOOTHING_ANSWERS;
  }

  #weightOf(server: number): number {
    let total = 0;
    for (let at = server * LOADS; at < (server + 1) * LOADS; at++) total += this.#weights[at] ?? 0;
    return total;
  }

  /** Allows for a change of load since it was last called. */
  #moveLoads(): void {
    const chance = -Math.expm1(-this.#unmovedMs / LOAD_CHANGES_EVERY_MS);
    this.#unmovedMs = 0;
    const { all, serverPrior } = this.#hypotheses;
    const weights = this.#weights;
    serverPrior.forEach((prior, server) => {
      const moved = chance * (this.#weightOf(server) * (1 - SERVER_DOUBT) + prior * SERVER_DOUBT);
      for (let at = server * LOADS; at < (server + 1) * LOADS; at++)
        weights[at] = (weights[at] ?? 0) * (1 - chance) + moved * (all[at]?.loadPrior ?? 0);
    });
  }

  /** Makes the weights sum to 1, and returns the median step of the spare share. */
  #summarise(): number {
    const weights = this.#weights;
    const spareSteps = this.#spareSteps;
    const bySpare = this.#bySpare.fill(0);
    const byLoad = this.#byLoad.fill(0);
    let total = 0;
    for (let at = 0; at < weights.length; at++) total += weights[at] ?? 0;
    for (let at = 0; at < weights.length; at++) {
      const weight = (weights[at] ?? 0) / total;
      const step = spareSteps[at] ?? 0;
      const load = at % LOADS;
      weights[at] = weight;
      bySpare[step] = (bySpare[step] ?? 0) + weight;
      byLoad[load] = (byLoad[load] ?? 0) + weight;
    }
    return medianIndex(bySpare);
  }
}
