import type { Position } from '../../../base/config/settings.ts';
import type { RowId } from '../../records/batch.ts';
import { later } from '../../records/position.ts';
import { SeenKeys } from '../../records/seen-keys.ts';
import { addHashes, type PageFacts } from '../facts.ts';

/** The row versions that one walk has met, and whether they came oldest first. */
export class Sightings {
  newest: Position | undefined;
  ascending = true;
  /** The rows served, less those that one query shares with the one before. */
  length = 0;
  readonly #versions = new SeenKeys();
  /** The newest position of the earlier queries. Rows up to there are expected to come again. */
  #overlapUpTo: Position = -Infinity;
  #previous: Position = -Infinity;

  startQuery(): void {
    this.#overlapUpTo = this.newest ?? -Infinity;
    this.#previous = -Infinity;
  }

  meet(rows: readonly RowId[]): Pick<PageFacts, 'newRows' | 'keySum' | 'repeated'> {
    const repeated: number[] = [];
    let newRows = 0;
    let keySum = 0;
    this.#versions.nextPage();
    for (const { key, version, position } of rows) {
      if (this.#versions.meet(version) === 'earlier-page') {
        if ((position ?? Infinity) > this.#overlapUpTo) repeated.push(version);
        continue;
      }
      newRows++;
      keySum = addHashes(keySum, key);
      if (position === undefined) continue;
      this.ascending &&= position >= this.#previous;
      this.#previous = position;
      this.newest = later(position, this.newest);
    }
    this.length += newRows + repeated.length;
    return { newRows, keySum, repeated };
  }
}
