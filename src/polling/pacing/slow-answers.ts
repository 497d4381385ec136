import type { Pacing } from '../../base/config/settings.ts';
import { clamp, sum } from '../../base/support/numbers.ts';

/** A p95 is above a limit when more than this share of answers are. */
const TAIL = 0.05;
/** The log of the odds, about 20,000 to 1, at which slow answers are no longer put down to chance. */
const CONVINCING = 10;

/** Tells a p95 above `slow_above` from the stalls that a calm WMS, or the path to it, has anyway. */
export class SlowAnswers {
  /** For each answer in the window, whether it was above `slow_above`. */
  recent: boolean[];
  /** A CUSUM of the evidence that slow answers have become several times as common as they were. */
  evidence: number;
  readonly #pacing: Pacing;

  constructor(pacing: Pacing, recent: boolean[], evidence = 0) {
    this.#pacing = pacing;
    this.recent = recent;
    this.evidence = evidence;
  }

  get tooMany(): boolean {
    return this.evidence > CONVINCING && sum(this.recent.map(Number)) > this.#pacing.window * TAIL;
  }

  /** `calmChance`: how often a calm WMS is slow with this request. */
  observe(latency: number, calmChance: number): void {
    const { slowAbove, window } = this.#pacing;
    const slow = latency > slowAbove;
    const usual = Math.min(calmChance, 0.9);
    const raised = Math.max(2 * TAIL, 1 - (1 - usual) ** 4);
    this.evidence = clamp(
      this.evidence + Math.log(slow ? raised / usual : (1 - raised) / (1 - usual)),
      0,
      1.5 * CONVINCING,
    );
    this.recent = [...this.recent, slow].slice(-window);
  }
}
