import type { Position } from '../../base/config/settings.ts';
import type { RowId } from '../records/batch.ts';
import { positionText, readPositionText } from '../records/position.ts';
import { SeenKeys } from '../records/seen-keys.ts';
import type { RowCounts } from './facts.ts';
import type { Resume } from './list.ts';
import type { ScanRange } from './range.ts';

/** Counts a scan's distinct rows, over all its walks, to compare with the WMS's total. */
export class Tally {
  firstTotal: number | undefined;
  readonly #counts = { distinct: 0, original: 0, arrivals: 0, certainArrivals: 0 };
  readonly #keys = new SeenKeys();
  readonly #range: ScanRange;
  readonly #resume: Resume | undefined;
  /** Rows before this were counted by the scan that this one resumes. */
  readonly #countedBefore: Position;
  #newest: Position = -Infinity;
  /** A resumed scan counts the rows at the newest position again. */
  #beforeNewest = { rows: 0, originalRows: 0 };
  #onFirstPage: boolean;

  constructor(range: ScanRange, resume?: Resume) {
    this.#range = range;
    this.#resume = resume;
    this.#countedBefore = readPositionText(resume?.reached) ?? -Infinity;
    this.#onFirstPage = !resume;
    if (resume) Object.assign(this.#counts, { distinct: resume.rows, original: resume.originalRows });
    this.firstTotal = resume?.total;
  }

  get counts(): RowCounts {
    return { ...this.#counts };
  }

  /** Returns the rows whose keys are new. */
  add(rows: readonly RowId[], total?: number): RowId[] {
    const copies = new Map<number, number>();
    this.#keys.nextPage();
    const found = rows.filter(({ key }) => {
      const occurrence = this.#keys.meet(key);
      if (occurrence !== 'same-page') return occurrence === 'first';
      // One page cannot list a row twice, so this is another row with the same key. It gets a hash of its own.
      const copy = (copies.get(key) ?? 0) + 1;
      copies.set(key, copy);
      return this.#keys.meet(key + copy) === 'first';
    });
    for (const row of found) this.#count(row);
    if (!this.#resume) this.firstTotal ??= total;
    this.#onFirstPage &&= rows.length === 0;
    return found;
  }

  /** Where a later scan of a sorted range can go on. */
  progress(gapless: boolean): Resume | undefined {
    const { bounds, incremental } = this.#range;
    const { ceiling = Infinity } = this.#range.timing;
    if (!incremental || bounds.since === undefined || this.#newest === -Infinity || this.#newest > ceiling)
      return undefined;
    return {
      since: positionText(bounds.since, incremental.format),
      reached: positionText(this.#newest, incremental.format),
      ...this.#beforeNewest,
      total: this.firstTotal,
      originalBefore: Math.max(this.#originalBefore, Number.MIN_SAFE_INTEGER),
      gapless: gapless && (this.#resume?.gapless ?? true),
    };
  }

  /**
   * A row may show up a lookback after its own time. A sequence number has no clock, so none shows that its row is old.
   */
  get #originalBefore(): number {
    const { incremental } = this.#range;
    const { ceiling = -Infinity } = this.#range.timing;
    return this.#resume?.originalBefore ?? (incremental ? ceiling - incremental.lookback : Infinity);
  }

  #count(row: RowId): void {
    const { position } = row;
    if (position !== undefined && position < this.#countedBefore) return;
    if (position !== undefined && position > this.#newest) {
      this.#newest = position;
      this.#beforeNewest = { rows: this.#counts.distinct, originalRows: this.#counts.original };
    }
    this.#counts.distinct++;
    if (this.#onFirstPage || (position ?? -Infinity) < this.#originalBefore) this.#counts.original++;
    if (this.#range.timing.mayBeArrival(row)) this.#counts.arrivals++;
    if (this.#range.timing.isArrival(row)) this.#counts.certainArrivals++;
  }
}
