import type { Pacing } from '../../../base/config/settings.ts';
import { DAY, MINUTE } from '../../../base/support/units.ts';
import { Baseline, type CalmSample, type Level, MIN_SAMPLES_TO_JUDGE, samplesWanted } from './baseline.ts';
import { type CostBelief, CostFilter } from './cost-filter.ts';
import { type Belief, LoadFilter } from './load-filter.ts';
import { PAIRS_TO_JUDGE, showsNoQueue, showsQueue } from './queue-tests.ts';

export interface EstimatorState {
  /** Whether the baseline had to be learned while the WMS had a queue. */
  behindQueue?: boolean;
  /** The last time with no overall slowdown, and the last with no queue either. */
  steadyAt: number;
  calmAt: number;
  belief?: Belief;
  costs?: CostBelief;
}

export interface Answer extends Level {
  /** Its endpoint's calm samples. */
  samples: CalmSample[];
  /** Whether it went out with no rest, as the second of a pair. */
  paired: boolean;
  /** Whether it came while the p95 was above `slow_above`. */
  slow: boolean;
}

/** The filters start once the baseline has this many samples. */
const MIN_BASELINE = 32;
/** A start during the peak is looked for in this many answers. Behind a queue, a baseline needs that many. */
const START_ANSWERS = 320;
const MIN_BASELINE_BEHIND_QUEUE = 100;
/** Behind a queue at the usual peak, about one request in three does not wait. */
const UNQUEUED_SHARE = 0.3;
/**
 * While fewer scanner calls than this wait, the answers are learned as calm.
 * From twice as many, there is a clear queue.
 */
const CALM_WAIT_CHANCE = 0.15;
/**
 * A CUSUM on ranks: answers that keep ranking below 0.45 among the calm ones show a calmer WMS, and chance does not
 * reach 10.
 */
const FASTER_RANK = 0.45;
const FASTER_ALARM = 10;
/**
 * The baseline is learned again after this long an overall slowdown outside the peak, or after a day of any slowdown.
 */
const EVEN_SLOWDOWN_MS = 45 * MINUTE;
const ANY_SLOWDOWN_MS = DAY;
/** The share of a calm answer's time that it spends on a worker. The rest is on the path. */
const WORKER_SHARE = 0.9;
/** A smaller factor is within the noise of the filter. */
const NOTABLE_FACTOR = 1.25;

/** Decides which answers teach the baseline, and holds the others against it. */
export class LoadEstimator {
  readonly #filter: LoadFilter;
  readonly #state: Required<Omit<EstimatorState, 'belief' | 'costs'>>;
  readonly #endpoints: () => CalmSample[][];
  #costs: CostFilter;
  #baseline: Baseline | undefined;
  /** The samples that have come since the baseline was fitted, and the cost of a row that it was fitted with. */
  #added = 0;
  #msPerRow: number;
  #firstAnswers: Answer[] | undefined;
  #pairs: [number, number][] = [];
  #last: { at: number; work: number; excess: number };
  #fasterSum = 0;

  constructor(pacing: Pacing, endpoints: () => CalmSample[][], requestMs: number, now: number, saved?: EstimatorState) {
    const { behindQueue = false, steadyAt = now, calmAt = now } = saved ?? {};
    this.#state = { behindQueue, steadyAt, calmAt };
    this.#filter = new LoadFilter(pacing, requestMs, saved?.belief);
    this.#costs = new CostFilter(saved?.costs);
    this.#msPerRow = this.#costs.msPerRow;
    this.#endpoints = endpoints;
    this.#firstAnswers = behindQueue ? undefined : [];
    this.#last = { at: now, work: requestMs, excess: 0 };
  }

