import type { Position } from '../../base/config/settings.ts';
import { DAY } from '../../base/support/units.ts';
import type { RowId } from '../records/batch.ts';
import { earlier, minus } from '../records/position.ts';
import { isBefore } from './since-filter.ts';
import type { Timing } from './timing.ts';

/** How far a scan has read. */
export interface Reach {
  position: Position;
  /** The last sequence number before one that is missing, and may yet show up. */
  gapAfter?: Position | undefined;
  /** The hash of the newest row's key. */
  key?: number | undefined;
}

/**
 * A missing sequence number may yet commit.
 * Gaps are tracked among this many of the newest numbers, plus two for each answer.
 */
const GAP_ROWS = 20;
/** A clock this far ahead is wrong, not merely in another zone. */
const FAR_FUTURE_MS = DAY;

/** The oldest and the newest of the rows that a scan has met. */
export class Extent {
  hasRows = false;
  /** Whether a row was older than the first query asked for. */
  hasRowsBeforeSince = false;
  holdsWatchedKey = false;
  oldest: Position | undefined;
  readonly #timing: Timing;
  readonly #floor: Position | undefined;
  readonly #isSequence: boolean;
  readonly #watchedKey: number | undefined;
  #newest: Reach | undefined;
  #newestNumbers: Position[] = [];

  constructor(timing: Timing, floor: Position | undefined, isSequence: boolean, watchedKey: number | undefined) {
    this.#timing = timing;
    this.#floor = floor;
    this.#isSequence = isSequence;
    this.#watchedKey = watchedKey;
  }

  get reached(): Reach | undefined {
    const numbers = this.#newestNumbers;
    const gapAfter = numbers.findLast((number, at) => at > 0 && minus(numbers[at - 1] ?? 0, 1) > number);
    return (
      this.#newest && {
        position: earlier(this.#newest.position, this.#timing.ceiling),
        gapAfter,
        key: this.#newest.key,
      }
    );
  }

  noteRows(rows: readonly RowId[]): void {
    this.hasRows ||= rows.length > 0;
    const plausible = (this.#timing.ceiling ?? Infinity) + FAR_FUTURE_MS;
    for (const { position, key } of rows) {
      this.holdsWatchedKey ||= key === this.#watchedKey;
      if (position === undefined || position > plausible) continue;
      if (position > (this.#newest?.position ?? -Infinity)) this.#newest = { position, key };
      this.oldest = earlier(position, this.oldest);
    }
    this.hasRowsBeforeSince = isBefore(this.oldest, this.#floor, this.#isSequence);
    if (!this.#isSequence || rows.length === 0) return;
    const numbers = new Set([...this.#newestNumbers, ...rows.flatMap(({ position }) => position ?? [])]);
    if (this.#floor) numbers.add(this.#floor);
    this.#newestNumbers = [...numbers].sort((a, b) => (a < b ? 1 : -1)).slice(0, GAP_ROWS + 2 * this.#timing.answers);
  }
}
