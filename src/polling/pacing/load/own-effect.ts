import { clamp } from '../../../base/support/numbers.ts';
import type { Hypothesis } from './hypotheses.ts';
import { WAITS, waitStepOf } from './latency-shape.ts';
import { QueueCurve } from './queue-curve.ts';

/** How one request of ours went out. */
export interface Timing {
  /** The time for which the request before it held a worker, and the rest since. */
  work: number;
  rest: number;
  /** Whether the policy let it go with no rest, as the second of a pair. */
  paired: boolean;
}

/**
 * For each hypothesis: the chance that a request of ours waits, and the mean of that wait as a step of the wait table.
 */
export interface ExpectedWaits {
  chance: Float32Array;
  step: Float32Array;
}

/** The waits are worked out again once our pace has moved by a third. */
const NOTABLE_CHANGE = 0.3;
/** After this many turns of work and rest, the queue is close to the cycle that it settles in. */
const TURNS = 4;
/** The second of a pair still meets the first one's queue if it was held up for less than this share of the work. */
const PROMPT = 0.2;

function note(waits: ExpectedWaits, at: number, curve: QueueCurve, scannerCalls: number, scannerCallMs: number): void {
  waits.chance[at] = curve.waitChance(scannerCalls);
  waits.step[at] = clamp(waitStepOf(curve.meanWait(scannerCalls) * scannerCallMs), 0, WAITS - 1.001);
}

/**
 * The waits that our requests meet are partly of our own making: scanner calls pile up while we hold a worker, and
 * drain while we rest. The fewer the workers, the more so. That is how the size of a WMS shows in our latencies.
 */
export class OwnEffect {
  readonly #hypotheses: Hypothesis[];
  readonly #rested: ExpectedWaits;
  readonly #paired: ExpectedWaits;
  /** Moving means of our pace, and what they were when the waits were last worked out. */
  #pace: { work: number; rest: number } | undefined;
  #solved = { work: 0, rest: 0 };

  constructor(hypotheses: Hypothesis[]) {
    const empty = (): ExpectedWaits => ({
      chance: new Float32Array(hypotheses.length),
      step: new Float32Array(hypotheses.length),
    });
    this.#hypotheses = hypotheses;
    this.#rested = empty();
    this.#paired = empty();
  }

  expect({ work, rest, paired }: Timing): ExpectedWaits {
    this.#pace ??= { work, rest };
    const pace = this.#pace;
    const solved = this.#solved;
    pace.work += (work - pace.work) / 8;
    if (!paired) pace.rest += (rest - pace.rest) / 4;
    const changes = [pace.work / solved.work, (pace.rest + pace.work) / (solved.rest + pace.work)];
    if (changes.some((ratio) => Math.abs(Math.log(ratio)) > NOTABLE_CHANGE)) this.#solve(pace.work, pace.rest);
    return paired && rest < PROMPT * work ? this.#paired : this.#rested;
  }

  #solve(work: number, rest: number): void {
    this.#solved = { work, rest };
    this.#hypotheses.forEach(({ workers, scannerCallMs, busy, scannerCalls, waitChance }, at) => {
      if (waitChance === 0) return;
      const all = QueueCurve.of(workers);
      const others = QueueCurve.of(workers - 1);
      let afterWork = scannerCalls;
      let afterRest = scannerCalls;
      for (let turn = 0; turn < TURNS; turn++) {
        const before = afterRest;
        // If our request had to wait, it starts as a scanner call leaves.
        afterWork = others.after(work / scannerCallMs, before - all.waitChance(before), busy);
        afterRest = Math.max(all.after(rest / scannerCallMs, afterWork, busy), Math.min(afterWork, scannerCalls));
        if (Math.abs(afterRest - before) < 0.05) break;
      }
      note(this.#rested, at, all, afterRest, scannerCallMs);
      note(this.#paired, at, all, afterWork, scannerCallMs);
    });
  }
}
