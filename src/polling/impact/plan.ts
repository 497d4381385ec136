import type { Rest } from '../../base/support/holds.ts';
import type { Random } from '../../base/support/numbers.ts';

export type Side = 'polling' | 'resting';

/** After a change of side, this share of a block is left out. */
const SETTLING_SHARE = 0.25;

/**
 * Blocks of time in pairs: one with polls and one without, in random order.
 * A pair's two blocks meet much the same load.
 */
export class Plan {
  readonly start: number;
  readonly block: number;
  readonly pairs: number;
  readonly #restsFirst: boolean[];

  constructor(start: number, block: number, pairs: number, random: Random) {
    this.start = start;
    this.block = block;
    this.pairs = pairs;
    this.#restsFirst = Array.from({ length: pairs }, () => random() < 0.5);
  }

  get end(): number {
    return this.start + 2 * this.pairs * this.block;
  }

  sideOf(block: number): Side {
    const restsFirst = this.#restsFirst[block >> 1];
    return restsFirst === (block % 2 === 0) ? 'resting' : 'polling';
  }

  /** `isSettling`: a queue may be left from the polls before, or the polls may be catching up on a rest. */
  placeOf(time: number): { pair: number; side: Side; isSettling: boolean } | undefined {
    if (time < this.start || time >= this.end) return undefined;
    const position = (time - this.start) / this.block;
    const block = Math.floor(position);
    const side = this.sideOf(block);
    return { pair: block >> 1, side, isSettling: side !== this.sideOf(block - 1) && position - block < SETTLING_SHARE };
  }

  /** The rests within a span, cut off at its end. */
  restsBetween(from: number, to: number): Rest[] {
    const rests: Rest[] = [];
    for (
      let block = Math.max(0, Math.floor((from - this.start) / this.block));
      this.start + block * this.block < Math.min(to, this.end);
      block++
    ) {
      if (this.sideOf(block) === 'polling') continue;
      const begins = this.start + block * this.block;
      const joined = rests.at(-1)?.[1] === begins ? rests.pop() : undefined;
      rests.push([joined?.[0] ?? begins, Math.min(to, begins + this.block)]);
    }
    return rests;
  }
}