  get state(): EstimatorState {
    return { ...this.#state, belief: this.#filter.belief, costs: this.#costs.belief };
  }

  /** Fitted on first use, since the endpoints bring their samples after the source is made. */
  get baseline(): Baseline {
    this.#baseline ??= new Baseline(this.#endpoints(), this.#state.behindQueue ? UNQUEUED_SHARE : 1, this.#msPerRow);
    return this.#baseline;
  }

  /** The share of one worker that the WMS can spare. Unknown while there is a queue and no baseline. */
  get spare(): number | undefined {
    return this.#state.behindQueue && !this.#ready ? undefined : this.#filter.spare;
  }

  get queued(): boolean {
    return this.#state.behindQueue || this.#filter.waitChance > CALM_WAIT_CHANCE;
  }

  get waitMs(): number {
    return this.#filter.waitMs;
  }

  /** The factor by which the WMS is slower at everything. */
  get slowdown(): number {
    const { slowdown } = this.#costs;
    return slowdown > NOTABLE_FACTOR ? slowdown : 1;
  }

  /** What a request costs the WMS today, with no wait. */
  costOf(samples: CalmSample[], rows: number): number {
    return this.baseline.expected(samples, rows) * this.baseline.meanRatio * this.#costs.factor;
  }

  /** How often this request takes longer when there is no queue. Adds 1/(n+1) for a tail that the samples missed. */
  calmChanceAbove(ms: number, samples: CalmSample[], rows: number): number {
    return 1 - this.baseline.rankOf(ms / this.costOf(samples, rows)) + 1 / (this.baseline.size + 1);
  }

  /** Returns whether there was a baseline to compare the answer with. `expectedBusy`: a slowdown now is no surprise. */
  observe(answer: Answer, now: number, expectedBusy: boolean): boolean {
    const { latency, rows, samples } = answer;
    const state = this.#state;
    const excess = latency - this.baseline.expected(samples, rows);
    const judged = this.#ready && samples.length >= MIN_SAMPLES_TO_JUDGE;
    if (judged) this.#judge(answer, Math.max(0, now - this.#last.at));
    const paired = state.behindQueue && answer.paired;
    if (paired) this.#pairs = [...this.#pairs.slice(1 - PAIRS_TO_JUDGE), [this.#last.excess, excess]];
    this.#last = { at: now, work: Math.min(latency, this.costOf(samples, rows)) * WORKER_SHARE, excess };

    const loaded = answer.slow || this.#filter.waitChance > 2 * CALM_WAIT_CHANCE;
    if (this.slowdown === 1 || loaded || expectedBusy) state.steadyAt = now;
    if (this.slowdown === 1 && !loaded) state.calmAt = now;
    const calmer = state.behindQueue ? paired && showsNoQueue(this.#pairs) : this.#fasterSum > FASTER_ALARM;
    if (calmer || now - state.steadyAt > EVEN_SLOWDOWN_MS || now - state.calmAt > ANY_SLOWDOWN_MS)
      this.#startAgain(now, false);
    const calm = state.behindQueue || (!this.queued && !loaded && this.slowdown === 1);
    if (calm || samples.length < MIN_SAMPLES_TO_JUDGE) this.#learn(answer, now);
    return judged;
  }

  get #ready(): boolean {
    return this.baseline.size >= (this.#state.behindQueue ? MIN_BASELINE_BEHIND_QUEUE : MIN_BASELINE);
  }

  #judge(answer: Answer, elapsed: number): void {
    const { baseline } = this;
    const { latency, rows, samples, paired } = answer;
    const likelihoods = this.#costs.observe(baseline, baseline.levelOf(samples), answer);
    this.#filter.setRequestCost(baseline.typical * this.#costs.factor);
    this.#filter.observe(likelihoods, { work: this.#last.work, rest: Math.max(0, elapsed - latency), paired }, elapsed);
    const rank = baseline.rankOf(latency / baseline.expected(samples, rows) / Math.min(1, this.#costs.factor));
    this.#fasterSum = Math.max(0, this.#fasterSum + FASTER_RANK - rank);
  }

  #learn(answer: Answer, now: number): void {
    const { baseline } = this;
    if (answer.samples.length >= samplesWanted(this.#endpoints().length)) return;
    baseline.add(answer.samples, answer);
    if ((this.#firstAnswers?.push(answer) ?? 0) > START_ANSWERS) this.#firstAnswers = undefined;
    // Fitting again pays once the samples have grown by a tenth or so.
    if (++this.#added < Math.max(MIN_BASELINE / 2, baseline.size / 10)) return;
    if (this.#firstAnswers && baseline.size <= START_ANSWERS && showsQueue(this.#firstAnswers))
      this.#startAgain(now, true);
    this.#baseline = undefined;
    this.#added = 0;
    this.#msPerRow = this.#costs.msPerRow;
  }

  /** Samples that were taken at full pace behind a queue show our own effect on it, so those are dropped too. */
  #startAgain(now: number, behindQueue: boolean): void {
    Object.assign(this.#state, { behindQueue, steadyAt: now, calmAt: now });
    for (const samples of this.#endpoints()) samples.length = 0;
    this.#baseline = undefined;
    this.#added = 0;
    this.#fasterSum = 0;
    this.#pairs = [];
    this.#firstAnswers = behindQueue ? undefined : [];
    this.#costs = new CostFilter({ rows: this.#costs.belief.rows });
    this.#filter.reset();
  }
}
