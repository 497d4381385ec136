import { payloadMark } from '../../../base/support/fingerprint.ts';
import type { Json } from '../../../base/support/json.ts';

const RECENT = 1000;

/** Notices a value that comes round again, in bounded memory. */
export class Repeats {
  readonly #recent = new Set<string>();
  /** Moves on at every power of two, which catches a cycle of any length (Brent's method). */
  #landmark = '';
  #count = 0;

  isRepeat(value: Json): boolean {
    const mark = payloadMark(value);
    if (mark === this.#landmark || this.#recent.has(mark)) return true;
    if (this.#recent.size >= RECENT) this.#recent.clear();
    this.#recent.add(mark);
    if (Number.isInteger(Math.log2(++this.#count))) this.#landmark = mark;
    return false;
  }
}
